"""Watching over the search for witnesses: how long it will take, and what to do instead if it is slow or refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod

from mdiq._experiment.tables import family_advice_for
from mdiq._family_advice import advising
from mdiq._progress import watched
from mdiq._search.solving.cost import first_order_seconds
from mdiq._search.witnesses.candidate import Task

# A sequential test trains up to eight witnesses, and skips the more of them the dearer they are.
_FITS_IN_SEQUENCE = 4
# Compiling a cone, for each entry of its operator.
_SECONDS_PER_ENTRY = 1e-4
# The program for incomplete data has a block for the operator, and two or more for the measure.
_FEWEST_BLOCKS = 3


@contextmanager
def watching(task: Task, *, sequential: bool = False) -> Iterator[None]:
    """Say at once if the block's work on the task will take long, show its progress, and name other ways."""
    family = family_advice_for(task.model.scenario)
    with watched() as watch, advising(family):
        watch.faster = " ".join(filter(None, [family, *_lower_levels(task)]))
        watch.repeats = _FITS_IN_SEQUENCE if sequential else 1
        watch.expect(_least_seconds(task, watch.repeats))
        yield


def _lower_levels(task: Task) -> Iterator[str]:
    quantity = task.quantity
    if quantity.level not in (None, 1):
        yield f"A `level` (--level) below {quantity.level} is faster, and may prove less."
    if not quantity.separable.is_ppt:
        yield "With `separable` (--separable) set to dps1 it is faster, and may prove less."


def _least_seconds(task: Task, fits: int) -> float:
    """The time for one operator, from its size alone. If that is large, even setting up its program takes long."""
    model = task.model
    side = prod(task.quantity.dims)
    cells = prod(model.outcomes) // prod(model.operators) * int(model.pairs.sum())
    seconds = _SECONDS_PER_ENTRY * side**2
    if task.quantity.space is None and cells < side**2:
        # About half the entries of the design matrix are zero.
        seconds += fits * first_order_seconds([side] * _FEWEST_BLOCKS, cells * side**2 / 2, crawls=True)
    return seconds
