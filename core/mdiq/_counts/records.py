"""The parts of sparse counts: the settings, and the outcomes that occurred."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdiq._arrays import Array, Dims
from mdiq._counts.counts import MAX_COUNT
from mdiq._errors import InputError


@dataclass(frozen=True, eq=False)
class Layout:
    """What a family is told of sparse counts before it chooses a method. It holds no outcomes.

    Attributes:
        dims: Each party's dimension.
        names: The settings, as text.
        shots: The number of events of each setting.
        letters: For qubits, `[setting, qubit]`: `b"I"`, `b"X"`, `b"Y"` or `b"Z"`, and `b"?"` throughout an angle.
            None for matrices.
        angles: For qubits, the angle at which a setting measured all on the equator, or else NaN. All X is 0, and all
            Y is pi/2. None for matrices.
    """

    dims: Dims
    names: tuple[str, ...]
    shots: Array
    letters: Array | None = None
    angles: Array | None = None


@dataclass(frozen=True, eq=False)
class Records:
    """Each distinct outcome of each setting, in ascending order.

    Attributes:
        settings: The index of each record's setting.
        outcomes: Its row and column in a matrix; or its bits, packed eight to a byte.
        counts: How often it occurred, which is at least once.
        exposure: For matrices, that of its cell, over the least in its matrix; None if none was stated.
    """

    settings: Array
    outcomes: Array
    counts: Array
    exposure: Array | None = None


def raw_counts(values: Sequence[Any] | Array, place: Callable[[int], str]) -> Array:
    """The values as whole numbers. `place` names the one at a flat index."""
    try:
        numbers = np.asarray(values)
    except ValueError:
        numbers = np.asarray(values, dtype=object)
    if numbers.dtype.kind not in "iuf" or (isinstance(values, list) and numbers.ndim > 1):
        flat = values if isinstance(values, list) else numbers.ravel().tolist()
        index = next((i for i, value in enumerate(flat) if type(value) not in (int, float)), None)
        if index is not None:
            raise InputError(f"{place(index)} has {flat[index]!r:.40} for its count, which is not a number")
        raise InputError("there are more than 2^53 counts")
    raw = "Give the raw counts: mitigated, background-subtracted or normalised ones can fake entanglement"
    faults = {f"is negative. {raw}": numbers < 0}
    if numbers.dtype.kind == "f":
        faults["is missing or not finite. Every cell must be measured"] = ~np.isfinite(numbers)
        faults[f"is not a whole number. {raw}"] = numbers != np.floor(numbers)
    for fault, where in faults.items():
        if where.any():
            index = int(where.argmax())
            raise InputError(f"the count {numbers.flat[index]:.12g} of {place(index)} {fault}")
    if numbers.sum(dtype=float) > MAX_COUNT:
        raise InputError("there are more than 2^53 counts")
    return numbers.astype(np.int64, copy=False)


def shots_of(names: Sequence[str], records: Records) -> Array:
    """Each setting's number of events."""
    shots = np.bincount(records.settings, records.counts, len(names))
    if not shots.all():
        raise InputError(f"the setting {brief(names[int(shots.argmin())])} has no counts")
    return shots


def brief(text: object) -> str:
    """A setting or a bit string, as a message quotes it."""
    return repr(text[:30] + "..." if isinstance(text, str) and len(text) > 40 else text)[:60]
