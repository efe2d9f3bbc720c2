"""The entry point. Before anything slow is imported, it makes Ctrl-C and its kin end the run at once and cleanly."""

import contextlib
import ctypes
import gc
import os
import signal
import socket
import sys
import threading

_TRIM_THRESHOLD, _MMAP_THRESHOLD = (-1, 1 << 24), (-3, 1 << 22)  # mallopt's numbers, and bytes
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _stop_on_signal(wakeups: socket.socket) -> None:
    """A thread of its own, because Python's handlers wait for the kernel or compiler that the main thread is in."""
    while (number := wakeups.recv(1)[0]) not in _STOPS:
        pass
    if outputs := sys.modules.get("galign.outputs"):
        getattr(outputs, "remove_partial_files", lambda: None)()  # the module may be half imported
    with contextlib.suppress(OSError):
        show_cursor = b"\x1b[?25h\n" if os.isatty(2) else b""  # a progress bar hides it
        os.write(2, show_cursor + b"galign: Interrupted.\n")
    os._exit(128 + number)


def _return_large_buffers() -> None:
    """glibc learns to keep freed buffers of up to 32 MB, for each thread. With many threads that doubles memory."""
    if sys.platform == "linux" and len(sys.argv) > 1 and sys.argv[1] in ("fit", "align", "score"):
        with contextlib.suppress(AttributeError, OSError):  # another C library
            for setting in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
                ctypes.CDLL(None).mallopt(*setting)


def main() -> None:
    wakeups, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach())
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: None)
    threading.Thread(target=_stop_on_signal, args=[wakeups], daemon=True).start()

    gc.set_threshold(200_000)  # imports make many objects and no garbage

    _return_large_buffers()

    from .main import main as run

    try:
        run()
    finally:
        gc.freeze()  # or Python would search them all for cycles on its way out
