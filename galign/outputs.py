"""Every result is written through here, so that no run replaces its own input or leaves half of its files.

    with publishing([links, tokens], inputs=[corpus]):   # refuses what it can before any work
        with open_output(links) as output: ...            # written under a hidden name
        with open_output(tokens) as output: ...
                                                          # both take their names here, or neither does

A `publishing` block inside another one joins it. Pipes and devices are written in place, and cannot be taken back.
"""

import contextlib
import contextvars
import errno
import glob
import io
import os
import re
import shutil
import stat
import sys
import threading
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from galign import files
from galign.errors import OptionError, OutputError
from galign.files import FilePath

_EMPTY_ZSTD = bytes.fromhex("28b52ffd2000010000")

_partial_files: set[Path] = set()
_partial_lock = threading.Lock()  # also held while files take their names, so that a signal cannot part them


def _write_error(name: str, error: OSError) -> OutputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space or write to another disk." if full else "Choose a file in a folder that you can write to."
    return OutputError(f"Cannot write {name}: {error.strerror}. {remedy}")


@contextlib.contextmanager
def writing(name: str) -> Iterator[None]:
    """Report a failed write under the file's name. A closed pipe is no fault, and is passed on."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _write_error(name, error) from None


class Output:
    """An open result file whose errors name it."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.stream, self.name = stream, name

    def write(self, data: bytes) -> None:
        with writing(self.name):
            rest = memoryview(data)
            while rest:  # an unbuffered standard output may take only a part
                rest = rest[self.stream.write(rest) or 0 :]


def is_stream(path: FilePath) -> bool:
    """Whether it is a pipe, a device or an open descriptor, which may well lead to a file that is being appended to."""
    descriptor = re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+", os.fspath(path))
    return bool(descriptor) or (os.path.exists(path) and not os.path.isfile(path))


def _describe(path: FilePath) -> str:
    return "standard output" if path == "-" else os.fspath(path)


def _fault(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:50]}.{os.urandom(4).hex()}.partial")


def _begin(path: FilePath) -> tuple[Path, Path]:
    """The file that the name leads to, and a new hidden one beside it."""
    with contextlib.suppress(FileNotFoundError):
        os.stat(path)  # raises for a loop of links, or a name that is too long
        if not os.access(path, os.W_OK):
            raise _fault(errno.EACCES)
    partial = _hidden_beside(real := Path(os.path.realpath(path)))
    with _partial_lock:
        partial.touch(exist_ok=False)
        _partial_files.add(partial)
    return real, partial


def _discard(partial: Path) -> None:
    with contextlib.suppress(OSError):
        partial.unlink()
    _partial_files.discard(partial)


def _check_writable(path: FilePath) -> None:
    with writing(os.fspath(path)):
        if os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)):
            raise _fault(errno.EISDIR)
        if not is_stream(path):
            _discard(_begin(path)[1])
        elif not os.access(path, os.W_OK):  # opening a named pipe would wait for its reader
            raise _fault(errno.EACCES)


def _identity(path: FilePath, standard: IO[Any]) -> Hashable:
    """Equal for all names of one file, present or to come. None for a pipe or a device."""
    try:
        found = os.fstat(standard.fileno()) if path == "-" else os.stat(path)
    except (OSError, ValueError, AttributeError):  # a notebook's standard streams have no descriptor
        return None if path == "-" else os.path.normcase(os.path.realpath(path))
    return (found.st_dev, found.st_ino or os.path.realpath(path)) if stat.S_ISREG(found.st_mode) else None


def _with_their_files(paths: Iterable[FilePath]) -> Iterator[FilePath]:
    for path in paths:
        yield path
        with contextlib.suppress(OSError):
            yield from [entry.path for entry in os.scandir(path)] if path != "-" else ()


def _refuse_clashes(outputs: list[FilePath], inputs: list[FilePath]) -> None:
    if "" in outputs:
        raise OutputError("An output file's name is empty. Give a name, or `-` for standard output.")
    if outputs.count("-") > 1:
        raise OptionError("Two results cannot both go to standard output. Name a file for one of them.")
    taken = {_identity(path, sys.stdin): (files.describe(path), False) for path in _with_their_files(inputs)}
    for path in outputs:
        name, identity, appends = _describe(path), _identity(path, sys.stdout), path == "-" or is_stream(path)
        if identity is not None and identity in taken and not (appends and taken[identity][1]):
            also = "" if taken[identity][0] == name else f" (it is also {taken[identity][0]})"
            raise OutputError(f"{name} is named twice{also}, so writing it would lose data. Choose another name.")
        taken[identity] = name, appends


class _Finished(NamedTuple):
    name: str
    path: Path
    partial: Path
    in_place: bool

    def take_from(self, source: Path) -> None:
        shutil.copyfile(source, self.path) if self.in_place else source.replace(self.path)

    def set_aside(self) -> Path | None:
        """A second name for what the file holds now, or a copy."""
        if not self.path.exists():
            return None
        _partial_files.add(old := _hidden_beside(self.path))
        with contextlib.suppress(OSError):  # some file systems have no hard links
            if not self.in_place:
                os.link(self.path, old)
                return old
        return Path(shutil.copy2(self.path, old))

    def put_back(self, old: Path | None) -> None:
        with contextlib.suppress(OSError):
            self.take_from(old) if old else self.path.unlink()


class Run:
    """The files of one `publishing` block."""

    def __init__(self) -> None:
        self.inputs: list[FilePath] = []
        self.fault: Exception | None = None  # of a write that did not stop the work, but keeps all files unpublished
        self._finished: list[_Finished] = []
        self._new_folders: list[Path] = []

    def make_folder(self, path: FilePath) -> None:
        """It goes again if the run fails."""
        with writing(os.fspath(path)):
            self._new_folders[:0] = [each for each in (Path(path), *Path(path).parents) if not os.path.lexists(each)]
            os.makedirs(path, exist_ok=True)
            _discard(_begin(os.path.join(path, "galign"))[1])

    @contextlib.contextmanager
    def _stream(self, path: FilePath, in_place: bool) -> Iterator[IO[bytes]]:
        if is_stream(path):
            with open(path, "ab") as stream:
                yield stream
            return
        real, partial = _begin(path)
        try:
            with open(partial, "r+b") as stream:
                if real.exists():
                    shutil.copymode(real, partial)
                yield stream
        except BaseException:
            _discard(partial)
            raise
        self._finished.append(_Finished(os.fspath(path), real, partial, in_place and real.exists()))

    @contextlib.contextmanager
    def open(self, path: FilePath, compress: bool = True, in_place: bool = False) -> Iterator[Output]:
        """Compressed as its suffix says. `in_place` fills an existing file, for a caller who holds that open."""
        name = _describe(path)
        with contextlib.ExitStack() as stack:
            with writing(name):
                stream = sys.stdout.buffer if path == "-" else stack.enter_context(self._stream(path, in_place))
                if compress and (kind := files.compression(path)):
                    stream = stack.enter_context(files.archive(stream, "wb", kind))
            try:
                yield Output(stream, name)
            except BaseException as error:
                # Closing flushes, which fails again on a full disk and would hide the first error.
                with contextlib.suppress(OSError):
                    stack.__exit__(type(error), error, error.__traceback__)
                raise
            with writing(name):
                if path == "-":
                    stream.flush()
                stack.close()

    def check(self) -> None:
        if self.fault:
            raise self.fault

    def _publish(self) -> None:
        with _partial_lock, contextlib.ExitStack() as olds, contextlib.ExitStack() as undo:
            for file in self._finished:
                with writing(file.name):
                    # A last renaming happens or does not, and so needs no way back.
                    if file.in_place or file is not self._finished[-1]:
                        if old := file.set_aside():
                            olds.callback(_discard, old)
                        undo.callback(file.put_back, old)
                    file.take_from(file.partial)
            undo.pop_all()
        self._new_folders.clear()

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self.check()
                self._publish()
        finally:
            for file in self._finished:
                _discard(file.partial)
            for folder in self._new_folders:
                with contextlib.suppress(OSError):
                    folder.rmdir()


_current: contextvars.ContextVar[Run | None] = contextvars.ContextVar("run", default=None)


@contextlib.contextmanager
def publishing(
    outputs: Iterable[FilePath | None], inputs: Iterable[files.Input | None] = (), folder: FilePath | None = None
) -> Iterator[Run]:
    """A block whose files are checked first and appear together. `folder` is made for them. None names no file."""
    written, read = ([path for path in paths if files.is_path(path)] for paths in (outputs, inputs))
    files.refuse_shared_input(read)
    with contextlib.ExitStack() as stack:
        if (run := _current.get()) is None:
            stack.callback(_current.reset, _current.set(run := stack.enter_context(Run())))
        run.inputs += read
        _refuse_clashes(written, run.inputs)
        if folder is not None:
            run.make_folder(folder)
        for path in written:
            if path != "-":
                _check_writable(path)
        yield run


@contextlib.contextmanager
def open_output(path: FilePath, compress: bool = True, alone: bool = False) -> Iterator[Output]:
    """A file that appears with the others of its run or, if it has none or is `alone`, when this block ends."""
    with contextlib.ExitStack() as stack:
        run = (None if alone else _current.get()) or stack.enter_context(Run())
        yield stack.enter_context(run.open(path, compress))


@contextlib.contextmanager
def only_output(path: FilePath, inputs: Iterable[files.Input | None], compress: bool = True) -> Iterator[Output]:
    """`publishing` for a run with one result."""
    with publishing([path], inputs), open_output(path, compress) as output:
        yield output


def remove_partial_files() -> None:
    """For a process that is about to end without unwinding. No output can be opened afterwards."""
    _partial_lock.acquire()
    for partial in list(_partial_files):
        _discard(partial)


def remove_leftovers(path: FilePath) -> None:
    """Remove what killed runs had written towards this output."""
    path = Path(os.path.realpath(path))
    for partial in path.parent.glob(f".{glob.escape(path.name[:50])}.????????.partial"):
        if partial not in _partial_files:
            partial.unlink(missing_ok=True)


class _Kept(io.BytesIO):
    def close(self) -> None:
        """Some codecs close the stream that they are given."""


def _compressed(data: bytes, kind: Any) -> bytes:
    """A whole archive, or the data if there is no `kind`. Archives of one kind, one after another, read as one."""
    if kind is None:
        return data
    with files.archive(packed := _Kept(), "wb", kind) as stream:
        stream.write(data)
    return packed.getvalue() or _EMPTY_ZSTD  # only zstd writes nothing for nothing, which its readers refuse


class BlockOutput:
    """Each block becomes an archive of its own, so any thread can `pack` one."""

    def __init__(self, output: Output, kind: str | None) -> None:
        self._output, self.kind, self.empty = output, kind, True

    def pack(self, block: bytes) -> bytes:
        return _compressed(block, self.kind)

    def write(self, packed: bytes) -> None:
        self._output.write(packed)
        self.empty = False


@contextlib.contextmanager
def open_blocks(path: FilePath) -> Iterator[BlockOutput]:
    """`open_output` for a `BlockOutput`."""
    with open_output(path, compress=False) as output:
        yield (blocks := BlockOutput(output, files.compression(path)))
        if blocks.empty:
            blocks.write(blocks.pack(b""))
