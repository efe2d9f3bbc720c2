"""Small seeded problems that several test files share."""

from pathlib import Path

import numpy as np

from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import JUMP_BINS, NULL, UNIT, Scorer
from galign.models import counts, storage
from galign.models.counts import JUMP_ROWS
from galign.models.joint import PARTNERS, JointModel, settings_for

EXAMPLES = Path(__file__).parent.parent / "examples"
DEMO = EXAMPLES / "demo.en", EXAMPLES / "demo.de"
# Shared stems and like spellings, so that every level and the spelling term matter.
WORDS = ["nation", "national", "nature", "table", "tablet", "a", "of"], ["nation", "nationale", "natur", "tafel", "ein"]
# Without voicing marks the first two have one 5-letter stem, but their shortest stems, the first characters, differ.
JAPANESE = ["かく", "がく", "がくせい", "はん", "テーブル", "の", "学生"], ["write", "study", "student", "table", "of"]
# Variants of the default model: their words, and the size of corpus that their settings are for.
JOINT = {
    "joint": (WORDS, 100),
    "three-levels": (WORDS, 3_000_000),
    "japanese": (JAPANESE, 100),
    "japanese-three-levels": (JAPANESE, 3_000_000),
}
# As many words as a vocabulary has. Most are in neither, and share all, some or none of their stems with a known word.
UNSEEN = ["nations", "natty", "ぱん", "かく", "がくしゃ", "7", "of"], ["nationen", "studying", "tab", "?", "table"]


def sentences(lines):
    return Sentences(np.array([w for line in lines for w in line], np.int32), offsets_of([len(x) for x in lines]))


def vocabularies(sizes=(7, 5), words=WORDS):
    return tuple(Vocabulary(side[:n], np.arange(1, n + 1) * 3) for side, n in zip(words, sizes, strict=True))


def random_pairs(lengths, seed=0):
    """Few word types force repeats, so parallel writes collide."""
    rng = np.random.default_rng(seed)
    return Pairs(*(sentences([rng.integers(len(WORDS[k]), size=pair[k]) for pair in lengths]) for k in (0, 1)))


def random_links(pairs, draws=1, seed=1):
    lengths = np.repeat(pairs.source.lengths, pairs.target.lengths)[:, None]
    return np.sort(np.random.default_rng(seed).integers(-1, lengths, (len(lengths), draws))).astype(np.int16)


def counted_links(name, pairs):
    """The links in `trained_model`. In Japanese word 0 has none, so only its longer stem has counts."""
    links = random_links(pairs, PARTNERS if name in JOINT else 1)
    if name.startswith("japanese"):
        starts = np.repeat(pairs.source.offsets[:-1], pairs.target.lengths)[:, None]
        links[pairs.source.words[starts + links] == 0] = NULL
    return links


def new_model(name, backend, inference="gibbs", words=None):
    """`absolute` and `expected-fertility` are the variants of Models 2 and 1."""
    variants = {
        "absolute": {"model": "ibm2", "distortion": "absolute"},
        "expected-fertility": {"model": "ibm1", "expected_fertility": True},
    }
    settings = variants.get(name, {"model": name}) | {"inference": inference}
    return storage.create(words or vocabularies(), backend, settings)


def trained_model(name, backend, pairs):
    """A model that has counted `counted_links`, with random jumps."""
    if name not in JOINT:
        model = new_model(name, backend)
        model.expect_lengths(pairs.source.lengths, pairs.target.lengths)
        for direction, seen in zip(model.directions, (pairs, pairs.swapped()), strict=True):
            backend.count(backend.prepare(seen), Scorer(direction), backend.array(random_links(seen)), 1)
            if name in ("hmm", "expected-fertility"):
                shape = tuple(direction.order.counts.shape)
                most = 50 * UNIT if name == "hmm" else 50
                direction.order.counts[:] += backend.array(np.random.default_rng(2).integers(1, most, shape))
        return model
    words, tokens = JOINT[name]
    model = JointModel(vocabularies(words=words), backend, settings_for(tokens))
    backend.count(backend.prepare(pairs), model.scorer(), backend.array(counted_links(name, pairs)), 1)
    jumps = np.random.default_rng(2).integers(5 * UNIT, size=(2, JUMP_ROWS, JUMP_BINS))
    model.set_jumps((backend.array(jumps[0]), backend.array(jumps[1])))
    return model


def launch_every_variant(backend):
    """Under Triton, this uses each kernel with each set of constants that any model gives it."""
    for length in (15, 300):
        pairs = random_pairs([(length, 2)])
        chunk = backend.prepare(pairs)
        for name in ("joint", "three-levels"):
            joint = trained_model(name, backend, pairs)
            backend.draw(chunk, joint.soft_scorer(), 0)
            backend.draw(chunk, joint.scorer(), 0, jumps=joint.no_jumps(), threshold=0.5)
        for name in ("ibm1", "ibm2"):
            for own in (None, backend.array(random_links(pairs))):
                backend.draw(chunk, Scorer(trained_model(name, backend, pairs).directions[0]), 0, own=own)


def toy_corpus(pairs=300, seed=0, words=60, longest=12):
    """Pairs of made-up languages whose spellings are unrelated, and their true links. Some neighbours trade places."""
    rng = np.random.default_rng(seed)
    spell = [["".join(rng.choice(list(letters), 6)) for _ in range(words)] for letters in ("abcdefghi", "nopqrstuv")]
    text, gold = [], []
    for _ in range(pairs):
        source = rng.choice(words, rng.integers(3, longest), replace=False)
        order, k = list(range(len(source))), rng.integers(len(source) - 1)
        order[k : k + 2] = order[k + 1], order[k]
        text.append((" ".join(spell[0][w] for w in source), " ".join(spell[1][source[i]] for i in order)))
        gold.append(sorted((i, j) for j, i in enumerate(order)))
    return text, gold


def error_rate(alignments, gold):
    found = [set(alignment.links) for alignment in alignments]
    hits = sum(len(links & set(true)) for links, true in zip(found, gold, strict=True))
    return 100 * (1 - 2 * hits / (sum(map(len, found)) + sum(map(len, gold))))


def by_word(model):
    """Every count but the jumps, keyed by words."""
    vocabularies, arrays = storage.unpacked(storage.stored(model._model))
    words, found = [np.array(vocabulary.words) for vocabulary in vocabularies], {}
    for name, values in arrays.items():
        side = int(name.startswith("target"))
        if name.endswith(".count"):
            given, generated, _ = counts.columns(arrays, name.removesuffix(".count"))
            found |= {
                (name, e, f): n for e, f, n in zip(words[side][given], words[1 - side][generated], values, strict=True)
            }
        elif name.endswith(".unlinked"):
            found |= {(name, word): n for word, n in zip(words[side], values, strict=True)}
            found |= {(side, word): n for word, n in zip(words[side], vocabularies[side].frequency, strict=True)}
        elif name.endswith((".jumps", ".distortion")):
            found[name] = values.sum()
    return found
