import gzip

import pytest

FORWARD, REVERSE = b"0-0 1-1 3-3 1-4\n\n", b"0-0 2-1 3-4\n\n"


@pytest.fixture
def paths(write):
    return write("forward", FORWARD), write("reverse", REVERSE)


def test_default_is_grow_diag_final_and(galign_cli, paths):
    result = galign_cli("symmetrize", *paths)
    assert (result.returncode, result.stdout) == (0, b"0-0 1-1 2-1 3-3\n\n")


def test_swapped_standard_input_to_compressed_file(galign_cli, paths, tmp_path):
    options = "--method", "grow-diag", "--swap-reverse", "-o", tmp_path / "out.gz"
    result = galign_cli("symmetrize", paths[0], "-", *options, stdin=b"0-0 1-2 4-3\n\n")
    assert (result.returncode, result.stdout) == (0, b"")
    assert gzip.decompress((tmp_path / "out.gz").read_bytes()) == b"0-0 1-1 2-1\n\n"


def test_unequal_files_leave_no_output(galign_cli, paths, write, tmp_path):
    result = galign_cli("symmetrize", paths[0], write("long", REVERSE * 2), "-o", tmp_path / "out")
    assert result.returncode == 1
    assert b"has 2 lines but" in result.stderr
    assert b"has 4." in result.stderr
    assert not (tmp_path / "out").exists()


def test_output_never_replaces_an_input(galign_cli, paths):
    result = galign_cli("symmetrize", *paths, "-o", paths[1])
    assert result.returncode == 1
    assert b"named twice" in result.stderr
    assert paths[1].read_bytes() == REVERSE


def test_only_one_file_can_be_standard_input(galign_cli):
    result = galign_cli("symmetrize", "-", "-", stdin=FORWARD)
    assert result.returncode == 1
    assert b"only one file" in result.stderr
