"""One sentence's translation, and how it is read off the decoder's paths."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from galign.links.alignment import pharaoh_line
from galign.links.block import Link
from galign.links.spans import Span
from galign.translating.candidates import Options
from galign.translating.categories import Hidden
from galign.translating.features import named
from galign.translating.paths import Paths


@dataclass(frozen=True)
class Translation:
    """One line's translation. `str` gives its tokens with spaces between them.

    Attributes:
        source: The tokens of the input.
        target: The tokens of the translation.
        links: Sorted (i, j), which index `source` and `target`. They are those of the phrase pairs, so a word
            that a pair adds has none.
        phrases: The source span and the target span, each as (start, stop), of each phrase pair in the order of
            `target`. Every token is in one.
        unknown: The positions in `source` of the words that were passed through.
        score: The weighted sum of `features`, less 100 for each unknown word.
        features: The values of each feature, under the names of `Translator.weights`.
    """

    source: list[str]
    target: list[str]
    links: list[Link]
    phrases: list[tuple[Span, Span]] = field(repr=False)
    unknown: list[int] = field(repr=False)
    score: float
    features: dict[str, list[float]] = field(repr=False)

    def __str__(self) -> str:
        return " ".join(self.target)

    def n_best_line(self, number: int) -> str:
        """As Moses writes it: the line's number, the text, the features, the score, the phrases and the links.

        Args:
            number: That of the input's line, from 0.
        """
        features = " ".join(f"{name}= {' '.join(f'{x:g}' for x in each)}" for name, each in self.features.items())
        phrases = ("=".join(f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in spans) for spans in self.phrases)
        text, links = str(self).replace("|", "&#124;"), pharaoh_line(self.links)
        return " ||| ".join([str(number), text, features, f"{self.score:g}", " ".join(phrases), links])


def read_off(
    source: list[str],
    hidden: Hidden,
    instances: Mapping[int, list[str]],
    pieces: Sequence[tuple[int, Paths, int]],
    options: Options,
    spell: Callable[[int], str],
) -> Translation:
    """`instances` has the translation of the instance at each start.

    `pieces` has, for each piece of the hidden sentence, its first token, its paths and the rank of the one to take.
    """
    target: list[str] = []
    links: list[Link] = []
    phrases, unknown, starts = [], [], hidden.starts
    for offset, paths, rank in pieces:
        for start, end, option in (paths.phrases[rank, : paths.sizes[rank, 1]] + (offset, offset, 0)).tolist():
            begun, own = len(target), slice(options.scored[option]["first"], options.scored[option]["stop"])
            for word, mask in zip(map(spell, options.words[own].tolist()), options.links[own].tolist(), strict=True):
                partners = [k for k in range(start, end) if mask >> k - start & 1]
                behind = (instances.get(starts[k]) for k in partners if hidden.tokens[k] == word)
                tokens = next(behind, None) or [word]
                sources = [i for k in partners for i in range(starts[k], starts[k + 1])]
                links += itertools.product(sources, range(len(target), len(target) + len(tokens)))
                target += tokens
            phrases.append(((starts[start], starts[end]), (begun, len(target))))
            unknown += [starts[start]] if options.unknown[option] and starts[start] not in instances else []
    features = sum((paths.features[rank] for _, paths, rank in pieces), np.zeros(options.features.shape[1]))
    score = float(sum(paths.scores[rank] for _, paths, rank in pieces))
    return Translation(source, target, sorted(links), phrases, sorted(unknown), score, named(features))
