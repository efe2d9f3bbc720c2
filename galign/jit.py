"""Numba as galign uses it: cached on disk, without the GIL, and announced when it compiles."""

import contextlib
import functools
import logging
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

log = logging.getLogger("galign")


class _Announcer(event.Listener):
    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith("galign."):
            self.announced = True
            log.info("Compiling kernels for this CPU. Later runs load them from the disk cache.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@functools.cache
def _stamp(module: str) -> frozenset[tuple[str, int]]:
    """Checksums of a module's source and of all that it imports from galign."""
    try:
        source = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return frozenset()
    imported = re.findall(rb"^from (galign\.[\w.]+) import", source, re.MULTILINE)
    return frozenset([(module, zlib.crc32(source))]).union(*(_stamp(name.decode()) for name in imported))


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first call. Threads may run the result side by side."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    # Numba raises RuntimeError when no cache folder is writable; the function is then compiled on every run.
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
        # Numba watches only the function's own file, but it inlines callees and constants from others.
        compiled._cache._cache_file._source_stamp = sorted(_stamp(function.__module__))
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """`jit` for a function that allocates nothing, so that threads do not contend for reference counts."""
    return jit(function, _nrt=False)


def inner(function: Callable[..., Any]) -> Any:
    """A part of a kernel. Python cannot call it, which saves compiling a wrapper."""
    return numba.njit(function, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
