"""Random linked corpora, and phrase extraction straight from its definition."""

import itertools
import random

# Prefixes of each other, bytes on both sides of `|` and of the space, and two cases of one word.
WORDS = ["a", "A", "ab", "a\x01", "~", "é", "{", "NULL"]


def random_corpus(seed, lines=60, files=1, words=WORDS, longest=8):
    """Token lists, and for each file a set of links a line. Links lie near the diagonal, so that phrases abound."""
    rng = random.Random(seed)
    pairs = [[rng.choices(words, k=rng.randint(0, longest)) for _ in "st"] for _ in range(lines)]

    def links(source, target):
        cells = itertools.product(range(len(source)), range(len(target)))
        return {(i, j) for i, j in cells if rng.random() < {0: 0.6, 1: 0.15}.get(abs(i - j), 0.02)}

    return pairs, [[links(*pair) for pair in pairs] for _ in range(files)]


def link_files(write, alignments):
    texts = ("".join(" ".join(f"{i}-{j}" for i, j in line) + "\n" for line in lines) for lines in alignments)
    return [write(f"{k}.links", text) for k, text in enumerate(texts)]


def consistent_spans(source, target, links, length):
    def spans(tokens):
        return [range(a, b) for a, b in itertools.combinations(range(len(tokens) + 1), 2) if b - a <= length]

    return [
        (s, t)
        for s, t in itertools.product(spans(source), spans(target))
        if any(i in s for i, _ in links) and all((i in s) == (j in t) for i, j in links)
    ]
