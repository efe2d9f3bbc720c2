"""A translator's training corpus: checked against the other text, and with its instances hidden."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from galign import files
from galign.corpus.bitext import PythonBitext
from galign.corpus.sentences import Sentences
from galign.corpus.splitting import Splitting
from galign.errors import InputError, warn
from galign.files import FilePath
from galign.links.block import Link
from galign.links.given import as_link_file
from galign.links.linked import LinkedCorpus
from galign.progress import Progress
from galign.translating.categories import Categories, hidden_pair
from galign.translating.numerals import learn_formats
from galign.translating.pipeline import split
from galign.translating.tuning import HeldOut

_MOST_SHARED = 0.2  # of a held-out set; short pairs recur by chance
_MOST_UNSPLIT = 0.02  # of the corpus's tokens; a few are split otherwise when they stand alone
_MOST_UNKNOWN = 0.5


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
    for side, name in enumerate(corpus.side_names):
        lines = [pair[side] for pair, _ in itertools.islice(_pairs(corpus, False), 1000)]
        if sum(map(len, split(map(" ".join, lines), splitting))) > (1 + _MOST_UNSPLIT) * sum(map(len, lines)):
            raise InputError(
                f"{name} is not in galign's tokens, as --tokenize needs the training corpus to be. Align it with "
                "`galign fit --tokenize --write-tokens SRC_OUT TGT_OUT`, and give those two files with the links."
            )


def check_held_out(corpus: LinkedCorpus, held_out: HeldOut) -> None:
    pairs = {tuple(map(tuple, pair)) for pair in held_out.usable()}
    unseen = pairs.difference(tuple(map(tuple, pair)) for pair, _ in _pairs(corpus, False))
    if (shared := 1 - len(unseen) / len(pairs)) > _MOST_SHARED:
        warn(
            f"{held_out.name}: {shared:.0%} of these pairs are in the training corpus, so their BLEU is too high and "
            "weights tuned on them do badly on new text. Take them out of the corpus."
        )
    tokens = [token for tokens in held_out.sources for token in tokens]
    source, target = (sum(map(set(words).__contains__, tokens)) for words in corpus.words)
    if source < (1 - _MOST_UNKNOWN) * len(tokens) or target > source:
        cause = "Its sides seem to be swapped." if target > source else "Check its language, its tokens and its case."
        warn(f"{held_out.name}: the corpus lacks {1 - source / len(tokens):.0%} of the source words. {cause}")


def categorised(
    corpus: LinkedCorpus, categories: Categories, work_dir: FilePath | None, progress: Progress
) -> LinkedCorpus:
    """It also teaches `categories` the target language's formats."""
    progress.start("Hiding categories", corpus.lines)
    lines, spelt, numerals = [], [], []
    for sides, alignments in _pairs(corpus, True):
        if matches := categories.matches(sides, itertools.chain(*alignments)):
            numerals += [(source.text, target.text) for source, target in matches if categories.is_numeral(source)]
            sides, alignments = hidden_pair(sides, matches, alignments)
        lines.append(tuple(map(" ".join, sides)))
        spelt.append([" ".join(f"{i}-{j}" for i, j in links) for links in alignments])
        progress.advance(1)
    categories.formats = learn_formats(numerals)
    held: list[files.Input] = [as_link_file(links) for links in zip(*spelt, strict=True)]
    return LinkedCorpus(PythonBitext(lines), held, work_dir, Progress())
