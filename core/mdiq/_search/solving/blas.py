"""Keeping BLAS to one thread, for work on which its thread pools cost more than they save."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any


class _Limit:
    """The limit holds for the whole process, so of calls that overlap, the first sets it and the last lifts it."""

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):
            # Another thread may hold the lock at a fork, and does not live on in the child.
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._undo = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(_libraries(len(sys.modules)).limit(limits=1, user_api="blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._undo.close()


one_blas_thread = _Limit()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Finding them is slow, so it is repeated only when an import may have loaded another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
