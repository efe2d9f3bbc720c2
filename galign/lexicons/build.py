"""`galign.lexicon`: the translations that a model, or an alignment of a corpus, holds."""

import itertools
from collections.abc import Iterator

from galign.api import Model
from galign.corpus.bitext import Text
from galign.corpus.subwords import load_sentencepiece
from galign.errors import OptionError
from galign.files import FilePath
from galign.lexicons.counts import Lines, corpus_counts, linked_counts, model_counts
from galign.lexicons.entries import entries
from galign.lexicons.formats import FORMATS, FormatName, LexiconEntry
from galign.links.alignment import Alignment
from galign.links.block import LinkBlock
from galign.links.given import SeveralLinks, as_link_files
from galign.links.linked import LinkedCorpus
from galign.options import MAX_LENGTH
from galign.progress import Progress

_PAIRS = 1 << 13


class _Pieces:
    """SentencePiece spells an unknown piece as its text, but a translation model sees only the unknown token."""

    def __init__(self, path: FilePath) -> None:
        processor = load_sentencepiece(path)
        self.known = set(processor.id_to_piece(list(range(processor.get_piece_size()))))
        self.unknown = processor.id_to_piece(processor.unk_id())

    def __call__(self, pieces: list[str]) -> list[str]:
        return [piece if piece in self.known else self.unknown for piece in pieces]


def _batches(
    aligned: Iterator[Alignment], spms: tuple[FilePath | None, FilePath | None], progress: Progress
) -> Iterator[tuple[Lines, Lines, LinkBlock]]:
    source, target = (list[str] if path is None else _Pieces(path) for path in spms)
    progress.start("Aligning", None)
    while batch := list(itertools.islice(aligned, _PAIRS)):
        links = LinkBlock.from_lists(alignment.links for alignment in batch)
        yield [source(each.source) for each in batch], [target(each.target) for each in batch], links
        progress.advance(len(batch))


def lexicon(
    model: Model | Text,
    pairs: Text | None = None,
    *,
    links: SeveralLinks | None = None,
    format: FormatName = "tsv",
    reverse: bool = False,
    top: int | None = None,
    min_probability: float = 0.0,
    confidence: float | None = None,
    source_spm: FilePath | None = None,
    target_spm: FilePath | None = None,
    max_length: int = MAX_LENGTH,
    progress: Progress | None = None,
) -> Iterator[LexiconEntry]:
    """Each word's translations, from a model's counts or from an alignment of a corpus. `write_lexicon` writes them.

    Args:
        model: The model. With `links`, give the corpus in its place: `lexicon(pairs, links=...)`.
        pairs: Count the model's links in this corpus, instead of taking its own counts.
        links: Count these, from any aligner, over the tokens between spaces or those that `Alignment`s carry.
        format: It decides how NULL is treated, whether words are escaped for Moses, and the default `confidence`.
        reverse: Translate target words, not source words.
        top: Keep so many of each word's best translations.
        min_probability: Drop less probable ones.
        confidence: Probabilities are lower bounds at this confidence, by default 0.95. For `moses` the default is 0,
            which gives relative frequencies.
        source_spm: Count this SentencePiece model's pieces of the source.
    """
    if format not in FORMATS:
        raise OptionError(f"{format!r} is not a lexicon format. Choose from {', '.join(FORMATS)}.")
    form = FORMATS[format] if confidence is None else FORMATS[format]._replace(confidence=confidence)
    if top is not None and top < 1:
        raise OptionError(f"--top is {top}. Give 1 or more, or leave it out to keep every translation.")
    if not 0 <= min_probability <= 1:
        raise OptionError(f"--min-probability is {min_probability}. Give a number from 0 to 1.")
    if not 0 <= form.confidence < 1:
        raise OptionError(f"--confidence is {confidence}. Give a number from 0 to below 1, such as 0.95.")
    spms, progress = (source_spm, target_spm), progress or Progress()
    names = "The source side", "The target side"
    if not isinstance(model, Model) and pairs is None and links is not None:
        if any(spms):
            raise OptionError(
                "LINKS are counted over the tokens between spaces. Drop --source-spm and --target-spm, and give the "
                "text in pieces; or give a MODEL and the raw text."
            )
        corpus = LinkedCorpus(model, as_link_files(links), None, progress)
        counts, names = linked_counts(corpus), corpus.side_names
    elif not isinstance(model, Model) or links is not None:
        raise OptionError(
            "Give a model from galign.fit or galign.load, as in lexicon(model) and lexicon(model, pairs), "
            "or a corpus and its links, as in lexicon(pairs, links=...)."
        )
    elif pairs is None:
        if any(spms):
            raise OptionError("A model holds words, so pieces must be counted in a corpus. Give SRC and TGT as well.")
        counts = model_counts(model._model, reverse)
    else:
        aligned = model.align(
            pairs, source_spm=source_spm, target_spm=target_spm, max_length=max_length, write_tokens=True
        )
        counts = corpus_counts(_batches(aligned, spms, progress))
    counts = counts.reversed() if reverse else counts
    return entries(counts, form, top, min_probability, names[::-1] if reverse else names)
