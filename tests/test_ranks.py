"""Several real processes on loopback."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gold_sets import DATA, needs_data
from problems import toy_corpus

import galign
from galign.links.evaluate import evaluate
from galign.models import storage

SCRIPT = str(Path(__file__).with_name("small_blocks.py"))
TORCHRUN = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node", "2", "--master-addr", "127.0.0.1"]
ENVIRONMENT = {"GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0", "GALIGN_CHECKPOINT_SECONDS": "0"}
TEXT, GOLD = toy_corpus(200)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def two_ranks(*arguments, **more):
    """What torchrun does, but without ending the survivor, which has to notice a death by itself."""
    shared = (
        os.environ | ENVIRONMENT | more | {"WORLD_SIZE": "2", "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": free_port()}
    )
    command = [sys.executable, SCRIPT, *map(str, arguments), "--device", "cpu", "--threads", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    ranks = [
        subprocess.Popen([part.replace("RANK", rank) for part in command], env=shared | {"RANK": rank}, **pipes)
        for rank in "01"
    ]
    try:
        return [(*rank.communicate(timeout=240), rank.returncode) for rank in ranks]
    finally:
        for rank in ranks:
            rank.kill()


@pytest.fixture
def corpus(write):
    return write("corpus.tsv", "".join(f"{s}\t{t}\n" for s, t in [*TEXT[:30], ("", "a"), *TEXT[30:]]))


@pytest.mark.slow
def test_a_rank_that_dies_ends_the_job_and_it_can_be_resumed(corpus, tmp_path):
    command = ["fit", corpus, "--iterations", 1, "--save", tmp_path / "model"]
    (links, messages, status), other = two_ranks(*command)
    assert status == 0 and other == ("", "", 0)
    assert "(line 31)" in messages and "201 pairs" in messages and "1 skipped" in messages
    model = (tmp_path / "model").read_bytes()
    with pytest.warns(galign.GalignWarning):
        found = list(galign.load(tmp_path / "model", device="cpu").align(galign.read(corpus)))
    assert links == "".join(f"{alignment}\n" for alignment in found)
    assert np.mean([a.links == true for a, true in zip(found[:30] + found[31:], GOLD, strict=True)]) > 0.9

    command += ["--checkpoint", tmp_path / "checkpoint"]
    for dying, survivor in (("1 50", 0), ("0 51", 1)):  # in training, then in aligning
        _, messages, status = two_ranks(*command, DIE=dying)[survivor]
        assert status == 1 and "lost contact" in messages and "Traceback" not in messages
    (again, messages, _), _ = two_ranks(*command)
    assert again == links and (tmp_path / "model").read_bytes() == model and "Took the links" in messages


@pytest.mark.slow
def test_ranks_with_other_text_or_options_stop(corpus, tmp_path, write):
    galign.fit(TEXT[:20]).save(tmp_path / "model")
    write("text0", corpus.read_text()), write("text1", corpus.read_text() + "a\tb\n")
    for arguments, name in (
        (["align", tmp_path / "model", tmp_path / "textRANK"], "the checksums"),
        (["fit", corpus, "--seed", "RANK"], "--seed"),
    ):
        assert all(status == 1 and f"disagree on {name}" in errors for _, errors, status in two_ranks(*arguments))


def test_em_on_two_ranks_is_em_on_one(corpus, tmp_path, write):
    terms = write("terms", f"{TEXT[0][0].split()[0]}\tunseen\t3\n")
    two_ranks(
        "fit", corpus, "--model", "ibm2", "--inference", "em", "--dictionary", terms, "--save", tmp_path / "model"
    )
    alone = galign.fit(TEXT, model="ibm2", inference="em", dictionary=terms, device="cpu")
    assert list(galign.load(tmp_path / "model", device="cpu").align(TEXT)) == list(alone.align(TEXT))


@pytest.mark.slow
def test_a_sampler_counts_every_token_once_even_if_a_rank_has_no_pair(write, tmp_path):
    for text, tokens in (("a b\tx y z\n", 3), ("a b\tx y z\nb\ty\nc a\tw x\n", 6)):
        two_ranks("fit", write("corpus", text), "--model", "ibm1", "--iterations", 4, "--save", tmp_path / "model")
        arrays = storage.read(tmp_path / "model").arrays
        assert (arrays["source.links.count"].sum() + arrays["target.unlinked"].sum()) >> 24 == tokens


@pytest.mark.slow
@needs_data
def test_torchrun_with_two_ranks_is_as_accurate_as_one(galign_cli, tmp_path):
    sides, gold = [DATA / "en-fr/src.txt", DATA / "en-fr/tgt.txt", "--device", "cpu"], DATA / "en-fr/gold.txt"
    command = [*TORCHRUN, "--master-port", free_port(), "-m", "galign", "fit", *sides, "-o", tmp_path / "two"]
    subprocess.run(command, env=os.environ | ENVIRONMENT, check=True, capture_output=True, timeout=500)
    galign_cli("fit", *sides, "-o", tmp_path / "one")
    assert abs(evaluate(gold, tmp_path / "two").aer - evaluate(gold, tmp_path / "one").aer) < 0.3
