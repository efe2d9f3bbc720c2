"""The equations of Categories-MAP with a flat lexicon, in probabilities and loops. A word is ((morph, tag), ...)."""

import itertools
import math
from collections import Counter

TAGS = ["PRE", "STM", "SUF", "ZZZ"]
FORBIDDEN = {("#", "#"), ("#", "SUF"), ("PRE", "SUF"), ("PRE", "#")}


def steps(word):
    return list(itertools.pairwise(["#", *(tag for _, tag in word), "#"]))


def taggings(morphs):
    words = (tuple(zip(morphs, tags, strict=True)) for tags in itertools.product(TAGS, repeat=len(morphs)))
    return [word for word in words if FORBIDDEN.isdisjoint(steps(word))]


def segmentations(text):
    yield (text,)
    for cut in range(1, len(text)):
        yield from ((text[:cut], *rest) for rest in segmentations(text[cut:]))


def perplexity(neighbours):
    seen = Counter(other for other in neighbours if other is None or len(other) >= 4)
    return math.prod((n / seen.total()) ** (-n / seen.total()) for n in seen.values())


def universal_code(number):
    bits = math.log2(number)
    return math.log(2.865) if bits <= 0 else bits * math.log(2) + universal_code(bits)


def frequencies(words):
    found = Counter()
    for word, count in words.items():
        for morph, _ in word:
            found[morph] += count
    return found


class Model:
    def __init__(self, words, threshold):
        """`words` has each word's count."""
        self.threshold, self.morphs, self.steps = threshold, frequencies(words), Counter()
        padded = [[None, *(morph for morph, _ in word), None] for word in words]
        pairs = [pair for morphs in padded for pair in itertools.pairwise(morphs)]
        self.perplexities = {
            morph: (perplexity(a for a, b in pairs if b == morph), perplexity(b for a, b in pairs if a == morph))
            for morph in self.morphs
        }
        for word, count in words.items():
            for step in steps(word):
                self.steps[step] += count
        N = self.morphs.total()
        self.shares = {tag: sum(self.given(morph)[tag] * n / N for morph, n in self.morphs.items()) for tag in TAGS}

    def given(self, morph):
        """P(tag | morph)"""
        left, right = self.perplexities.get(morph, (1, 1))
        b = self.threshold
        odds = {"PRE": math.exp(10 / b * (right - b)), "SUF": math.exp(10 / b * (left - b))}
        odds["STM"] = math.exp(2 * (len(morph) - 3))
        squares = {tag: (x / (1 + x)) ** 2 for tag, x in odds.items()}
        none = math.prod(1 / (1 + x) for x in odds.values())
        return {"ZZZ": none} | {tag: square * (1 - none) / sum(squares.values()) for tag, square in squares.items()}

    def transition(self, before, after):
        row = {tag: self.steps[before, tag] + 1 for tag in [*TAGS, "#"] if (before, tag) not in FORBIDDEN}
        return row[after] / sum(row.values())

    def spelling(self, morph):
        letters = Counter("".join(self.morphs))
        total = letters.total() + len(self.morphs) + 1
        return len(self.morphs) / total * math.prod(letters.get(letter, 1) / total for letter in morph)

    def word_cost(self, word, morphs=None):
        morphs = morphs or self.morphs
        probability = math.prod(self.transition(*step) for step in steps(word))
        for morph, tag in word:
            probability *= self.given(morph)[tag] * (morphs[morph] or self.spelling(morph)) / morphs.total()
            probability /= self.shares[tag]
        return -math.log(probability)

    def cost(self, words):
        """-log P(lexicon) P(words | lexicon), with the morphs' counts taken from these words."""
        morphs = frequencies(words)
        letters, M = Counter("".join(morphs)), len(morphs)
        symbols = letters.total() + M
        forms = -sum(n * math.log(n / symbols) for n in [*letters.values(), M])
        counts = math.log(math.comb(morphs.total() - 1, M - 1) * math.comb(symbols - 1, len(letters)))
        usage = sum(universal_code(side) for morph in morphs for side in self.perplexities[morph])
        corpus = sum(count * self.word_cost(word, morphs) for word, count in words.items())
        return corpus + forms + counts + usage - math.log(math.factorial(M))
