"""A pretrained multilingual encoder as a prior: t(f | e) is multiplied by exp(sharpness (cos(e, f) - centre))."""

import hashlib
import itertools
import os
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from galign import files
from galign.errors import OptionError
from galign.models.joint_constants import TUNED, Constants
from galign.options import ENCODER
from galign.progress import Progress
from galign.runtime.optional_torch import require_torch

_LEAST_COSINE = 0.0  # keeps the factors where float32 can multiply them
_PAIRS_AT_ONCE, _BATCH_PIECES, _REMEMBERED_BYTES = 1024, 2048, 1 << 29

Sentence = Sequence[str]


def lasting_name(name: files.FilePath) -> str:
    """What a model file remembers: a hub name, or a folder's absolute path."""
    if not (isinstance(name, str | os.PathLike) and os.fspath(name)):
        raise OptionError(f"The encoder cannot be {name!r}. Give a Hugging Face model's name, or its folder.")
    return os.path.abspath(name) if os.path.isdir(name) else os.fspath(name)


def load_pretrained(name: str) -> tuple[Any, Any]:
    require_torch(f"The encoder {name}", "train and align without an encoder")
    try:
        import transformers
    except ImportError:
        raise OptionError(
            f"The encoder {name} needs the `neural` extra. Install it with: pip install transformers"
        ) from None
    verbosity = transformers.logging.get_verbosity()
    transformers.logging.set_verbosity_error()  # it would list the unused language-model head
    transformers.logging.disable_progress_bar()
    try:
        tokenizer, model = (
            transformers.AutoTokenizer.from_pretrained(name),
            transformers.AutoModel.from_pretrained(name),
        )
    except Exception as error:  # the hub, the network and each file format have their own error classes
        reason = str(error).strip().splitlines()[0][:200] if str(error).strip() else type(error).__name__
        raise OptionError(
            f"Cannot load the encoder {name} ({reason}). Give a Hugging Face model name, "
            f"such as {ENCODER}, or a folder that holds one."
        ) from None
    finally:
        transformers.logging.set_verbosity(verbosity)
    if not tokenizer.is_fast or model.config.is_encoder_decoder:
        raise OptionError(f"{name} is not an encoder with a fast tokenizer. Use a model like multilingual BERT.")
    return tokenizer, model


class Encoder:
    def __init__(self, name: str, device: str, constants: Constants = TUNED) -> None:
        self.name, self.constants = name, constants
        self.tokenizer, self.model = load_pretrained(name)
        self.layer = max(round(constants.encoder_depth * self.model.config.num_hidden_layers), 1)
        if hasattr(getattr(self.model, "encoder", None), "layer"):  # the layers above are not needed
            self.model.encoder.layer = self.model.encoder.layer[: self.layer]
        self.model.float().eval().to(device)
        marked = self.tokenizer("a", return_special_tokens_mask=True)
        first, last = np.flatnonzero(np.array(marked["special_tokens_mask"]) == 0)[[0, -1]]
        self.opening, self.closing = marked["input_ids"][:first], marked["input_ids"][last + 1 :]
        # RoBERTa's relatives reserve two positions.
        positions = min(getattr(self.model.config, "max_position_embeddings", 512) - 2, 510)
        self.window = min(positions, self.tokenizer.model_max_length) - len(self.opening) - len(self.closing)
        self.device, self.lock = device, threading.Lock()
        self.remembered: dict[bytes, np.ndarray] = {}
        self.room = _REMEMBERED_BYTES

    def _windows(self, pieces: int) -> Iterator[tuple[int, int, int]]:
        """(start, first used, stop used): windows overlap by half, and each piece is read where it has context."""
        step, start, used = max(self.window // 2, 1), 0, 0
        while used < pieces:
            stop = pieces if start + self.window >= pieces else start + step + step // 2
            yield start, used, stop
            start, used = start + step, stop

    def _word_vectors(self, sentences: Sequence[Sentence]) -> list[Any]:
        """For each sentence [words, dimensions]: the mean of each word's pieces, at unit length."""
        import torch

        from galign.kernels.torch.transfer import upload

        # The leading space gives byte-level tokenizers their word-initial pieces.
        types = list({word: None for sentence in sentences for word in sentence})
        spelled = [" " + files.encode(word).decode("utf-8", "replace") for word in types]
        pieces = dict(
            zip(types, self.tokenizer(spelled, add_special_tokens=False, verbose=False)["input_ids"], strict=True)
        )
        ids = [[piece for word in sentence for piece in pieces[word]] for sentence in sentences]
        numbers = itertools.count()  # of the words, through all sentences
        owners = [
            [k for word, k in zip(sentence, numbers, strict=False) for _ in pieces[word]] for sentence in sentences
        ]
        windows = [(n, *window) for n, row in enumerate(ids) for window in self._windows(len(row))]
        windows.sort(key=lambda window: window[1] - len(ids[window[0]]))  # longest first
        lengths = [len(sentence) for sentence in sentences]
        sums = torch.zeros(sum(lengths), self.model.config.hidden_size, device=self.device)
        while windows:
            width = min(len(ids[windows[0][0]]) - windows[0][1], self.window) + len(self.opening) + len(self.closing)
            size = max(_BATCH_PIECES * (1 if self.device == "cpu" else 8) // width, 1)
            batch, windows = windows[:size], windows[size:]
            rows = [[*self.opening, *ids[n][start : start + self.window], *self.closing] for n, start, _, _ in batch]
            padded = np.array([row + [self.tokenizer.pad_token_id or 0] * (width - len(row)) for row in rows])
            mask = np.arange(width) < np.array(list(map(len, rows)))[:, None]
            places: list[int] = []
            words: list[int] = []
            for row, (n, start, first, stop) in enumerate(batch):
                shift = row * width + len(self.opening) - start
                places += range(first + shift, stop + shift)
                words += owners[n][first:stop]
            inputs, (used, owner) = (
                upload(np.array(a, np.int64), sums.device) for a in ([padded, mask], [places, words])
            )
            with torch.no_grad():
                states = self.model(*inputs, output_hidden_states=True).hidden_states[self.layer]
            if sums.is_cpu:
                sums.index_add_(0, owner, states.flatten(0, 1)[used])
            else:  # each of the two adds in a fixed order only on its own kind of device
                sums.index_put_((owner,), states.flatten(0, 1)[used], accumulate=True)
        return list(torch.nn.functional.normalize(sums, dim=1).split(lengths))

    def _compute(self, pairs: Sequence[tuple[Sentence, Sentence]]) -> list[np.ndarray]:
        """The cosines of all these pairs come back from the device in one copy."""
        import torch

        from galign.kernels.torch.transfer import Download

        vectors = self._word_vectors([side for pair in pairs for side in pair])
        cells = [(f @ e.T).flatten() for e, f in zip(vectors[::2], vectors[1::2], strict=True)]
        cosines = Download(torch.cat(cells).clamp(min=_LEAST_COSINE)).wait()
        parts = np.split(cosines, np.cumsum([len(pair) for pair in cells])[:-1])
        return [self._factors(part.reshape(len(f), len(e))) for part, (e, f) in zip(parts, pairs, strict=True)]

    def _factors(self, cosines: np.ndarray) -> np.ndarray:
        """The centre follows the pair, since all cosines are lower between languages that the encoder knows less."""
        best = (cosines.max(0).mean() + cosines.max(1).mean()) / 2
        centre = self.constants.encoder_centre + self.constants.encoder_lift * float(best)
        return np.exp(self.constants.encoder_sharpness * (cosines - centre), dtype=np.float32).ravel()

    def boosts(
        self, pairs: Sequence[tuple[Sentence, Sentence]], progress: Progress, remember: bool = False
    ) -> list[np.ndarray]:
        """Each pair's flat [J, I] factors. Training remembers them, so that `fit` need not encode its text twice."""
        found: list[np.ndarray] = []
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            some = pairs[start : start + _PAIRS_AT_ONCE]
            keys = [
                hashlib.blake2b(files.encode("\n".join(map(" ".join, pair))), digest_size=16).digest() for pair in some
            ]
            with self.lock:
                new = {key: pair for key, pair in zip(keys, some, strict=True) if key not in self.remembered}
                fresh = dict(zip(new, self._compute(list(new.values())), strict=True)) if new else {}
                found += [fresh[key] if key in fresh else self.remembered[key] for key in keys]
                if remember and self.room > 0:
                    self.remembered |= fresh
                    self.room -= sum(factors.nbytes + 200 for factors in fresh.values())
            progress.advance(len(some))
        return found
