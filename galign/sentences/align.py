"""`galign.align_sentences`: from documents to beads."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, overload

import numpy as np

from galign import files
from galign.api import Model, load
from galign.errors import InputError, OptionError, warn
from galign.kernels.select import choose
from galign.lexicons.counts import model_counts
from galign.models.encoder import lasting_name
from galign.progress import Progress
from galign.sentences.beads import Bead
from galign.sentences.clauses import split_pair
from galign.sentences.embedding import SentenceEncoder, centred
from galign.sentences.training import Collection, Found

Document = Iterable[str]
_JUDGED_LINES = 10  # a shorter document says too little to be called unrelated
_CHANCE_EVIDENCE = 3.2  # a sentence: a little more than search and self-training find in unrelated text


def _sentences(document: Document, name: str) -> list[str]:
    """With single spaces, so that no tab or line break is left."""
    lines = None if isinstance(document, str | os.PathLike) else list(document)
    if lines is None or not all(isinstance(line, str) for line in lines):
        raise InputError(f"{name} is {document!r:.60}. Give a list of sentences, each a string.")
    return [" ".join(line.removeprefix("\ufeff").split()) for line in lines]


def _beads(found: Found | None, source: list[str], target: list[str]) -> Iterator[Bead]:
    """The path's beads, which pass over blank lines, and a bead for each line that it leaves out."""
    done, sides = [0, 0], (source, target)

    def left_out(side: int, stop: int) -> Iterator[Bead]:
        for line in range(done[side], stop):
            yield Bead((), (line,), 1.0, ()) if side else Bead((line,), (), 1.0, ())

    if found:
        numbers = [[k for k, line in enumerate(side) if line] for side in sides]
        path = found.path.tolist()
        for start, stop, confidence in zip(path, path[1:], found.confidence.tolist(), strict=False):
            e, f = (numbers[k][start[k] : stop[k]] for k in (0, 1))
            spans = [tuple(range(lines[0], lines[-1] + 1)) if lines else () for lines in (e, f)]
            for side, span in enumerate(spans):
                if span:
                    yield from left_out(side, span[0])
                    done[side] = span[-1] + 1
            text = " ".join(source[k] for k in e), " ".join(target[k] for k in f)
            yield Bead(spans[0], spans[1], confidence, (text,) if e and f else ())
    for side, lines in enumerate(sides):
        yield from left_out(side, len(lines))


def _check_related(name: str, found: Found | None, sides: list[list[str]]) -> None:
    shorter = min(sum(map(bool, side)) for side in sides)
    if found is None:
        empty = " and the ".join(role for role, side in zip(("source", "target"), sides, strict=True) if not any(side))
        warn(f"{name}there is no text in the {empty} document, so no sentence has a translation.")
    elif shorter >= _JUDGED_LINES and found.evidence < _CHANCE_EVIDENCE * shorter:
        warn(
            f"{name}the sentences match little better than by chance, so do not trust the pairs. "
            "Check that the documents translate each other, in the same order, with one sentence a line."
        )


@overload
def align_sentences(
    source: Mapping[str, Document], target: Mapping[str, Document], **options: Any
) -> dict[str, list[Bead]]: ...
@overload
def align_sentences(source: Document, target: Document, **options: Any) -> list[Bead]: ...
def align_sentences(  # type: ignore[misc]
    source: Any,
    target: Any,
    *,
    word_model: Model | files.FilePath | None = None,
    sentence_encoder: files.FilePath | None = None,
    split: int | None = None,
    min_confidence: float = 0.0,
    device: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Any:
    """The beads of two lists of sentences. Two dicts of such lists are learnt together, and give a dict of beads."""
    if not 0 <= min_confidence <= 1:
        raise OptionError(f"--min-confidence is {min_confidence}. Give a number from 0 to 1.")
    if split is not None and split < 1:
        raise OptionError(f"--split is {split}. Give the number of tokens above which a pair is split, such as 30.")
    several = isinstance(source, Mapping)
    if several != isinstance(target, Mapping) or (several and source.keys() != target.keys()):
        raise InputError("Source and target do not pair up. Give two lists of sentences, or two dicts with equal keys.")
    if not several:
        source, target = {"": source}, {"": target}
    texts = {name: [_sentences(source[name], "The source"), _sentences(target[name], "The target")] for name in source}
    if word_model is not None and not isinstance(word_model, Model):
        word_model = load(word_model, device="cpu", threads=threads)
    encoder = None
    if sentence_encoder is not None:
        encoder = SentenceEncoder(lasting_name(sentence_encoder), choose(device, "auto").device)
    progress, found = progress or Progress(), {}
    if usable := {
        name: [list(filter(None, side)) for side in pair] for name, pair in texts.items() if all(map(any, pair))
    }:
        known = None if word_model is None else model_counts(word_model._model, False)
        collection = Collection(list(usable.values()), known, threads)
        vectors: list[np.ndarray] = []
        if encoder:
            progress.start("Encoding sentences", sum(map(len, collection.lines)))
            for lines, side in zip(collection.lines, collection.sides, strict=True):
                vectors.append(centred(encoder.vectors(lines, progress), side.lengths))
        found = dict(zip(usable, collection.train(vectors, progress), strict=True))

    def finished(bead: Bead) -> Bead:
        # A token has at least one character.
        if split is None or not bead.pairs or max(map(len, bead.pairs[0])) <= split:
            return bead
        return bead._replace(pairs=tuple(split_pair(bead.pairs[0], split, collection.vocabularies, collection.lexicon)))

    results = {}
    for name, pair in texts.items():
        beads = _beads(found.get(name), *pair)
        _check_related(f"{name}: " if several else "", found.get(name), pair)
        results[name] = [finished(bead) for bead in beads if bead.confidence >= min_confidence]
    return results if several else results[""]
