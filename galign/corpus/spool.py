"""Text that can be read only once, kept in a file with no name, so that no way of ending leaves it behind."""

import io
import tempfile
import threading
import weakref
from typing import IO, Any

from galign import files
from galign.outputs import Output, writing


class Spool:
    def __init__(self, name: str, folder: files.FilePath | None, setting: str = "--work-dir") -> None:
        self.name = f"a copy of {name} in {folder or tempfile.gettempdir()} (set by {setting})"
        with writing(self.name):
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115 (closed with the spool)
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes) -> None:
        with self._lock:
            self._file.seek(0, io.SEEK_END)
            Output(self._file, self.name).write(data)

    def read_at(self, position: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(position)
            return self._file.read(size)

    @property
    def size(self) -> int:
        with self._lock:
            return self._file.seek(0, io.SEEK_END)

    def open(self) -> IO[bytes]:
        """A reader with a position of its own."""
        return io.BufferedReader(_Reader(self))


class _Reader(io.RawIOBase):
    def __init__(self, spool: Spool) -> None:
        self.spool, self.position = spool, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (position := offset + (0, self.position, self.spool.size)[whence]) < 0:
            raise OSError("a position before the start")
        self.position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = self.spool.read_at(self.position, len(buffer))
        buffer[: len(data)], self.position = data, self.position + len(data)
        return len(data)
