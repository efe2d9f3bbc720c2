"""`galign.align_sentences`: from documents to beads."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np

from galign import files
from galign.api import Model, load
from galign.corpus.languages import check_languages
from galign.errors import InputError, OptionError, counted, warn
from galign.kernels.select import choose
from galign.lexicons.counts import model_counts
from galign.models.encoder import lasting_name
from galign.progress import Progress
from galign.sentences.beads import Bead
from galign.sentences.clauses import split_pair
from galign.sentences.embedding import SentenceEncoder, centred
from galign.sentences.lattice import SHAPES
from galign.sentences.paragraphs import Document, paired_documents
from galign.sentences.training import Collection, Found

Lines = Iterable[str]
_ROLES = "source", "target"
_JUDGED_LINES = 10  # a shorter document says too little to be called unrelated


def _chance_evidence(sentences: int) -> float:
    """A little more than search and self-training find in unrelated text. A longer one offers more coincidences."""
    return sentences * min(0.7 * math.log(sentences), 4.0)


def _beads(found: Found | None, pair: Sequence[Document]) -> Iterator[Bead]:
    """The path's beads, which pass over blank lines, and a bead for each blank line or mark that it leaves out."""
    done = [0, 0]

    def left_out(side: int, stop: int) -> Iterator[Bead]:
        for line in range(done[side], stop):
            yield Bead((), (line,), 1.0, ()) if side else Bead((line,), (), 1.0, ())

    if found:
        path = found.path.tolist()
        for start, stop, confidence in zip(path, path[1:], found.confidence.tolist(), strict=False):
            e, f = (pair[k].numbers[start[k] : stop[k]] for k in (0, 1))
            spans = [tuple(range(lines[0], lines[-1] + 1)) if lines else () for lines in (e, f)]
            for side, span in enumerate(spans):
                if span:
                    yield from left_out(side, span[0])
                    done[side] = span[-1] + 1
            text = " ".join(pair[0].lines[k] for k in e), " ".join(pair[1].lines[k] for k in f)
            yield Bead(spans[0], spans[1], confidence, (text,) if e and f else ())
    for side, document in enumerate(pair):
        yield from left_out(side, len(document.lines))


def _check_related(name: str, found: Found | None, pair: Sequence[Document]) -> None:
    name, sizes = f"{name}: " if name != "" else "", [len(document.numbers) for document in pair]
    if found is None:
        empty = " and the ".join(role for role, size in zip(_ROLES, sizes, strict=True) if not size)
        warn(f"{name}there is no text in the {empty} document, so no sentence has a translation.")
    elif max(sizes) > SHAPES.max() * min(sizes):
        warn(
            f"{name}the source has {counted(sizes[0], 'sentence')} and the target {sizes[1]:,}, so most can have no "
            "translation. Check that each document is whole, and has line breaks or punctuation between its sentences."
        )
    elif not np.diff(found.path, axis=0).all(1).any() or (
        min(sizes) >= _JUDGED_LINES and found.evidence < _chance_evidence(min(sizes))
    ):
        warn(
            f"{name}the sentences match little better than by chance, so do not trust the pairs. "
            "Check that the documents translate each other, in the same order, with one sentence a line."
        )


def align_documents(
    pairs: Mapping[str, Sequence[Document]],
    *,
    word_model: Model | files.FilePath | None,
    sentence_encoder: files.FilePath | None,
    split: int | None,
    min_confidence: float,
    device: str,
    threads: int | None,
    progress: Progress,
) -> dict[str, list[Bead]]:
    """The beads of each named pair. All are learnt together."""
    if not 0 <= min_confidence <= 1:
        raise OptionError(f"--min-confidence is {min_confidence}. Give a number from 0 to 1.")
    if split is not None and split < 1:
        raise OptionError(f"--split is {split}. Give the number of tokens above which a pair is split, such as 30.")
    if word_model is not None and not isinstance(word_model, Model):
        word_model = load(word_model, device="cpu", threads=threads)
    encoder, found = None, {}
    if sentence_encoder is not None:
        encoder = SentenceEncoder(lasting_name(sentence_encoder), choose(device, "auto").device)
    if usable := {name: pair for name, pair in pairs.items() if all(document.numbers for document in pair)}:
        known = None if word_model is None else model_counts(word_model._model, False)
        collection = Collection(list(usable.values()), known)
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
    for name, pair in pairs.items():
        _check_related(name, found.get(name), pair)
        results[name] = [finished(bead) for bead in _beads(found.get(name), pair) if bead.confidence >= min_confidence]
    return results


@overload
def align_sentences(
    source: Mapping[str, Lines], target: Mapping[str, Lines], **options: Any
) -> dict[str, list[Bead]]: ...
@overload
def align_sentences(source: Lines, target: Lines, **options: Any) -> list[Bead]: ...
def align_sentences(  # type: ignore[misc]
    source: Any,
    target: Any,
    *,
    paragraphs: bool | None = None,
    languages: tuple[str, str] | None = None,
    word_model: Model | files.FilePath | None = None,
    sentence_encoder: files.FilePath | None = None,
    split: int | None = None,
    min_confidence: float = 0.0,
    device: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Any:
    """Find which sentences of two documents translate each other, as a list of `Bead`s. `write_beads` writes them.

    Args:
        source: A list of sentences or paragraphs. A dict of such lists is learnt together, and gives a dict.
        target: Its translation, in the same form.
        paragraphs: True splits both sides, and beads count the lines that `split_sentences` gives. Otherwise they count
            the given lines, with a warning by default if those are paragraphs.
        languages: Two codes, which choose the rules for splitting.
        word_model: Start from this model's translations.
        sentence_encoder: Also ask this multilingual sentence encoder: a Hugging Face name or a folder.
        split: Split the pairs of more tokens into clauses.
        min_confidence: Leave out beads that are less probable.
        device: Where the encoder runs.
    """
    several = isinstance(source, Mapping)
    if several != isinstance(target, Mapping) or (several and source.keys() != target.keys()):
        raise InputError("Source and target do not pair up. Give two lists of sentences, or two dicts with equal keys.")
    if languages is not None:
        check_languages(languages)
    if not several:
        source, target = {"": source}, {"": target}
    pairs, warned = {}, False
    for key in source:
        names = [f"The {role} {key!r}" if several else f"The {role}" for role in _ROLES]
        pairs[key], noticed = paired_documents(
            (source[key], target[key]), names, languages, paragraphs, may_split=False
        )
        if noticed and not warned:
            warned = True
            warn(
                f"{f'{key}: ' if several else ''}the text is in paragraphs, but beads count whole lines. To align the "
                "lines of galign.split_sentences(), pass paragraphs=True. To align these, pass paragraphs=False."
            )
    results = align_documents(
        pairs,
        word_model=word_model,
        sentence_encoder=sentence_encoder,
        split=split,
        min_confidence=min_confidence,
        device=device,
        threads=threads,
        progress=progress or Progress(),
    )
    return results if several else results[""]
