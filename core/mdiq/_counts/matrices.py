"""From a coincidence matrix for each basis to records."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from mdiq._arrays import Array, real_array
from mdiq._counts.records import Layout, Records, brief, raw_counts, shots_of
from mdiq._errors import InputError


def holds_matrix(recorded: Any) -> bool:
    """Whether a setting holds numbers, and not bit strings."""
    if isinstance(recorded, list | tuple):
        return bool(recorded) and not isinstance(recorded[0], str)
    if isinstance(recorded, np.ndarray):
        return recorded.size > 0 and not isinstance(recorded.flat[0], str)
    return sparse.issparse(recorded) or hasattr(recorded, "columns")


def qudit_records(settings: Mapping[Any, Any], exposure: Any) -> tuple[Layout, Records]:
    """The layout and the records, with the bases in their given order."""
    names = tuple(map(str, settings))
    if len(set(names)) < len(names):
        raise InputError("two bases have the same name")
    cells = [_cells(name, recorded) for name, recorded in zip(names, settings.values(), strict=True)]
    side = cells[0].shape[0]
    for name, matrix in zip(names, cells, strict=True):
        if matrix.shape[0] != side:
            raise InputError(
                f"the matrices are unequal: that of {brief(names[0])} has the side {side}, "
                f"and that of {brief(name)} has {matrix.shape[0]}"
            )
    relative = None
    if exposure is not None:
        stated = zip(settings, cells, strict=True)
        relative = np.concatenate(
            [_exposure(exposure, key, side)[cell.row, cell.col] for key, cell in stated]
        )
    records = Records(
        np.repeat(np.arange(len(names), dtype=np.int32), [matrix.nnz for matrix in cells]),
        np.concatenate([np.column_stack([matrix.row, matrix.col]) for matrix in cells]).astype(np.int32),
        np.concatenate([matrix.data for matrix in cells]),
        relative,
    )
    return Layout((side, side), names, shots_of(names, records)), records


def _cells(name: str, recorded: Any) -> sparse.coo_array:
    """The cells that have events, row after row."""
    what = f"the matrix of {brief(name)}"
    if not holds_matrix(recorded):
        raise InputError(f"the setting {brief(name)} holds no matrix, though others do")
    if not sparse.issparse(recorded):
        try:
            recorded = np.asarray(recorded)
        except ValueError:
            raise InputError(f"{what} is ragged: its rows have unequal lengths") from None
        if recorded.dtype.kind not in "iuf":
            recorded = real_array(recorded, what)
    if recorded.ndim == 1:
        raise InputError(f"{what} is one list of numbers. Diagonals alone prove nothing: give all its cells")
    if recorded.ndim != 2 or not 2 <= recorded.shape[0] == recorded.shape[1]:
        raise InputError(
            f"{what} must be square, with a side of at least 2, and has the shape {recorded.shape}"
        )
    if sparse.issparse(recorded):
        listed = sparse.coo_array(recorded, copy=True)
        listed.sum_duplicates()
        listed.eliminate_zeros()
        rows, columns = listed.coords
        values = listed.data
    else:
        rows, columns = np.nonzero(recorded)
        values = recorded[rows, columns]
    counts = raw_counts(values, lambda index: f"row {rows[index] + 1}, column {columns[index] + 1} in {what}")
    return sparse.coo_array((counts, (rows, columns)), shape=recorded.shape)


def _exposure(stated: Any, key: object, side: int) -> Array:
    """A basis's exposure, over its least."""
    what = f"the exposure of {brief(key)}"
    if isinstance(stated, Mapping) and key not in stated:
        raise InputError(f"{what} is missing")
    values = real_array(stated[key] if isinstance(stated, Mapping) else stated, what)
    if values.shape not in ((), (side, side)) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{what} must be a matrix of side {side}, whose numbers are positive and finite")
    return np.broadcast_to(values / values.min(), (side, side))
