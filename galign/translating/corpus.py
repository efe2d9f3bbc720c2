"""A translator's training corpus: checked against the other text, and with its instances hidden."""

import itertools
import logging
from collections.abc import Iterator, Sequence

import numpy as np

from galign import files
from galign.corpus.bitext import PythonBitext
from galign.corpus.sentences import Sentences
from galign.corpus.splitting import Splitting
from galign.corpus.wordlists import WordList
from galign.errors import InputError, counted, warn
from galign.files import FilePath
from galign.links.alignment import pharaoh_line
from galign.links.block import Link
from galign.links.given import as_link_file
from galign.links.linked import LinkedCorpus
from galign.ngrams.grams import UNKNOWN
from galign.ngrams.model import LanguageModel, word_ids
from galign.progress import Progress
from galign.translating.categories import TARGET, Categories, hidden_pair, is_class_token
from galign.translating.numerals import learn_formats
from galign.translating.text import split
from galign.translating.tuning import HeldOut

log = logging.getLogger("galign")

_MOST_SHARED = 0.2  # of a held-out set; short pairs recur by chance
_MOST_UNSPLIT = 0.02  # of the corpus's tokens; a few are split otherwise when they stand alone
_MOST_UNKNOWN = 0.25


def _sentences(side: Sentences, words: np.ndarray) -> list[list[str]]:
    tokens = words[side.words].tolist()
    return [tokens[start:stop] for start, stop in itertools.pairwise(side.offsets.tolist())]


def _pairs(corpus: LinkedCorpus, linked: bool) -> Iterator[tuple[Sequence[list[str]], Sequence[list[Link]]]]:
    """The tokens of both sides and, if `linked`, the links from each file."""
    words = [np.array(each, object) for each in corpus.words]
    for pairs, links in corpus.blocks():
        lines = zip(*map(_sentences, pairs, words), *(each.to_lists() for each in links if linked), strict=True)
        yield from ((line[:2], line[2:]) for line in lines)


def check_is_split(corpus: LinkedCorpus, splitting: Splitting) -> None:
    """Links index the corpus's own tokens, so only the other text can be split here."""
    first = [pair for pair, _ in itertools.islice(_pairs(corpus, False), 1000)]
    for side, name in enumerate(corpus.side_names):
        lines = [pair[side] for pair in first]
        if sum(map(len, split(map(" ".join, lines), splitting))) > (1 + _MOST_UNSPLIT) * sum(map(len, lines)):
            raise InputError(
                f"{name} is not in galign's tokens, as --tokenize needs the training corpus to be. Align it with "
                "`galign fit --tokenize --write-tokens SRC_OUT TGT_OUT`, and give those two files with the links."
            )


def check_held_out(corpus: LinkedCorpus, sets: Sequence[HeldOut]) -> None:
    distinct = [{tuple(map(tuple, pair)) for pair in each.usable()} for each in sets]
    unseen = set().union(*distinct).difference(tuple(map(tuple, pair)) for pair, _ in _pairs(corpus, False))
    for held_out, pairs in zip(sets, distinct, strict=True):
        if (shared := 1 - len(pairs & unseen) / len(pairs)) > _MOST_SHARED:
            warn(
                f"{held_out.name}: {shared:.0%} of these pairs are in the training corpus, so their BLEU is too high "
                "and weights tuned on them do badly on new text. Take them out of the corpus."
            )


def check_language_model(corpus: LinkedCorpus, model: LanguageModel, name: str) -> None:
    """One that was not trained on this corpus."""
    words = corpus.words[TARGET]
    counts = sum(np.bincount(block.pairs.target.words, minlength=len(words)) for block in corpus.blocks())
    lacking = counts * (word_ids(model, WordList.of(words)) == UNKNOWN)
    if (unknown := lacking.sum() / max(np.sum(counts), 1)) > _MOST_UNKNOWN:
        warn(
            f"{name} lacks {unknown:.0%} of the corpus's target words, such as {words[lacking.argmax()]!r:.40}. "
            "Give a model of the target language, with the tokens and the case of the corpus."
        )
    elif hidden := [word for word in itertools.compress(words, lacking) if is_class_token(word)]:
        warn(f"{name} lacks {hidden[0]}, so it takes each instance for an unknown word. Give its text to --extra.")


def categorised(
    corpus: LinkedCorpus, categories: Categories, work_dir: FilePath | None, progress: Progress
) -> tuple[LinkedCorpus, Categories]:
    """The corpus with its instances hidden, and the categories with the formats of its numerals."""
    progress.start("Hiding categories", corpus.lines)
    lines, link_lines, numerals, listed = [], [], [], 0
    for sides, alignments in _pairs(corpus, True):
        if matches := categories.matches(sides, itertools.chain(*alignments)):
            numerals += [(source.text, target.text) for source, target in matches if categories.is_numeral(source)]
            listed += sum(not categories.is_numeral(source) for source, _ in matches)
            sides, alignments = hidden_pair(sides, matches, alignments)
        lines.append(tuple(map(" ".join, sides)))
        link_lines.append(list(map(pharaoh_line, alignments)))  # text is smaller than tuples
        progress.advance(1)
    log.info(f"Hid {counted(len(numerals), 'numeral')} and {counted(listed, 'listed member')} in the corpus.")
    if categories.members and not listed:
        warn(
            f"No member of the classes, such as {categories.members[0].source!r:.40}, stands in the corpus with its "
            "translation. Give rows of class, source and target, with the tokens and the case of the corpus."
        )
    held: list[files.Input] = [as_link_file(links) for links in zip(*link_lines, strict=True)]
    learnt = Categories(categories.numerals, categories.members, learn_formats(numerals))
    return LinkedCorpus(PythonBitext(lines), held, work_dir, Progress()), learnt
