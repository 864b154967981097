"""Handing conic problems to a solver: here, on threads, or through an executor."""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from mdiq._framework.solver import ConicProblem, ConicSolution, Solver, Status
from mdiq._memory import memory_limit
from mdiq._progress import report_progress
from mdiq._search.solving.blas import one_blas_thread

T = TypeVar("T")
Work = Callable[[Solver, ConicProblem], list[ConicSolution]]

# Problems of many rows go in jobs of few right-hand sides, which spread over the workers.
_LARGE_PER_JOB = 2
_LARGE_ROWS = 1000
# Up to this many variables, BLAS is faster on one thread.
_FEW_VARIABLES = 1000


def dispatch(
    solver: Solver, problems: Sequence[ConicProblem], executor: Executor | None, notes: list[str]
) -> list[ConicSolution]:
    """One solution for each right-hand side of each problem, in order."""
    jobs = [job for problem in problems for job in _split(problem, solver)]
    answers: dict[int, list[ConicSolution]] = {}
    trouble = None
    report_progress("solving", 0, len(jobs))
    with _pool(solver, jobs, executor) as (pool, work):
        if pool is not None:
            with closing(deliveries(pool, work, [(solver, job) for job in jobs])) as delivered:
                for index, answer in delivered:
                    if isinstance(answer, Exception):
                        trouble = f"{type(answer).__name__}: {answer}"
                    else:
                        answers[index] = answer
                    report_progress("solving", len(answers), len(jobs))
    if trouble:
        notes.append(f"The executor lost some jobs ({trouble}); they were solved in this process instead.")
    for index, job in enumerate(jobs):
        if index not in answers:
            answers[index] = solve_job(solver, job)
            report_progress("solving", len(answers), len(jobs))
    return [solution for index in range(len(jobs)) for solution in answers[index]]


def solve_job(solver: Solver, problem: ConicProblem) -> list[ConicSolution]:
    """What a worker runs. Only arrays and the solver travel, so workers need no measure installed."""
    try:
        with one_blas_thread() if len(problem.cost) <= _FEW_VARIABLES else nullcontext():
            solutions = list(solver.solve(problem))
        if len(solutions) != len(problem.offsets) or not all(isinstance(s, ConicSolution) for s in solutions):
            raise TypeError("`solve` must return one ConicSolution for each right-hand side")
    except Exception as error:
        failure = ConicSolution(Status.FAILED, message=f"{type(error).__name__}: {error}")
        return [failure] * len(problem.offsets)
    return solutions


def _split(problem: ConicProblem, solver: Solver) -> list[ConicProblem]:
    # Solvers carry state from one right-hand side to the next. Cutting the same way for any number of
    # workers makes every run give the same numbers.
    size = solver.sides_per_job if problem.matrix.shape[0] < _LARGE_ROWS else _LARGE_PER_JOB
    return [
        replace(problem, offsets=problem.offsets[i : i + size]) for i in range(0, len(problem.offsets), size)
    ]


@contextmanager
def _pool(
    solver: Solver, jobs: list[ConicProblem], executor: Executor | None
) -> Iterator[tuple[Executor | None, Work]]:
    """The executor, if any, and what it is to run for each job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(len(jobs), cores, int(memory_limit() / max(solver.memory(jobs[0]), 1)))
    if executor is not None or not solver.releases_gil or threads < 2:
        yield executor, partial(_solve_for, os.getpid())
        return
    interrupted = threading.Event()

    def solve_unless_interrupted(solver: Solver, problem: ConicProblem) -> list[ConicSolution]:
        # SCS hands Ctrl-C to the threads that are solving, which would go on to their next jobs.
        if interrupted.is_set():
            raise KeyboardInterrupt
        try:
            return solve_job(solver, problem)
        except KeyboardInterrupt:
            interrupted.set()
            raise

    pool = ThreadPoolExecutor(threads)
    try:
        with one_blas_thread():
            yield pool, solve_unless_interrupted
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _solve_for(caller: int, solver: Solver, problem: ConicProblem) -> list[ConicSolution]:
    """Solve for the process `caller`. Workers in other processes share the cores, so each takes one."""
    if os.getpid() == caller:
        return solve_job(solver, problem)
    with one_blas_thread():
        return solve_job(solver, problem)


def deliveries(
    pool: Executor, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
) -> Generator[tuple[int, T | Exception], None, None]:
    """Each call's position and its result, as they finish, or the error by which the pool lost it."""
    futures: dict[Future[T], int] = {}
    try:
        for index, arguments in enumerate(calls):
            try:
                futures[pool.submit(function, *arguments)] = index
            except Exception as error:
                yield index, error
        for future in as_completed(futures):
            try:
                answer: T | Exception = future.result()
            except Exception as error:
                answer = error
            yield futures[future], answer
    finally:
        for future in futures:
            future.cancel()
