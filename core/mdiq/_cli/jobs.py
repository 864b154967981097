"""Running independent computations, so that one failure loses no other result."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from textwrap import shorten
from typing import Any, TypeVar

from mdiq._cli.terminal import explain
from mdiq._cli.workers import Workers
from mdiq._errors import MdiqWarning, PluginError
from mdiq._progress import report_progress
from mdiq._search.solving.dispatch import deliveries

T = TypeVar("T")

# Dask goes on to give a paragraph of advice.
_LONGEST_REASON = 200

# Warning filters and PICOS's models belong to a whole process, and a Dask worker may have many threads.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Why a job has no result."""

    message: str


def run_jobs(jobs: Sequence[Callable[..., T]], workers: Workers) -> Iterator[tuple[int, T | Failure]]:
    """Each job's position and outcome, as they finish. A job takes the keyword `executor`.

    Whole jobs go to the workers if there are enough to keep all busy. Otherwise their solves do.
    """
    left = dict(enumerate(jobs))

    def report() -> None:
        if len(jobs) > 1:
            report_progress("results", len(jobs) - len(left), len(jobs))

    report()
    if workers.executor is not None and len(jobs) >= max(workers.count, 2):
        for index, parcel in deliveries(workers.executor, _run_on_worker, [(job,) for job in jobs]):
            if isinstance(parcel, Exception):
                _warn(f"The workers lost some jobs ({_reason(parcel)}); they run in this process instead.")
            elif parcel is not None:
                finished, warned = parcel
                for message in warned:
                    _warn(message)
                del left[index]
                report()
                yield index, finished
    for index in list(left):
        try:
            outcome: T | Failure = left.pop(index)(executor=workers.executor)
        except Exception as error:
            outcome = Failure(explain(error))
        report()
        yield index, outcome


def without_executor(
    function: Callable[..., T], *arguments: Any, executor: Executor | None, **options: Any
) -> T:
    """Call a function that has no solves to hand out, as a job."""
    return function(*arguments, **options)


def _run_on_worker(job: Callable[..., T]) -> tuple[T | Failure, list[str]] | None:
    """The job's outcome and warnings, or None if this worker lacks a plugin that the command's process may have."""
    from threadpoolctl import threadpool_limits

    with (
        _one_at_a_time,
        threadpool_limits(1),
        ThreadPoolExecutor(1) as one_core,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", MdiqWarning)
        try:
            outcome: T | Failure = job(executor=one_core)
        except PluginError:
            return None
        except Exception as error:
            outcome = Failure(explain(error))
    return outcome, [str(warning.message) for warning in caught]


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())
    return type(error).__name__ + (f": {shorten(text, _LONGEST_REASON, placeholder=' ...')}" if text else "")


def _warn(message: str) -> None:
    warnings.warn(message, MdiqWarning, stacklevel=1)
