"""A folder from which a killed job goes on. Whatever moment it dies at, each file there is whole or is ignored."""

import json
import os
import struct
import sys
import time
import weakref
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import galign
from galign import files
from galign.errors import InputError, OptionError, OutputError
from galign.outputs import open_output, writing
from galign.runtime.ranks import Arrays, Ranks, pack, unpack

INTERVAL_VARIABLE = "GALIGN_CHECKPOINT_SECONDS"
_SECONDS = 60.0
_SAVING_SHARE = 0.05  # of the time, at most
_RECORD = struct.Struct("<QI")  # length and CRC-32
_STAGE_FILES = {"training": "*.rank[0-9]*.[0-9]*", "aligning": "journal"}
_locks: weakref.WeakValueDictionary[Path, IO[bytes]] = weakref.WeakValueDictionary()


def _lock(path: Path) -> IO[bytes]:
    """Held until the last checkpoint of this process lets go of it, or the process dies."""
    if held := _locks.get(path):
        return held
    lock = open(path, "ab")  # noqa: SIM115 (closing it releases the lock)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # the second is how Windows says it
        lock.close()
        raise InputError(f"The checkpoint {path.parent} is in use. Wait for that job, or stop it.") from None
    except OSError:  # some network file systems have no locks
        pass
    _locks[path] = lock
    return lock


class Checkpoint:
    """With no folder it keeps nothing."""

    def __init__(self, folder: files.FilePath | None = None, ranks: Ranks | None = None) -> None:
        self.folder, self.ranks = None if folder is None else Path(folder), ranks or Ranks()
        try:
            self.seconds = float(os.environ.get(INTERVAL_VARIABLE, _SECONDS))
        except ValueError:
            raise OptionError(f"{INTERVAL_VARIABLE} must be a number of seconds.") from None
        self.due = time.monotonic() + self.seconds
        self.tainted: Callable[[], bool] = lambda: False  # whether the state may be wrong, and must not be kept
        if self.folder:
            with writing(f"the checkpoint {self.folder}"):
                self.folder.mkdir(parents=True, exist_ok=True)
                self._refuse_strangers(self.folder)
                self._lock = _lock(self.folder.resolve() / f"lock{self.ranks.rank}")

    def _refuse_strangers(self, folder: Path) -> None:
        """A stage is claimed before its other files are made, so without the claim they are someone else's."""
        for stage, pattern in _STAGE_FILES.items():
            if (path := next(folder.glob(pattern), None)) and "galign's version" not in (self.begun(stage) or ()):
                raise OutputError(f"{path} is not galign's, and a checkpoint would replace it. Give a new folder.")

    @property
    def paths(self) -> list[Path]:
        """What no other output may be named."""
        names = ["journal", "lock0", *(f"{stage}.json" for stage in _STAGE_FILES)]
        return [self.folder / name for name in names] if self.folder else []

    def refusal(self, difference: str) -> InputError:
        return InputError(
            f"The checkpoint {self.folder} is from another job: {difference}. "
            "Repeat the first command on the same files, or delete that folder to start afresh."
        )

    def begun(self, stage: str) -> dict[str, Any] | None:
        """The values that a stage was begun with, if it was."""
        if not self.folder or not (path := self.folder / f"{stage}.json").exists():
            return None
        try:
            return dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            raise InputError(f"{path} is not a checkpoint's, or is damaged. Give a new folder.") from None

    def require(self, stage: str, identity: dict[str, Any], claim: bool = True) -> None:
        """Refuse a folder whose stage was begun with other values; otherwise claim it. Names are the options'.

        All ranks call this together, and must have the same values.
        """
        self.ranks.require_same(identity | {"--checkpoint": bool(self.folder)})
        if not self.folder:
            return
        identity = json.loads(json.dumps({"galign's version": galign.__version__} | identity))
        if (old := self.begun(stage)) is not None:
            if changed := [name for name in identity if old.get(name) != identity[name]]:
                raise self.refusal(f"{changed[0]} was {old.get(changed[0])} and is now {identity[changed[0]]}")
        elif claim:
            self._write(self.folder / f"{stage}.json", json.dumps(identity, indent=1).encode())

    def _write(self, path: Path, data: bytes) -> None:
        with open_output(path, compress=False, alone=True) as output:
            output.write(data)
            with writing(output.name):
                output.stream.flush()
                os.fsync(output.stream.fileno())

    def _states(self, name: str) -> dict[int, Path]:
        assert self.folder
        return {int(path.suffix[1:]): path for path in self.folder.glob(f"{name}.rank{self.ranks.rank}.[0-9]*")}

    def load(self, name: str) -> tuple[int, Arrays]:
        """The last step that every rank saved, and this rank's state at it; (0, {}) if there is none."""
        if not self.folder:
            return 0, {}
        for stale in self.folder.glob(f".{name}.rank{self.ranks.rank}.*.partial"):
            stale.unlink()
        states = self._states(name)
        step = max(set.intersection(*({0, *json.loads(x)} for x in self.ranks.gather(json.dumps([*states]).encode()))))
        try:
            return step, unpack(states[step].read_bytes()) if step else {}
        except zlib.error:
            raise InputError(f"{states[step]} is damaged. Delete {self.folder} to start afresh.") from None

    def offer(self, name: str, step: int, state: Callable[[], Arrays], last: bool) -> None:
        """Save the state after so many steps, if it is time to. All ranks call this together."""
        if not self.folder:
            return
        if any(self.ranks.numbers(self.tainted())):
            return self.drop_states()
        if not self.ranks.numbers(last or time.monotonic() >= self.due)[0]:
            return
        began = time.monotonic()
        self._write(self.folder / f"{name}.rank{self.ranks.rank}.{step}", pack(state()))
        self.ranks.numbers(0)  # the older state goes only once every rank has the new one
        for old, path in self._states(name).items():
            if old != step:
                path.unlink()
        now = time.monotonic()
        self.due = now + (self.seconds and max(self.seconds, (now - began) / _SAVING_SHARE))

    def drop_states(self) -> None:
        for path in self.folder.glob(f"*.rank{self.ranks.rank}.[0-9]*") if self.folder else ():
            path.unlink()

    def records(self) -> Iterator[bytes]:
        """The journal of finished blocks. Reading it to its end cuts off a last record that is not whole."""
        if not self.folder:
            return
        with writing(f"the checkpoint {self.folder}"), open(self.folder / "journal", "a+b") as journal:
            size, good = journal.tell(), journal.seek(0)
            while good + _RECORD.size <= size:
                length, checksum = _RECORD.unpack(journal.read(_RECORD.size))
                if not 0 < length <= size - journal.tell() or zlib.crc32(data := journal.read(length)) != checksum:
                    break
                good = journal.tell()
                yield zlib.decompress(data)
            journal.truncate(good)

    @staticmethod
    def sealed(record: bytes) -> bytes:
        """What `append` takes. This is the slow part, and any thread may do it."""
        data = zlib.compress(record, 1)
        return _RECORD.pack(len(data), zlib.crc32(data)) + data

    def append(self, sealed: bytes) -> None:
        assert self.folder
        with writing(f"the checkpoint {self.folder}"), open(self.folder / "journal", "ab") as journal:
            journal.write(sealed)
