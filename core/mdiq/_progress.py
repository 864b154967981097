"""Keeping a long job from being silent: a forecast before it, and its progress during it.

In a program these lines go to the logger "mdiq", which writes to standard error unless it is told otherwise. They
depend on the clock, so they are neither warnings, which a program may turn into errors, nor part of any result.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic

Listener = Callable[[str, int, int], None]

# A job that takes longer says so.
LONG_SECONDS = 10.0
# The pauses between lines of progress double, up to this.
_LONGEST_PAUSE = 300.0
# A job that has taken and is expected to take less than this is spared the cost of a thread.
_NOTICEABLE_SECONDS = 0.1
# Steps that have taken this long show how long the others will.
_SECONDS_TO_EXTRAPOLATE = 2.0


@dataclass
class _Steps:
    """How far one task has come, and from where and when it has been followed."""

    done: int
    total: int
    done_at_first: int
    since: float


class Watch:
    """The clock of one job. It speaks through `say`, and gives progress in lines unless `show` displays it.

    Attributes:
        faster: Sentences that name faster ways to do the present part of the job.
        repeats: How often that part will probably repeat each of its solves.
    """

    def __init__(self, say: Callable[[str], None], show: Listener | None = None) -> None:
        self.faster = ""
        self.repeats = 1
        self.steps: dict[str, _Steps] = {}
        self._say = say
        self._show = show
        self._started = monotonic()
        self._advice_given: set[str] = set()
        self._ended = threading.Event()
        self._thread: threading.Thread | None = None

    def expect(self, seconds: float) -> None:
        """Take note that about so much work lies ahead."""
        if seconds > LONG_SECONDS and self.faster not in self._advice_given:
            self._advice_given.add(self.faster)
            self._say(f"This may take {_roughly(seconds)}. {self.faster}".strip())
        if monotonic() - self._started + seconds > _NOTICEABLE_SECONDS:
            self.start()

    def step(self, task: str, done: int, total: int) -> None:
        """Take note of a task's progress, and forecast the rest from its pace."""
        if self._show is not None:
            self._show(task, done, total)
        steps = self.steps.get(task)
        if steps is None or done < steps.done or total != steps.total:
            steps = self.steps[task] = _Steps(done, total, done, monotonic())
        steps.done = done
        if done >= total:
            del self.steps[task]
        taken = monotonic() - steps.since
        known = done > steps.done_at_first and taken > _SECONDS_TO_EXTRAPOLATE
        self.expect(taken * (total - done) / (done - steps.done_at_first) if known else 0.0)

    def start(self) -> None:
        """From now on, speak up if the job turns out long, even in the middle of a solve."""
        if self._thread is None:
            self._thread = threading.Thread(target=self._keep_telling, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Say no more."""
        if self._thread is not None:
            self._ended.set()
            self._thread.join()

    def _keep_telling(self) -> None:
        due = LONG_SECONDS
        while not self._ended.wait(due - (monotonic() - self._started)):
            elapsed = monotonic() - self._started
            due = elapsed + min(elapsed, _LONGEST_PAUSE)
            if self._show is None:
                tasks = [f"; {task}, {s.done} of {s.total} done" for task, s in self.steps.copy().items()]
                self._say(f"Still working after {elapsed:.0f} s{''.join(tasks)}.")
            if (faster := self.faster) and faster not in self._advice_given:
                self._advice_given.add(faster)
                self._say(faster)


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def keeping(watch: Watch) -> Iterator[Watch]:
    """Make the block one job, under this watch."""
    token = _watch.set(watch)
    try:
        yield watch
    finally:
        _watch.reset(token)
        watch.stop()


@contextmanager
def watched() -> Iterator[Watch]:
    """Make the block a job, or a part of the job that is under way. What it sets on the watch ends with it."""
    watch = _watch.get()
    if watch is None:
        with keeping(Watch(logging.getLogger("mdiq").warning)) as watch:
            yield watch
        return
    faster = watch.faster
    repeats = watch.repeats
    tasks = set(watch.steps)
    try:
        yield watch
    finally:
        watch.faster = faster
        watch.repeats = repeats
        for task in watch.steps.keys() - tasks:
            del watch.steps[task]


def report_progress(task: str, done: int, total: int) -> None:
    """Say that `done` of `total` steps of `task` are finished."""
    if (watch := _watch.get()) is not None:
        watch.step(task, done, total)


def _roughly(seconds: float) -> str:
    if seconds < 95:
        return f"about {round(seconds, -1):.0f} s"
    if seconds < 2 * 3600:
        return f"about {float(f'{seconds / 60:.1g}'):.0f} minutes"
    return "hours"
