"""What `segment train` takes its words from, and what it must leave alone."""

import logging
import random
import tracemalloc
from collections import Counter

import pytest
from problems import DEMO

import galign
from galign.errors import InputError, OutputError
from galign.morphs.vocabulary import affordable, word_counts

pytestmark = pytest.mark.filterwarnings("error::galign.errors.GalignWarning")

COUNTS = {"walk": 1500, "walks": 463, "talked": 2, ",": 9}


@pytest.mark.parametrize(
    "row",
    [
        "{n} {word}",
        "{n:7} {word}",
        "{word}\t{n}",
        "{word};{n:,}",
        "{word} {n:.1f}",
        "{n:.3E} {word}",
        '"{word}","{n}"',
        "{rank}\t{word}\t{n}",
        "{word}\t{n}\tVERB",
        "{word},{n},1",
        "{n}\t{word}\tVERB",
        "{word}: {n}",
    ],
)
def test_a_list_gives_its_counts(write, row, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("galign"), "propagate", True)
    path = write("list", "".join(row.format(rank=k, word=word, n=COUNTS[word]) + "\n" for k, word in enumerate(COUNTS)))
    with caplog.at_level(logging.INFO, "galign"):
        assert galign.train_segmenter(path).counts == COUNTS
    assert "a list of 4 words with their counts" in caplog.text
    assert galign.train_segmenter(["walk"], extra=path, extra_min_count=400).counts == {"walk": 1501, "walks": 463}


def test_other_lines_of_a_list_are_named():
    with pytest.warns(galign.GalignWarning, match="lines 1, 13: skipped"):
        assert word_counts(["word count", *["walk 5"] * 11, "new york 3", "", "never 0"]) == {"walk": 55}


@pytest.mark.parametrize(
    "lines", [["12 cats", "3 dogs sleep", "5 birds"] * 3, ["chapter 1", "chapter 2"], ["1 2", "7 4"], ["12 cats"]]
)
def test_text_with_numbers_is_no_list(lines):
    assert word_counts(lines) == Counter(" ".join(lines).split())


@pytest.mark.parametrize("count, fault", [(10**19, "the counts add up"), (0.125, "0.125 is no count")])
def test_an_impossible_count_is_named(count, fault):
    with pytest.raises(InputError, match=f"line 2: {fault}"):
        word_counts(["5 walk", f"{count} talk"])


def urls(number):
    draw = random.Random(0)
    return [f"https://example.org/{draw.randbytes(10).hex()}" for _ in range(number)]


@pytest.mark.parametrize("translated", [False, True])
def test_memory_does_not_grow_with_long_unique_strings(translated):
    lines = [f"see {url}" if k % 2 else url for k, url in enumerate(urls(10_000))]
    galign.train_segmenter(["see"], ["siehe"] if translated else None, passes=1)  # loads the kernels
    tracemalloc.start()
    try:
        with pytest.warns(galign.GalignWarning, match="too many long words"):
            model = galign.train_segmenter(lines, ["siehe"] * len(lines) if translated else None, passes=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6  # all their substrings take over 200 MB
    assert model.counts["see"] == 5000
    assert "".join(model.segment(lines[-2])) == lines[-2]


def test_frequent_long_words_are_kept():
    word = "Donaudampfschifffahrtsgesellschaftskapitänsmütze"
    with pytest.warns(galign.GalignWarning):
        assert affordable(Counter([*urls(3000), word, word]), "text")[word] == 2


@pytest.mark.parametrize("name", ["text", "translation", "extra"])
def test_a_model_is_not_saved_over_its_text(write, tmp_path, monkeypatch, name):
    text = DEMO[0].read_bytes()
    monkeypatch.chdir(tmp_path)
    model = galign.train_segmenter(
        *(write(each, text).name for each in ("text", "translation")), extra=write("extra", text)
    )
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(OutputError, match="would lose data"):
        model.save(tmp_path / name)
    assert (tmp_path / name).read_bytes() == text
