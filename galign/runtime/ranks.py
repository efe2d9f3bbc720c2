"""The processes of one job. Alone, every exchange is a no-op; under torchrun they go through torch.distributed."""

import atexit
import datetime
import json
import os
import zlib
from typing import Any

import numpy as np
import safetensors.numpy

from galign.errors import GalignError, OptionError
from galign.runtime.optional_torch import require_torch

Arrays = dict[str, np.ndarray]
_PATIENCE = datetime.timedelta(hours=2)  # for a slow rank; a dead one closes its sockets and is noticed at once


def launched() -> bool:
    """Whether torchrun started this process as one of several."""
    return int(os.environ.get("WORLD_SIZE") or 1) > 1 and "RANK" in os.environ and "MASTER_ADDR" in os.environ


def pack(arrays: Arrays) -> bytes:
    return zlib.compress(safetensors.numpy.save({name: np.ascontiguousarray(a) for name, a in arrays.items()}), 1)


def unpack(data: bytes) -> Arrays:
    return safetensors.numpy.load(zlib.decompress(data))


class Ranks:
    rank, size = 0, 1
    sent = 0  # bytes that this rank has given to exchanges

    def gather(self, data: bytes, everyone: bool = True) -> list[bytes]:
        """Every rank's data, in order. Unless `everyone`, only rank 0 gets it."""
        return [data]

    def all_gather(self, arrays: Arrays) -> list[Arrays]:
        return [arrays] if self.size == 1 else list(map(unpack, self.gather(pack(arrays))))

    def numbers(self, value: int) -> list[int]:
        return [int(data) for data in self.gather(b"%d" % value)]

    def require_same(self, identity: dict[str, Any]) -> None:
        """Stop every rank if one has other values."""
        first, *others = map(json.loads, self.gather(json.dumps(identity).encode()))
        for rank, theirs in enumerate(others, 1):
            if name := next((name for name in first | theirs if first.get(name) != theirs.get(name)), None):
                raise OptionError(
                    f"The ranks disagree on {name}: rank 0 has {first.get(name)} and rank {rank} has "
                    f"{theirs.get(name)}. Give every rank the same command and the same files."
                )


class Cluster(Ranks):
    """All that ranks exchange is packed on the host, so galign's own group is gloo's and touches no GPU."""

    def __init__(self, device: str = "cuda") -> None:
        """`device` serves if the caller has made a group that takes only CUDA tensors."""
        require_torch("A job of several processes", "run one process, without WORLD_SIZE and distributed=True")
        import torch.distributed as distributed

        if not distributed.is_initialized():
            if not launched():
                raise OptionError("distributed=True needs several processes. Start the program with torchrun.")
            try:
                distributed.init_process_group("gloo", timeout=_PATIENCE)
            except (ValueError, RuntimeError) as error:
                raise OptionError(
                    f"Cannot join the other ranks ({str(error).splitlines()[0]}). "
                    "Start the job with torchrun, or unset WORLD_SIZE to run alone."
                ) from None
            atexit.register(distributed.destroy_process_group)
        self.device = "cpu" if "cpu:" in str(distributed.get_backend_config()) else own_device(device)
        self.rank, self.size = distributed.get_rank(), distributed.get_world_size()

    def gather(self, data: bytes, everyone: bool = True) -> list[bytes]:
        import torch
        import torch.distributed as distributed

        self.sent += len(data)
        try:
            sizes = [torch.tensor([len(data)], device=self.device) for _ in range(self.size)]
            distributed.all_gather(sizes, sizes[0].clone())
            padded = bytearray(data.ljust(max(int(max(sizes)), 1), b"\0"))
            mine = torch.frombuffer(padded, dtype=torch.uint8).to(self.device)
            parts = [torch.empty_like(mine) for _ in sizes] if everyone or self.rank == 0 else []
            if everyone:
                distributed.all_gather(parts, mine)
            else:
                distributed.gather(mine, parts or None)
            return [part[: int(size)].cpu().numpy().tobytes() for part, size in zip(parts, sizes, strict=False)]
        except RuntimeError as error:
            raise GalignError(
                f"Rank {self.rank} lost contact with another process of the job ({str(error).splitlines()[0][-160:]}). "
                "Run the command again; with --checkpoint it goes on from where it was."
            ) from None


def ranks_for(device: str, distributed: bool) -> Ranks:
    return Cluster(device if device.startswith("cuda") else "cuda") if distributed else Ranks()


def own_device(device: str) -> str:
    """Each process of a machine takes a card of its own."""
    return f"cuda:{os.environ.get('LOCAL_RANK', 0)}" if device == "cuda" else device
