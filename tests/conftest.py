import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def galign_cli():
    """Run `python -m galign` and return the CompletedProcess, with stdout and stderr as bytes."""

    def run(*args, stdin=b""):
        command = [sys.executable, "-m", "galign", *map(str, args)]
        return subprocess.run(command, input=stdin, capture_output=True, timeout=600, check=False)

    return run


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file of the given name and return its path."""

    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture(params=["numba", "torch-dense", "torch-sparse"])
def backend(request, monkeypatch):
    from galign.kernels.select import select

    if request.param == "torch-sparse":
        monkeypatch.setattr("galign.kernels.torch.backend.DENSE_CELLS", 0)
    return select("cpu", request.param.split("-")[0], threads=2 if request.param == "numba" else 1)
