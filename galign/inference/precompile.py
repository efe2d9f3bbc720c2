"""On a first run, a second process compiles the default model's later kernels while this one compiles the posteriors.

The two meet only in the disk cache, so nothing waits for the second, and it may fail.
"""

import contextlib
import functools
import os
import site
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
from numba import config

from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import Peaks, Scorer
from galign.kernels.numba.backend import NumbaBackend, NumbaChunk
from galign.models.joint import PARTNERS, JointModel, settings_for


@functools.cache
def start() -> None:
    if not Path(sys.executable or "").name.lower().startswith("python"):  # a program that embeds it would start again
        return
    command, silent = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    environment = os.environ | {"NUMBA_CACHE_DIR": str(config.CACHE_DIR or "")}
    home = str(Path(__file__).parents[2])  # of this very copy of galign
    if home not in [*site.getsitepackages(), site.getusersitepackages()]:  # those must follow the standard library
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
    with contextlib.suppress(OSError):
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, env=environment)
        threading.Thread(target=_reap, args=[child], daemon=True).start()


def _reap(child: subprocess.Popen) -> None:
    with child:
        child.wait()


def _end_with_parent() -> None:
    os.read(0, 1)  # the pipe closes however the parent ends
    os._exit(0)


class _WithoutPosteriors(NumbaBackend):
    def peaks(self, chunk: NumbaChunk, scorer: Scorer) -> tuple[Peaks, Peaks]:
        sure = Peaks(np.zeros(1, np.int32), np.ones(1, np.float32), np.ones(1, np.float32))
        return sure, sure


def _compile() -> None:
    """Count and classify the link of a one-word pair."""
    one = np.ones(1, np.int64)
    words, text = Vocabulary(["a"], one), Sentences(np.zeros(1, np.int32), offsets_of(one))
    backend, pairs = _WithoutPosteriors(1), Pairs(text, text)
    model = JointModel((words, words), backend, settings_for(1))
    backend.count(backend.prepare(pairs), model.scorer(), np.zeros((1, PARTNERS), np.int16), 1)
    model.decode(pairs, (words.packed, words.packed), model.threshold, None)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _compile()
