"""From text to files, with many small blocks and many threads."""

import io
import json
import os
import sys
import threading
import types

import plain_text
import pytest
import sentencepiece
from problems import DEMO
from xopen import xopen

import galign
from galign import files
from galign.corpus import pipes
from galign.errors import InputError, OptionError, OutputError

PAIRS = [(f"{s} {n}!", f"«{n}» {t}") for n, (s, t) in enumerate(list(galign.read(*DEMO)) * 8)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(files, "READ_BYTES", 700)
    monkeypatch.setattr("galign.corpus.sentencepieces._LINES", 7)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    galign.fit(PAIRS, tokenize=True).save(path := tmp_path_factory.mktemp("pipeline") / "model")
    return path


@pytest.fixture(scope="module")
def processor():
    sentencepiece.SentencePieceTrainer.train(
        input=DEMO[0], model_writer=(model := io.BytesIO()), vocab_size=50, minloglevel=2
    )
    return sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


@pytest.fixture
def sides(write):
    return [write(f"side{k}", "".join(pair[k] + "\n" for pair in PAIRS)) for k in (0, 1)]


def unpacked(path):
    with xopen(path, "rb", threads=0) as stream:
        return stream.read().decode()


FORMATS = {
    "pharaoh": lambda number, alignment: f"{alignment}\n",
    "naacl": plain_text.naacl,
    "jsonl": plain_text.jsonl,
    "giza": plain_text.a3,
}


@pytest.mark.parametrize("format, suffix", list(zip(FORMATS, ["zst", "gz", "xz", "bz2"], strict=True)))
@pytest.mark.parametrize("pieces", [False, True])
def test_any_threads_write_the_same_text_and_the_links_of_one_block(
    saved, sides, processor, tmp_path, format, suffix, pieces
):
    options = {"symmetrize": "forward", "source_spm": processor if pieces else None}
    paths, written = [tmp_path / f"links.{suffix}", tmp_path / "source", tmp_path / "target.gz"], []
    for threads in (1, 2, 9):
        model = galign.load(saved, threads=threads)
        model.write_links(galign.read(*sides), paths[0], format=format, write_tokens=paths[1:], **options)
        written.append(list(map(unpacked, paths)))  # ISA-L does not always make the same gzip file of the same text
    assert written[0] == written[1] == written[2]
    expected = list(model.align(PAIRS, write_tokens=True, **options))
    assert list(model.align(galign.read(*sides), write_tokens=True, **options)) == expected
    assert unpacked(paths[0]) == "".join(FORMATS[format](*each) for each in enumerate(expected, 1))
    assert unpacked(paths[2]) == "".join(plain_text.token_line(each.target) for each in expected)


def test_scores_and_their_threshold_do_not_depend_on_threads(saved, sides, tmp_path):
    found = []
    for threads in (1, 5):
        model = galign.load(saved, threads=threads)
        threshold = model.write_scores(galign.read(*sides), tmp_path / "scores.gz", suggest_threshold=True)
        found.append((threshold, unpacked(tmp_path / "scores.gz")))
    assert found[0] == found[1] and threshold == model.suggest_threshold(galign.read(*sides))
    assert found[0][1] == "".join(map("{:.6f}\n".format, model.score(PAIRS)))


@pytest.mark.parametrize("train_pairs", [None, 100])
def test_training_does_not_depend_on_blocks_or_threads(sides, write, tmp_path, train_pairs):
    one_file = write("both", "".join(f"{s}\t{t}\n" for s, t in PAIRS))
    models = set()
    for text, threads in (PAIRS, 1), (galign.read(*sides), 6), (galign.read(one_file), 6):
        galign.fit(text, tokenize=True, train_pairs=train_pairs, threads=threads).save(tmp_path / "model")
        models.add((tmp_path / "model").read_bytes())
    assert len(models) == 1


@pytest.mark.parametrize("suffix", ["zst", "gz", "xz", "bz2"])
def test_no_pairs_give_an_empty_archive(saved, tmp_path, suffix):
    galign.load(saved).write_links([], links := tmp_path / f"links.{suffix}")
    galign.load(saved).write_scores([], scores := tmp_path / f"scores.{suffix}")
    assert all(path.stat().st_size and unpacked(path) == "" for path in (links, scores))


def test_faults_are_told_in_order_and_once(saved, write, tmp_path):
    lines = [f"{s}\t{t if n % 150 else ''}\n" for n, (s, t) in enumerate(PAIRS, 1)]
    model, text = galign.load(saved, threads=8), galign.read(write("text", "".join(lines)))
    with pytest.warns(galign.GalignWarning) as caught:
        model.write_links(text, tmp_path / "links", word_links="bpe")
    assert len(caught) == 2 and "(lines 150, 300)" in str(caught[1].message)
    lines[200] = "no tab\n"
    with pytest.raises(InputError, match="line 150: the target sentence is empty"):
        model.write_links(galign.read(write("text", "".join(lines))), tmp_path / "other", strict=True)
    with pytest.raises(InputError, match="line 201: no tab"):
        model.write_links(galign.read(tmp_path / "text"), tmp_path / "other")
    assert not (tmp_path / "other").exists()


def test_python_is_refused_what_the_command_is(saved, sides, tmp_path):
    model, text = galign.load(saved), galign.read(*sides)
    for write in (model.write_links, model.write_scores):
        with pytest.raises(OutputError, match="named twice"):
            write(text, sides[0])
    for options, message in [({"format": "csv"}, "Choose from"), ({"write_tokens": True}, "a file for each side")]:
        with pytest.raises(OptionError, match=message):
            model.write_links(text, tmp_path / "links", **options)


@pytest.mark.parametrize("earlier", [700, 3000])
def test_a_journal_is_taken_up_however_its_blocks_were_cut(saved, sides, tmp_path, monkeypatch, caplog, earlier):
    model, out = galign.load(saved, threads=4), tmp_path / "links.zst"
    model.write_links(galign.read(*sides), tmp_path / "unbroken.zst", format="jsonl")
    with monkeypatch.context() as patch:
        patch.setattr(files, "READ_BYTES", earlier)
        model.write_links(galign.read(*sides), out, format="jsonl", checkpoint=tmp_path / "job")
    os.truncate(journal := tmp_path / "job/journal", journal.stat().st_size // 2)
    with caplog.at_level("INFO", "galign"):
        model.write_links(galign.read(*sides), out, format="jsonl", checkpoint=tmp_path / "job")
    assert "from the checkpoint" in caplog.text and unpacked(out) == unpacked(tmp_path / "unbroken.zst")
    assert earlier != 700 or out.read_bytes() == (tmp_path / "unbroken.zst").read_bytes()
    assert json.loads(unpacked(out).splitlines()[-1])["source"] == PAIRS[-1][0].split()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("feeding", ["line by line", "target first", "source first"])
def test_one_program_may_feed_both_sides_in_any_order(saved, tmp_path, monkeypatch, threads, feeding):
    monkeypatch.setattr(files, "READ_BYTES", 1 << 18)  # more than a pipe holds
    monkeypatch.setattr(pipes, "HELD_BYTES", 1 << 16)
    monkeypatch.setattr(pipes, "PATIENCE", 0.02)
    pairs, paths, found = PAIRS * 60, [tmp_path / "source", tmp_path / "target"], []
    for path in paths:
        os.mkfifo(path)

    def feed():
        if feeding == "line by line":
            with open(paths[1], "wb") as target, open(paths[0], "wb") as source:
                for s, t in pairs:
                    source.write(f"{s}\n".encode()), target.write(f"{t}\n".encode())
        else:
            for k in (1, 0) if feeding == "target first" else (0, 1):
                paths[k].write_text("".join(pair[k] + "\n" for pair in pairs), "utf-8")

    model = galign.load(saved, threads=threads)
    expected = list(model.score(PAIRS)) * 60
    reader = threading.Thread(target=lambda: found.extend(model.score(galign.read(*paths))), daemon=True)
    threading.Thread(target=feed, daemon=True).start(), reader.start()
    reader.join(120)
    assert found == expected


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("buffered", [False, True])
def test_standard_input_beside_a_pipe_goes_on_where_the_caller_left_it(tmp_path, monkeypatch, buffered):
    source = io.BytesIO(b"header\n" + b"a\n" * 9000)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(source) if buffered else source))
    sys.stdin.buffer.readline()
    os.mkfifo(target := tmp_path / "target")
    threading.Thread(target=target.write_bytes, args=[b"b\n" * 9000], daemon=True).start()
    assert list(galign.read("-", target)) == [("a", "b")] * 9000


def test_pairs_may_have_a_length_that_fails(saved):
    class Shown(list):
        def __len__(self):
            raise TypeError("as under tqdm")

    model = galign.load(saved)
    assert list(model.align(Shown(PAIRS[:3]))) == list(model.align(PAIRS[:3]))


def test_an_iterator_from_before_a_fork_fails_and_does_not_hang(saved, sides, monkeypatch):
    scores = galign.load(saved, threads=2).score(galign.read(*sides))
    next(scores)
    monkeypatch.setattr("galign.runtime.streams.os", types.SimpleNamespace(getpid=lambda: -1))
    with pytest.raises(galign.GalignError, match="before a fork"):
        list(scores)
