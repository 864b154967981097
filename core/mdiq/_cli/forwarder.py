"""An executor whose jobs can be given up from outside."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from typing import Any, TypeVar

from mdiq._cli.interrupts import uninterrupted

T = TypeVar("T")


class Forwarder(Executor):
    """Passes jobs on to another executor, and their results back.

    Its futures cannot be cancelled: Python 3.11's process pool prints a traceback if it loses a worker while
    it holds a cancelled job, and Ctrl-C brings about both.
    """

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._waiting: set[Future[Any]] = set()
        self._lock = threading.Lock()
        self._reason: Exception | None = None

    def submit(self, function: Callable[..., T], /, *arguments: Any, **options: Any) -> Future[T]:
        forwarded: Future[T] = Future()
        forwarded.set_running_or_notify_cancel()

        def deliver(done: Future[T]) -> None:
            self._waiting.discard(forwarded)
            # The job may have been given up meanwhile.
            with suppress(InvalidStateError):
                try:
                    result = done.result()
                except BaseException as error:
                    forwarded.set_exception(error)
                else:
                    forwarded.set_result(result)

        # A worker that is left half started prints a traceback.
        with self._lock, uninterrupted():
            if self._reason is not None:
                raise self._reason
            job = self._executor.submit(function, *arguments, **options)
            self._waiting.add(forwarded)
        job.add_done_callback(deliver)
        return forwarded

    def give_up(self, reason: Exception) -> None:
        """Fail the waiting jobs, and all later ones, with this error."""
        with self._lock:
            self._reason = reason
        for future in self._waiting.copy():
            with suppress(InvalidStateError):
                future.set_exception(reason)
