"""A multilingual sentence encoder as further evidence for a bead."""

from collections.abc import Sequence

import numpy as np

from galign import files
from galign.models.encoder import load_pretrained
from galign.progress import Progress

WEIGHT, CENTRE = 8.0, 0.5
_BATCH, _BEADS, _MOST_PIECES = 32, 1 << 13, 256


class SentenceEncoder:
    def __init__(self, name: str, device: str) -> None:
        self.tokenizer, self.model = load_pretrained(name)
        self.model.float().eval().to(device)
        self.device = device
        self.window = min(getattr(self.model.config, "max_position_embeddings", 512) - 2, _MOST_PIECES)

    def vectors(self, lines: Sequence[str], progress: Progress) -> np.ndarray:
        """[lines, dimensions]: the mean of the last layer over each sentence's pieces."""
        import torch

        found = np.zeros((len(lines), self.model.config.hidden_size), np.float32)
        order = np.argsort([len(line) for line in lines], kind="stable")
        for start in range(0, len(lines), _BATCH):
            rows = order[start : start + _BATCH]
            text = [files.encode(lines[row]).decode("utf-8", "replace") for row in rows]
            batch = self.tokenizer(text, padding=True, truncation=True, max_length=self.window, return_tensors="pt")
            mask = batch["attention_mask"].to(self.device)
            with torch.no_grad():
                states = self.model(batch["input_ids"].to(self.device), mask).last_hidden_state
            found[rows] = ((states * mask[..., None]).sum(1) / mask.sum(1, keepdim=True)).cpu().numpy()
            progress.advance(len(rows))
        return found


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(min=1e-12)


def centred(vectors: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Without what a language's sentences share, and scaled so that a sum stands for several sentences."""
    vectors = _unit(vectors - vectors.sum(0) / (len(vectors) + 1))
    return vectors * np.sqrt(lengths, dtype=np.float32)[:, None]


def _summed(vectors: np.ndarray, spans: np.ndarray) -> np.ndarray:
    spans, slots = np.unique(spans, axis=0, return_inverse=True)
    return _unit(np.array([vectors[start:stop].sum(0) for start, stop in spans]))[slots.ravel()]


def encoder_scores(beads: np.ndarray, vectors: Sequence[np.ndarray]) -> np.ndarray:
    """[beads]: WEIGHT (cos - CENTRE), for the summed vectors of the two sides. beads: [n, side, start and stop]."""
    cosines = np.zeros(len(beads))
    for start in range(0, len(beads), _BEADS):
        some = slice(start, start + _BEADS)
        cosines[some] = np.einsum("bd,bd->b", *(_summed(vectors[k], beads[some, k]) for k in (0, 1)))
    return WEIGHT * (cosines - CENTRE)
