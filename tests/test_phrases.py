import gzip
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from linked_text import consistent_spans, link_files, random_corpus
from nltk.translate.phrase_based import phrase_extraction

import galign
from galign.errors import GalignWarning, InputError, OptionError, OutputError
from galign.jit import kernel
from galign.links.printing import write_probability
from galign.phrasing import moses, sorting


@pytest.fixture
def tables(write, tmp_path):
    """The lines of both tables."""

    def build(pairs, alignments, **options):
        table, reordering = tmp_path / "table", tmp_path / "reordering"
        galign.phrases(pairs, link_files(write, alignments), table, reordering=reordering, **options)
        return table.read_bytes().splitlines(), reordering.read_bytes().splitlines()

    return build


def parsed(lines):
    fields = [line.decode().removesuffix(" ||| |||").split(" ||| ") for line in lines]
    assert len({tuple(line[:2]) for line in fields}) == len(fields)
    return {(source, target): rest for source, target, *rest in fields}


def word_probabilities(pairs, alignments):
    """w(word, given, side of word). NULL is None."""
    counts, totals = Counter(), Counter()
    for lines in alignments:
        for (source, target), links in zip(pairs, lines, strict=True):
            counts.update((source[i], target[j]) for i, j in links)
            counts.update((word, None) for i, word in enumerate(source) if i not in {i for i, _ in links})
            counts.update((None, word) for j, word in enumerate(target) if j not in {j for _, j in links})
    for (s, t), count in counts.items():
        totals.update({(0, t): count, (1, s): count})
    return lambda word, given, side: counts[(given, word) if side else (word, given)] / totals[side, given]


def plain_tables(pairs, alignments, length, once):
    found, w = defaultdict(list), word_probabilities(pairs, alignments)
    for (source, target), *lines in zip(pairs, *alignments, strict=True):
        seen = set()
        for links in lines:
            corners = links | {(-1, -1), (len(source), len(target))}
            for s, t in consistent_spans(source, target, links, length):
                if once and (s, t) in seen:
                    continue
                seen.add((s, t))
                before = (s.start - 1, t.start - 1) in corners, (s.stop, t.start - 1) in corners
                after = (s.stop, t.stop) in corners, (s.start - 1, t.stop) in corners
                ways = [{(True, False): "m", (False, True): "s"}.get(way, "d") for way in (before, after)]
                inside = tuple((i - s.start, j - t.start) for j in t for i in s if (i, j) in links)
                found[tuple(source[i] for i in s), tuple(target[j] for j in t)].append((inside, ways))
    totals = Counter((side, pair[side]) for pair, seen in found.items() for _ in seen for side in (0, 1))

    def weight(pair, links, side):
        partners = [[pair[1 - side][x[1 - side]] for x in links if x[side] == k] for k in range(len(pair[side]))]
        means = zip(pair[side], partners, strict=True)
        return math.prod(np.mean([w(word, other, side) for other in others or [None]]) for word, others in means)

    for pair, seen in found.items():
        votes, n = Counter(links for links, _ in seen), len(seen)
        masks = {x: [sum(1 << i for i, j in x if j == k) for k in range(length)] for x in votes}
        links = max((votes[x], masks[x], x) for x in votes)[2]
        counts = totals[1, pair[1]], totals[0, pair[0]], n
        scores = n / counts[0], weight(pair, links, 0), n / counts[1], weight(pair, links, 1)
        ways = [(sum(ways[k] == way for _, ways in seen) + 0.5) / (n + 1.5) for k in (0, 1) for way in "msd"]
        yield tuple(map(" ".join, pair)), scores, " ".join(f"{i}-{j}" for i, j in links), counts, ways


@pytest.mark.parametrize(
    "files, pool, length, words",
    [(1, "sum", 7, 8), (1, "sum", 1, 8), (3, "sum", 3, 2), (3, "union", 4, 2), (2, "union", 12, 3000)],
)
def test_every_number_matches_a_plain_loop(tables, files, pool, length, words):
    vocabulary = {} if words == 8 else {"words": list(map(str, range(words)))}
    pairs, alignments = random_corpus(length, files=files, longest=max(8, length), **vocabulary)
    table, reordering = map(parsed, tables(pairs, alignments, pool=pool, max_phrase_length=length))
    expected = list(plain_tables(pairs, alignments, length, pool == "union"))
    assert set(table) == set(reordering) == {pair for pair, *_ in expected} != set()
    for pair, scores, links, counts, ways in expected:
        assert table[pair][1:] == [links, " ".join(map(str, counts))]
        written = [float(number) for number in f"{table[pair][0]} {reordering[pair][0]}".split()]
        assert written == pytest.approx([*scores, *ways], rel=6e-6, abs=0)  # six digits


@pytest.mark.parametrize("length", [2, 7])
def test_extraction_matches_nltk(tables, length):
    pairs, (lines,) = random_corpus(1, lines=100, longest=12, words=list("abcdefgh"))
    expected = Counter()
    for (source, target), links in zip(pairs, lines, strict=True):
        # NLTK's own limit cuts target phrases short of their links, and lets unlinked words pass it.
        for *_, s, t in phrase_extraction(" ".join(source), " ".join(target), list(links)):
            expected[s, t] += max(len(s.split()), len(t.split())) <= length
    table = parsed(tables(pairs, [lines], max_phrase_length=length)[0])
    assert {pair: int(fields[2].split()[2]) for pair, fields in table.items()} == +expected


def test_lines_are_in_byte_order(tables):
    for lines in tables(*random_corpus(2)):
        assert lines == sorted(lines)


@pytest.mark.parametrize("megabytes", [0.002, 0.05])
def test_small_runs_blocks_and_buffers_change_nothing(tables, monkeypatch, megabytes):
    problem = random_corpus(3, files=2)
    expected = tables(*problem, pool="union")
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 7)
    monkeypatch.setattr("galign.files.READ_BYTES", 100)
    monkeypatch.setattr("galign.phrasing.extract.BATCH", 1)
    monkeypatch.setattr(sorting, "FAN_IN", 3)
    monkeypatch.setattr(moses, "BUFFER_BYTES", 200)
    assert tables(*problem, pool="union", sort_memory=megabytes) == expected


def test_sorting_adds_the_counts_of_equal_keys_and_holds_few_rows():
    rows = np.random.default_rng(0).integers(0, 40, (5000, 3)).astype(np.uint64)
    rows[:, 0] <<= np.uint64(58)  # the top bit is no sign
    expected = Counter()
    for a, b, count in rows.tolist():
        expected[a, b] += count
    batches = list(sorting.sort_rows(np.array_split(rows, 9), 2, 3, 0.005, None))
    assert np.concatenate(batches).tolist() == [[*key, count] for key, count in sorted(expected.items())]
    assert max(map(len, batches)) * 24 < 5000


def test_summing_equals_repeating_the_corpus(tables):
    pairs, (first, second) = random_corpus(4, files=2)
    assert tables(pairs, [first, second]) == tables(pairs * 2, [first + second])


def test_probabilities_are_written_as_by_printf():
    write, text = kernel(lambda text, p: write_probability(text, 0, p)), np.zeros(32, np.uint8)
    edges = [1, 0.5, 0.1, 0.9999996, 0.9999994, 1e-4, 9.999996e-5, 9.999994e-5, 1e-5, 1e-10, 1.5e-100]
    for p in [*edges, *10 ** np.random.default_rng(0).uniform(-30, 0, 2000)]:
        assert text[: write(text, float(p))].tobytes().decode() == f"{p:g}"


def test_reserved_characters_are_escaped(tables):
    with pytest.warns(GalignWarning, match="Moses reserves"):
        table, _ = tables([("||| [X]", "a|b x"), ("&#91;X&#93;", "x")], [[{(0, 0), (1, 1)}, {(0, 0)}]])
    assert {pair: fields[2] for pair, fields in parsed(table).items()} == {
        ("&#124;&#124;&#124;", "a&#124;b"): "1 1 1",
        ("&#124;&#124;&#124; &#91;X&#93;", "a&#124;b x"): "1 1 1",
        ("&#91;X&#93;", "x"): "2 2 2",
    }


def test_no_links_give_an_empty_table(tables):
    with pytest.warns(GalignWarning, match="no phrase pair"):
        assert tables([("a", "x"), ("", "")], [[set(), set()]]) == ([], [])


@pytest.mark.parametrize(
    "lines, message",
    [
        ([{(0, 0)}, {(0, 1)}, set()], "line 2: a link is out of range"),
        ([{(0, 0)}, set(), {(0, 0)}], "line 3: links are out of range"),
        ([{(1, 1)}, {(1, 1)}, set()], "look 1-based"),
        ([{(0, 0)}], "has 1 line but the corpus"),
    ],
)
def test_links_that_do_not_fit_leave_no_table(tables, tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        tables([("a", "x"), ("b", "y"), ("c", "")], [lines])
    assert [path.name for path in tmp_path.iterdir()] == ["0.links"]


@pytest.mark.parametrize(
    "options",
    [{"max_phrase_length": 0}, {"max_phrase_length": 33}, {"sort_memory": 0}, {"sort_memory": 1e13}, {"pool": "b"}],
)
def test_impossible_options(tables, options):
    with pytest.raises(OptionError):
        tables([("a", "x")], [[{(0, 0)}]], **options)


def test_no_table_replaces_an_input(write):
    corpus, links = write("corpus", "a ||| x\n"), write("links", "0-0\n")
    for output, reordering in [(corpus, None), ("-", links)]:
        with pytest.raises(OutputError, match="named twice"):
            galign.phrases(galign.read(corpus), links, output, reordering=reordering)


def test_command_reads_a_pipe_and_several_link_files(galign_cli, write, tmp_path):
    links, reordering = write("links", "0-1 1-0\r\n"), tmp_path / "reordering.gz"
    result = galign_cli("phrases", "-", links, links, "--reordering", reordering, stdin=b"a \xff ||| X y\n")
    assert result.stdout.splitlines() == [
        b"a ||| y ||| 1 1 1 1 ||| 0-0 ||| 2 2 2 ||| |||",
        b"a \xff ||| X y ||| 1 1 1 1 ||| 1-0 0-1 ||| 2 2 2 ||| |||",
        b"\xff ||| X ||| 1 1 1 1 ||| 0-0 ||| 2 2 2 ||| |||",
    ]
    first = gzip.decompress(reordering.read_bytes()).splitlines()[0]
    assert first == b"a ||| y ||| 0.142857 0.714286 0.142857 0.142857 0.142857 0.714286"
