"""Ctrl-C that stops promptly, whatever is running.

SCS installs its own handler of SIGINT while it works, and forgets a signal that comes during its setup.
So SIGINT stays blocked, in every thread and worker, and one thread waits for it.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from mdiq._cli.streams import write

_EXIT_CODE = 130
# Seconds for the main thread to unwind. It cannot while it is inside a solver.
_GRACE, _GRACE_WITH_WORKERS = 0.5, 5.0
_SHOW_CURSOR = "\x1b[?25h\n"

_watching = threading.Event()
_ending = threading.Lock()


def watch_for_interrupt() -> None:
    """Turn SIGINT into KeyboardInterrupt in the main thread. Call this before any other thread starts."""
    if not hasattr(signal, "pthread_sigmask"):
        return
    _watching.set()
    keep_interrupt_blocked()
    # A shell starts background jobs with SIGINT ignored.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGUSR1, signal.default_int_handler)
        threading.Thread(target=_watch, daemon=True).start()


def keep_interrupt_blocked() -> None:
    """Block SIGINT in this thread, if it is being watched for."""
    if _watching.is_set():
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C until a short step has ended."""
    if not _watching.is_set():
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def end_as_interrupted() -> NoReturn:
    """End without waiting for solver threads, and by the signal, so that a shell's loop stops too."""
    _take_leave("")
    gc.collect()
    if _watching.is_set():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        signal.raise_signal(signal.SIGINT)
    os._exit(_EXIT_CODE)


def _watch() -> None:
    signal.sigwait({signal.SIGINT})
    grace = _GRACE_WITH_WORKERS if _workers() else _GRACE
    # A real signal, because only that wakes a thread that waits on a lock.
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
    time.sleep(grace)
    _take_leave(_SHOW_CURSOR if sys.stderr.isatty() else "")
    os._exit(_EXIT_CODE)


def _take_leave(prefix: str) -> None:
    # Never released: whichever thread comes first ends the process.
    _ending.acquire()
    for worker in _workers():
        worker.kill()
    write(sys.stderr, f"{prefix}Interrupted.\n")


def _workers() -> list[Any]:
    # Only a run that starts workers loads multiprocessing.
    return list(getattr(sys.modules.get("multiprocessing"), "active_children", list)())
