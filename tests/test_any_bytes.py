"""Any bytes give a result or a GalignError. Each parser is run together with what uses its result."""

import contextlib
import gzip
import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import galign
from galign import files
from galign.compat import atools
from galign.compat.eflomal_priors import parse_priors
from galign.compat.ttable import FixedLexicon, read_table
from galign.corpus.dictionary import prior_links, read_terms
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.select import select
from galign.links.evaluate import evaluate
from galign.links.streams import symmetrize_files
from galign.models import storage
from galign.morphs.vocabulary import word_counts
from galign.sentences.evaluate import evaluate_beads, holds_beads

pytestmark = pytest.mark.filterwarnings("ignore::galign.errors.GalignWarning", "error::RuntimeWarning")

MODEL = gzip.decompress((Path(__file__).parent / "format_2" / "joint.galign.gz").read_bytes())
A3 = (
    b"# Sentence pair (%d) source length 2 target length 3 alignment score : 0.1\n"
    b"the big house\nNULL ({ 2 }) das ({ 1 }) haus ({ 3 })\n"
)
RECORD = b'{"id":"u1","links":[[0,0],[1,1]],"probabilities":[0.5,1],"source":["a","b"],"target":["x","y"]}\n'


def beside(path, content):
    (other := path.with_name("other")).write_bytes(content)
    return other


def scored(path):
    return evaluate(beside(path, b"0-0\n1-1\n"), path), evaluate(path, path)


def drawn(links, gold):
    return galign.show([("a b", "x y z")] * 2, links, gold=gold).page().encode()


def as_gold(path):
    return drawn(beside(path, b"0-0\n1-1\n"), path), evaluate(path, beside(path, b"0-0\n1-1\n"))


def as_drawn_links(path):
    return drawn(path, beside(path, b"0-0\n"))


def merged(path):
    return list(symmetrize_files(path, path, "grow-diag-final-and", swap_reverse=True))


def as_dictionary(path):
    empty = Vocabulary([], np.zeros(0, int))
    return prior_links(read_terms(path), empty, empty)


def as_segmenter(path):
    segmenter = galign.load_segmenter(path)
    return segmenter.cost, list(segmenter.apply(["unbreakable breaks"]))


def as_letter_map(path):
    return list(galign.Segmenter({"evler": ("ev", "ler")}, {"evler": 1}).apply(["evler"], letter_map=path))


def as_beads(path):
    return holds_beads(path), evaluate_beads(path, beside(path, b"[0]:[0]\n")), evaluate_beads(path, path)


def as_language_model(path):
    return galign.load_language_model(path).perplexity(["a b", "b c a"])


def translated(**options):
    return list(galign.translator([("a b", "x y")], ["0-0 1-1"], **options).translate(["b a c"]))


# By format: what reads it, and valid files.
PARSERS = {
    "pharaoh": ([scored, merged, as_drawn_links], [b"0-0 1-2\n1-1\t0-1\n"]),
    "atools": ([lambda path: list(atools.of_one("invert", path))], [b"a ||| x ||| 0-0 1-2 ||| -3.5e-2\n0-1\n"]),
    "gold": ([as_gold], [b"0-0 1?2\n1p1\n\n"]),
    "xl-wa": ([as_gold], [b"a b\tx y z\t0-0 1-2\na b\tx y z\t1-1\t\n"]),
    "naacl": ([as_gold, scored], [b"0001 1 1 S 0.9\n1 2 3 P\n2 0 1\n2 2 2 1e-3\n"]),
    "a3": ([merged, scored], [A3 % 2 + A3 % 1]),
    "jsonl": ([scored, as_drawn_links], [RECORD * 2]),
    "beads": ([as_beads], [b"[0]:[0, 1]:0.25\n[]:[2]\n[1, 2]:[3]\n"]),
    "ladder": ([as_beads], [b"0\t0\t0.5\n1\t2\t0.25\n3\t3\t0.0\n"]),
    "dictionary": (
        [as_dictionary],
        [
            b'cat\tKatze\t2,5\n"a b"\tc\n',
            b'Title,,\nsource,target,weight\n"a,\nb",c,2\nd,e,\n',
            b"a;b;1,5\nc;d\n",
            b"Brot @ bread\nFisch @ fish\n",
            b"cat\tKatze\t0.5\t3\ndog\tHund\t0.1\t2\n",
        ],
    ),
    "morfessor": ([as_segmenter], [b"# comment\n3 un + break + able\n1 break + s\n"]),
    "categories": (
        [as_segmenter],
        [b"galign-categories 1 perplexity-threshold 5.0\n3 un/PRE + break/STM + able/SUF\n1 b/ZZZ + s/SUF\n"],
    ),
    "letter-map": ([as_letter_map], ["# vowels\nA a e\nI ı i\n".encode()]),
    "word-counts": ([word_counts], [b"500 walk\n46 walks\n3 talk\n" * 4, b'walk,500\n"walks","1,200"\ntalk,3\n' * 4]),
    "fast_align": (
        [lambda path: FixedLexicon(read_table(path), select("cpu", "numba", 1))],
        [b"<eps>\tx\t-0.5\na\tx\t0\na\ty\t-1e1\n"],
    ),
    "eflomal": (
        [lambda path: parse_priors(files.read_lines(path), "priors")],
        [b"LEX\ta\tx\t2\nFERF\ta\t1\t3\nHMMR\t-1\t0.5\n"],
    ),
    "arpa": (
        [as_language_model],
        [b"\\data\\\nngram 1=2\nngram 2=1\n\\1-grams:\n-1 a -0.5\n-2 b\n\\2-grams:\n-1e-1 a b\n\\end\\\n"],
    ),
    "classes": ([lambda path: translated(classes=path)], [b"name\ta\tx\nname\tc\n", b'class,source\nname,"a c"\n']),
    "weights": ([lambda path: translated(weights=path)], [b"[weight]\nLM0= 0.5\n", b'{"LM0": [-1e-2]}\n']),
    "model": ([storage.read], [MODEL]),
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t \0\xff\"'\\-+.,;:?#@[]{}()09e"),
    *b"nan inf 1e999 null true -1 99999999 4294967296 \\ud800 |||".split(),
    *(text.encode() for text in ("\ufeff", "\u2028", "\xa0", "²", "٣", "9" * 19, "9" * 5000)),
]
SPLINTERS = st.sampled_from(PIECES) | st.binary(max_size=4)


@st.composite
def mutated(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, min(len(data), 2000)))  # a model's header lies within that
        cut = draw(st.sampled_from([0, 0, 1, 1, 2, 7, len(data)]))
        data = data[:at] + draw(SPLINTERS | st.just(data[:at][-40:])) + data[at + cut :]
    return data


def read_or_refuse(name, path):
    for use in PARSERS[name][0]:
        with contextlib.suppress(galign.GalignError):
            use(path)


@pytest.mark.parametrize("name", PARSERS)
def test_the_samples_are_valid(name, write):
    uses, samples = PARSERS[name]
    for use in uses:
        for sample in samples:
            use(write("file", sample))


@pytest.mark.slow
@pytest.mark.parametrize("name", PARSERS)
@settings(derandomize=True, deadline=None, database=None, max_examples=80, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_any_bytes(name, write, data):
    content = st.one_of(st.binary(), st.lists(SPLINTERS).map(b"".join), *[mutated(PARSERS[name][1]) for _ in range(3)])
    read_or_refuse(name, write("file", data.draw(content)))


@pytest.mark.parametrize("name", PARSERS)
def test_each_byte_lost(name, write):
    for sample in PARSERS[name][1]:
        for at in range(min(len(sample), 150)):
            read_or_refuse(name, write("file", sample[:at] + sample[at + 1 :]))


@pytest.mark.parametrize("name", PARSERS)
def test_long_runs(name, write):
    """A pattern that backtracks, or any other quadratic step, would not get through these."""
    for sample in PARSERS[name][1][:2]:
        end = sample.index(b"\n")
        numbers = [found.end() for found in re.finditer(rb"[0-9]+", sample[:end])]
        for at in {0, end // 2, end, *numbers[:5]}:
            for run in (b"9", b" ", b'"', b"["):
                read_or_refuse(name, write("file", sample[:at] + run * 200_000 + b"!" + sample[at:]))


def model_with(header):
    return len(header).to_bytes(8, "little") + header


DEEP = b"[" * 100_000 + b"]" * 100_000
PAST_THE_LIMITS = {
    "a rung": (as_beads, b"0 0 0.5\n99999999 99999999\n", "line 2: 99,999,999 is past the limit"),
    "a bead": (as_beads, b"[0]:[100000000]\n", "line 1: 100,000,000 is past the limit"),
    "a line in every bead": (as_beads, b"".join(b"[0]:[%d]\n" % k for k in range(101)), "line 0 is in 101 beads"),
    "a gold sentence": (as_gold, b"100000000 1 1\n", "covers 100,000,000"),
    "an A3 pair": (merged, A3 % 100_000_000, "lacks 99,999,999"),
    "an index": (merged, b"0-2147483648\n", "index above"),
    "a jsonl index": (scored, b'{"links":[[0,2147483648]]}\n', "line 1: .* is not galign's jsonl"),
    "nested links": (scored, b'{"links":%s}\n' % DEEP, "line 1: .* nested too deeply"),
    "a nested header": (storage.read, model_with(b'{"galign":%s}' % DEEP), "damaged"),
    "nested settings": (storage.read, model_with(b'{"__metadata__":{"galign":"%s"}}' % DEEP), "damaged"),
    "a term": (as_dictionary, b"a " * 20_000 + b"\t" + b"b " * 20_000, "line 1: a term has over 1,000"),
    "an open quote": (as_dictionary, b'a,b\n"c,d\n' + b"eeeeeeee,ffffffff\n" * 10_000, "line 2: this is not CSV"),
    "priors": (PARSERS["eflomal"][0][0], b"HMMF 1 1e10\n" * 60, "line 21: the HMMF counts add up"),
}


@contextlib.contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("case", PAST_THE_LIMITS)
def test_a_file_past_a_limit_is_refused(case, write):
    use, content, message = PAST_THE_LIMITS[case]
    with pytest.raises(galign.GalignError, match=message):  # this may also compile kernels
        use(write("file", content))
    with little_memory(), contextlib.suppress(galign.GalignError):
        use(write("file", content))


def test_a_high_naacl_sentence_number_costs_nothing(write):
    path = write("links", "1 1 1\n100000000 1 1\n")
    with little_memory():
        score = evaluate(path, path)
    assert (score.lines, score.links, score.aer) == (10**8, 2, 0)


def test_repeats_in_a_table_do_not_add_up(write):
    table = read_table(write("table", "a x -1\na y 0\n" + "a x 0\n" * 9))
    assert (table.generated.tolist(), table.probability.tolist()) == ([1, 0], [1, 1])


@pytest.mark.parametrize(
    "name, change",
    [
        ("links.given", lambda ids: ids + 10**8),
        ("links.generated", lambda ids: -ids),
        ("links.count", lambda counts: counts[1:]),
        ("source.words", lambda text: text[:20]),
        ("target.unlinked", lambda counts: counts[1:]),
        ("target.frequency", None),
    ],
)
def test_a_right_checksum_does_not_vouch_for_a_model(write, name, change):
    content = storage.read(write("model", MODEL))
    values = content.arrays.pop(name)
    content.arrays.update({name: change(values)} if change else {})
    with pytest.raises(galign.GalignError, match="damaged"):
        storage.read(write("model", storage.to_bytes(content)))


def test_a_model_header_has_a_limit(write):
    size = int.from_bytes(MODEL[:8], "little")
    header = json.dumps(json.loads(MODEL[8 : 8 + size])).encode()
    storage.read(write("model", model_with(header.ljust(1 << 21)) + MODEL[8 + size :]))
    with pytest.raises(galign.GalignError, match="damaged"):
        storage.read(write("model", model_with(header.ljust(storage.MOST_HEADER_BYTES + 8)) + MODEL[8 + size :]))
