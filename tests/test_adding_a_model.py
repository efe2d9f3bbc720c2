"""A model is one file and one line in `registry.MODELS`. The commands then fit, save, load and merge it."""

import subprocess
import sys

from problems import DEMO

from galign.registry import MODELS

TOY = """
from galign.kernels.interface import Diagonal
from galign.models.ibm import IbmModel
from galign.registry import Description


class ToyModel(IbmModel):
    def order(self, k, inference):
        return Diagonal(14.0, 0.08, counts=self.backend.zeros(1, 2))


DESCRIPTION = Description(("em", "vb"), lambda settings: ToyModel, "galign.inference.ibm:train")
"""
LAUNCHER = """
import atexit, runpy, sys

from galign.registry import MODELS

MODELS["toy"] = "toy"
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
runpy.run_module("galign", run_name="__main__")
"""


def test_a_registered_model_serves_every_step(write, tmp_path):
    write("toy.py", TOY)
    launcher, model, merged = write("launcher.py", LAUNCHER), tmp_path / "model", tmp_path / "merged"

    def run(*arguments):
        done = subprocess.run([sys.executable, launcher, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert {*MODELS.values()} & {*done.stderr.split()} <= {MODELS["ibm1"]}  # the trainer imports that one
        return done.stdout

    assert "toy" in run("fit", "--help")
    links = run("fit", *DEMO, "--model", "toy", "--device", "cpu", "--save", model)
    assert run("align", model, *DEMO, "--device", "cpu") == links
    run("merge", model, model, "--save", merged)
    # Unseen words leave only the toy's word order to go by. Model 1 would link none of them.
    assert run("align", merged, write("unseen", "aa bb cc ||| xx yy zz\n"), "--device", "cpu") == "0-0 1-1 2-2\n"
