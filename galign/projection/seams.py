"""Where words meet without a space. The aligner sees them apart, and a tag may stand between them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import regex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus import inline
from galign.corpus.splitting import Splitting
from galign.corpus.vocabulary import Vocabulary
from galign.corpus.wordlists import WordList
from galign.projection.annotations import Task

# oneTwo, which is what <li>one</li><li>Two</li> leaves; one_two; and one2.
_CASE, _UNDERSCORE, _DIGIT = map(
    regex.compile, (r"(?<=\p{Ll})(?=\p{Lu})", r"(?<=_)(?=\w)|(?<=\w)(?=_)", r"(?<=\p{Ll})(?=\d)")
)
_LONG_WORD = regex.compile(r"(?<!\p{Cased})\p{Cased}{8,40}+(?!\p{Cased})|[\p{Katakana}ー]{6,40}")
_Compounds = dict[str, dict[int, int]]  # each long word's joints


class Seams(NamedTuple):
    """Of one side, in characters."""

    breaks: frozenset[int] = frozenset()  # as good as a space
    joints: Mapping[int, int] = {}  # inside compounds, each with the number of linking letters before it

    def all(self) -> list[int]:
        return sorted(self.breaks.union(self.joints))


def _parts(word: str) -> Iterator[tuple[int, int]]:
    least = 3 if "ァ" <= word[0] <= "ー" else 4
    edges = [0, *range(least, len(word) - least + 1), len(word)]
    return ((a, b) for a in edges for b in edges if b - a >= least)


def _joints(word: str, counts: dict[str, int]) -> dict[int, int]:
    """The split into known words with the greatest geometric mean of counts (Koehn and Knight 2003).

    A linking letter may follow a word, as in Arbeits|verzeichnis, at half of its count.
    """
    best: dict[int, tuple[float, dict[int, int]]] = {0: (0.0, {})}  # by where the parts so far end
    for a, b in _parts(word):
        count, linking = max((counts[word[a:b]] * 1.0, 0), (counts.get(word[a : b - 1], 0) / 2, 1))
        if a in best and count:
            mean, joints = best[a]
            mean += (math.log(count) - mean) / (len(joints) + 1)
            if b not in best or mean > best[b][0]:
                best[b] = mean, joints | {b: linking}
    return {at: linking for at, linking in best.get(len(word), best[0])[1].items() if at < len(word)}


def _compounds(texts: Iterable[str], vocabulary: Vocabulary, splitting: Splitting, side: int) -> _Compounds:
    words = {word for text in texts for word in _LONG_WORD.findall(text)}
    parts = list({word[a:b] for word in words for a, b in _parts(word)})
    ids = vocabulary.index.find(splitting.folded(WordList.of(parts), side))
    counts = dict(zip(parts, np.append(vocabulary.frequency, 0)[ids].tolist(), strict=True))
    return {word: _joints(word, counts) for word in words}


def _of_side(text: str, breaks: set[int], compounds: _Compounds) -> Seams:
    whole = {at for found in inline.INLINE.finditer(text) for at in range(found.start() + 1, found.end())}
    words = (found for found in _LONG_WORD.finditer(text) if found.start() not in whole)
    joints = {found.start() + at: linking for found in words for at, linking in compounds[found[0]].items()}
    return Seams(frozenset(breaks - whole), {at: joints[at] for at in joints.keys() - breaks})


def _breaks(task: Task) -> tuple[set[int], set[int]]:
    """If annotations part the source's words at some kind of seam, the words of both sides are parted at all such."""
    blocks = {edge for each in task.annotations() if each.is_block for edge in (each.start, each.end)}
    edges = task.edges()
    patterns = [each for each in (_CASE, _UNDERSCORE, _DIGIT) if any(each.match(task.source, edge) for edge in edges)]
    patterns += [_CASE] * bool(blocks)
    source, target = (
        {found.start() for each in patterns for found in each.finditer(text)} for text in (task.source, task.target)
    )
    return source | blocks, target


def seams_of(tasks: Sequence[Task], vocabularies: Sequence[Vocabulary], splitting: Splitting) -> list[list[Seams]]:
    """For each side, those of each task. BIO tags are for tokens between spaces, and so have none."""
    if tasks[0].kind == "labels":
        return [[Seams()] * len(tasks)] * 2
    breaks, found = list(map(_breaks, tasks)), []
    for side, texts in enumerate(([task.source for task in tasks], [task.target for task in tasks])):
        compounds = _compounds(texts, vocabularies[side], splitting, side)
        found.append([_of_side(text, own[side], compounds) for text, own in zip(texts, breaks, strict=True)])
    return found
