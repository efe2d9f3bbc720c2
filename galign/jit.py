"""Numba as galign uses it: cached on disk, without the GIL, and announced when it compiles."""

import contextlib
import functools
import logging
import os
import re
import types
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NopythonRewrites

from galign.errors import GalignError

log = logging.getLogger("galign")


class _Announcer(event.Listener):
    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith("galign."):
            self.announced = True
            if _Cache.has_folder:
                log.info("Compiling kernels for this CPU. Later runs load them from the disk cache.")
            else:
                log.warning(
                    "Compiling kernels for this CPU, as every run will, since no cache folder can be written. "
                    "Set NUMBA_CACHE_DIR to one that can."
                )

    def on_end(self, compilation: Any) -> None:
        pass


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)


def is_filling_cache() -> bool:
    """Whether this process has missed a kernel in the disk cache, and can write there."""
    return _ANNOUNCER.announced and _Cache.has_folder and not _Cache.warned


@functools.cache
def _stamp(module: str) -> frozenset[tuple[str, int]]:
    """Checksums of a module's source and of all that it imports from galign, at once or by `resolve_name`."""
    try:
        source = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return frozenset()
    # A pattern that starts with plain letters is found ten times as fast, and this runs at every start.
    imported = re.findall(rb'(galign(?:(?<=^from galign)|(?<=resolve_name\("galign))\.[\w.]+)', source, re.MULTILINE)
    return frozenset([(module, zlib.crc32(source))]).union(*(_stamp(name.decode()) for name in imported))


class _Files(IndexDataCacheFile):
    def save(self, key: tuple, data: Any) -> None:
        """Numba numbers its files and lists one before writing it. A killed run could so leave another's code there."""
        name = self._data_name(zlib.crc32(repr(key[:2]).encode()))  # of the signature and the CPU
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


class _Cache(FunctionCache):
    """A cache that is damaged or full costs time and nothing else.

    This builds on private parts of Numba, which is why pyproject.toml bounds its version.
    """

    has_folder = True
    warned = False

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function)
        self.allocates = allocates
        # Numba watches only the function's own file, but it inlines callees and constants from others.
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, sorted(_stamp(function.__module__)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self.allocates:  # this takes a fifth of a second, and only code that allocates needs it to be loaded
            context.refresh()
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                os.unlink(self._cache_file._index_path)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            if not _Cache.warned:
                _Cache.warned = True
                log.warning(
                    f"Cannot keep compiled kernels in {self.cache_path} ({error.strerror}), so the next run will "
                    "compile them again. Free some space, or set NUMBA_CACHE_DIR to another folder."
                )


class _Whole(JITCodeLibrary):
    """A kernel's code, optimised once. Numba would first go over each function of it, declarations included."""

    def add_ir_module(self, module: Any) -> None:
        # Marked before it is parsed, since llvmlite 0.44 would then put the attributes on the return value.
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments, but is often the most code
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Part(_Whole):
    """Numba would optimise a callee and make machine code of it, and then again inside each caller, at every level.

    This only collects the code, for the kernel that it ends up in.
    """

    codegen = types.SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _WholeCompiler(Compiler):
    library = _Whole

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        [passes] = super().define_pipelines()
        # That pass searches for array expressions, which code that allocates nothing cannot have.
        passes.passes = [each for each in passes.passes if each[0] is not NopythonRewrites]
        return [passes]


class _PartCompiler(_WholeCompiler):
    library = _Part


def _refuse(*_: Any) -> None:
    raise GalignError("NUMBA_DISABLE_JIT is set, but galign's kernels run only when compiled. Unset it for this run.")


def jit(function: Callable[..., Any], allocates: bool = True) -> Any:
    """Compile on first call. Threads may run the result side by side."""
    if numba.config.DISABLE_JIT:
        return _refuse
    compiled = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        _nrt=allocates,
        no_cfunc_wrapper=True,
        pipeline_class=Compiler if allocates else _WholeCompiler,
    )
    try:
        compiled._cache = _Cache(function, allocates)
    except RuntimeError:  # no cache folder is writable
        _Cache.has_folder = False
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """`jit` for a function that allocates nothing, so that threads do not contend for reference counts."""
    return jit(function, allocates=False)


@functools.cache
def address_of(function: Any, *argument_types: Any) -> int:
    """Of a kernel's machine code, for `call_at`. A call by name would compile the callee into each caller."""
    function.compile(argument_types)
    compiled = function.overloads[argument_types]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def inner(function: Callable[..., Any], **options: bool) -> Any:
    """A part of a kernel. Python cannot call it, which saves compiling a wrapper."""
    return numba.njit(
        function,
        error_model="numpy",
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        pipeline_class=_PartCompiler,
        **options,
    )


def inlined(function: Callable[..., Any]) -> Any:
    """`inner` for a short function with many arrays, since a call passes each as seven or more numbers."""
    return inner(function, forceinline=True)
