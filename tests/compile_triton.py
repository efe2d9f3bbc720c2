"""Compile every kernel variant that the back end launches, with no GPU: compile_triton.py 80

Prints each one's registers and stack, and exits with 1 if any spills.
"""

import re
import subprocess
import sys
import tempfile

import torch
import triton
from problems import random_links, random_pairs, trained_model
from triton.backends.compiler import GPUTarget

from galign.kernels.interface import Scorer
from galign.kernels.triton import chain, draw, independent, lexical, table
from galign.kernels.triton.backend import TritonBackend
from galign.kernels.triton.check import SelfCheck

variants = {}


class Driver:
    """Enough of a driver for Triton to bind, specialise and compile a launch as it would on that card."""

    def get_current_device(self):
        return 0

    def get_current_stream(self, device):
        return 0

    def get_current_target(self):
        return GPUTarget("cuda", int(sys.argv[1]), 32)


def record(function, programs, *arguments, **constants):
    variants[function.__name__, *constants.items()] = function, arguments, constants


def launch_everything():
    for module in (chain, draw, independent, lexical, table):
        module.launch = record
    SelfCheck.due = lambda self, variant: True
    SelfCheck.run = lambda self, variant, fast, plain, agree: (fast(), plain())[1]
    backend = TritonBackend("cpu")
    for length in (15, 31, 63, 127, 256, 512):
        pairs = random_pairs([(length, 2)])
        chunk, joint = backend.prepare(pairs), trained_model("joint", backend, pairs)
        backend.draw(chunk, joint.soft_scorer(), 0)
        backend.draw(chunk, joint.scorer(), 0, jumps=joint.no_jumps(), threshold=0.5)
        for name in ("ibm1", "ibm2"):
            for own in (None, backend.array(random_links(pairs))):
                backend.draw(chunk, Scorer(trained_model(name, backend, pairs).directions[0]), 0, own=own)


def resources(function, arguments, constants, aligned):
    if not aligned:
        arguments = [a.new_empty(2)[1:] if torch.is_tensor(a) else a for a in arguments]
    compiled = function.warmup(*arguments, grid=(1,), **constants)
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        cubin.write(compiled.asm["cubin"])
        cubin.flush()
        usage = subprocess.check_output([triton.knobs.nvidia.cuobjdump.path, "-res-usage", cubin.name], text=True)
    return {name: int(value) for name, value in re.findall(r"(REG|STACK):(\d+)", usage)}


if __name__ == "__main__":
    launch_everything()
    triton.runtime.driver.set_active(Driver())
    spills = 0
    for variant in variants.values():
        for aligned in (True, False):  # a launch specialises on 16-byte alignment
            used = resources(*variant, aligned)
            spills += used["STACK"]
            print(variant[0].__name__, variant[2], "aligned" if aligned else "unaligned", used, flush=True)
    sys.exit(spills > 0)
