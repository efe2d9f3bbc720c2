"""A multilingual sentence encoder as further evidence for a bead."""

from collections.abc import Sequence

import numpy as np

from galign import files
from galign.models.encoder import load_pretrained
from galign.progress import Progress
from galign.sentences.band import Band
from galign.sentences.search import PAIRED, SHAPES, coordinates

WEIGHT, CENTRE = 8.0, 0.5
_BATCH, _CELLS, _MOST_PIECES = 32, 1 << 13, 256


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


def similarities(band: Band, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """[cells, PAIRED]: the cosine between the summed vectors of a bead's two sides."""

    def spans(vectors: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        ends, slots = np.unique(ends, return_inverse=True)
        sums = np.cumsum([vectors[(ends - 1 - back).clip(min=0)] for back in range(SHAPES.max())], 0)
        return [_unit(each)[slots] for each in sums]

    i, j = coordinates(band)
    found = np.zeros((band.size, PAIRED), np.float32)
    for start in range(0, band.size, _CELLS):
        some = slice(start, start + _CELLS)
        x, y = spans(source, i[some]), spans(target, j[some])
        for shape, (a, b) in enumerate(SHAPES[:PAIRED]):
            found[some, shape] = np.einsum("cd,cd->c", x[a - 1], y[b - 1])
    return found


def encoder_scores(band: Band, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """What the encoder adds to `bead_scores`: WEIGHT (cos - CENTRE)."""
    return WEIGHT * (similarities(band, source, target) - CENTRE)
