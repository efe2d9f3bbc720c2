"""Compile every kernel variant that the back end launches, with no GPU: compile_triton.py 80

Prints each one's registers and stack, and exits with 1 if any spills.
"""

import re
import subprocess
import sys
import tempfile

import triton
from problems import launch_every_variant
from triton.backends.compiler import GPUTarget

from galign.kernels.triton import draw, forward_backward, independent, joins, lexical, table, updates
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
    for module in (forward_backward, draw, independent, joins, lexical, table, updates):
        module.launch = record
    SelfCheck.due = lambda self, variant: True
    SelfCheck.run = lambda self, variant, fast, plain, arguments, *_: (fast(*arguments), plain(*arguments))[1]
    launch_every_variant(TritonBackend("cpu"))


def resources(function, arguments, constants):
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
        used = resources(*variant)
        spills += used["STACK"]
        print(variant[0].__name__, variant[2], used, flush=True)
    sys.exit(spills > 0)
