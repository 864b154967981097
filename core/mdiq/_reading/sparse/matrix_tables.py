"""The matrix in a text file or a sheet. Its labels are taken off, and never read as counts."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, dropwhile
from typing import TypeVar

import numpy as np

from mdiq._arrays import Array
from mdiq._errors import InputError
from mdiq._framework.reader import Table
from mdiq._reading.files import File
from mdiq._reading.layout.parts import Sheet
from mdiq._reading.layout.rows import (
    SPREADSHEET_ERROR,
    Merged,
    Row,
    is_comment,
    read_head,
    text_rows,
    written,
)
from mdiq._reading.meaning.request import Request
from mdiq._reading.messages import quoted
from mdiq._reading.spelling.column_names import counts_something_else
from mdiq._reading.spelling.labels import means_missing, names_a_summary, trimmed
from mdiq._reading.spelling.numbers import Numbers, signed_number

T = TypeVar("T")

# A point that does not stand before just three digits is a decimal point.
_DECIMAL_POINT = re.compile(r"\.(?!\d{3}(?!\d))|(?<!\d)0\.")
# So many counts are never evenly spaced, or alike along both edges, by chance.
_MANY_LABELS = 8


def sheet_matrix(sheet: Sheet, request: Request) -> Array | None:
    """The numbers of a sheet, with NaN for a blank; None if it holds none."""
    is_text = sheet.file is not None and sheet.readings[0].delimiter is not None
    if is_text and request.decimal != "," and (plain := _plain_numbers(sheet.file)) is not None:  # type: ignore[arg-type]
        return plain
    table = max(sheet.readings, key=_numbers_in_a_row) if is_text else sheet.readings[0]
    rows = [(number, cells) for number, cells in text_rows(table) if written(cells) and not is_comment(cells)]
    if all(_is_heading(row) for row in rows):
        return None
    body = _without_labels(rows)
    if body != rows:
        request.notices.append(
            "Titles and labels were left out, and rows and columns were taken in the order in which they stand."
        )
    width = max(len(cells) for _, cells in body)

    def read(numbers: Numbers) -> Array:
        matrix = np.full((len(body), width), np.nan)
        for values, (number, cells) in zip(matrix, body, strict=True):
            if any(isinstance(cell, Merged) for cell in cells):
                raise InputError(f"row {number} has merged cells among its counts")
            values[: len(cells)] = [numbers.read(cell, number, str(i)) for i, cell in enumerate(cells, 1)]
        return matrix

    return with_settled_numbers(read, table, request)


def with_settled_numbers(read: Callable[[Numbers], T], table: Table, request: Request) -> T:
    """What `read` makes of a table, with the decimal mark that its numbers show."""
    numbers = Numbers(request.decimal, zero_formulas=request.zero_formulas)
    result = read(numbers)
    if numbers.settle(comma_separated=table.delimiter == ",", notices=request.notices):
        return result
    return read(Numbers(",", zero_formulas=request.zero_formulas))


def require_only_counts(matrix: Array) -> None:
    """Refuse a square of numbers whose edges look like labels or totals, which would shift or add outcomes."""
    if len(matrix) < 3:
        return
    top = matrix[0, 1:].astype(float)
    side = matrix[1:, 0].astype(float)
    if len(top) >= _MANY_LABELS:
        labelled = _are_labels(top, side) or _step(top) or _step(side)
    else:
        # Few counts can look like labels by chance, but a corner is small, and a first count is large.
        labelled = _are_labels(top, side) and matrix[0, 0] <= max(top.max(), side.max(), len(matrix))
    if labelled:
        raise InputError(
            "its first row or column looks like labels; remove them, or leave the corner blank in a table. If "
            "they are counts, pass the matrices to mdiq.SparseCounts"
        )
    for rows in (matrix[1:], matrix.T[1:]):
        if np.count_nonzero(rows[:, -1]) > 1 and (rows[:, -1] == rows[:, :-1].sum(axis=1)).all():
            raise InputError("its last row or column is the sum of the others; remove the totals")


def _step(values: Array) -> float:
    """The distance between evenly spaced values; 0 for others."""
    steps = np.diff(values)
    return abs(float(steps[0])) if len(steps) and np.allclose(steps, steps[0], rtol=1e-9, atol=0) else 0


def _are_labels(top: Array, side: Array) -> bool:
    """Whether the numbers along both edges are evenly spaced, or are the same distinct ones."""
    steps = [_step(top), _step(side)]
    if len(top) <= 2:
        return min(steps) > 0 and max(steps) <= 2
    return min(steps) > 0 or (len(set(top)) == len(top) and set(top) == set(side))


def _plain_numbers(file: File) -> Array | None:
    """The quick way through a file that holds only numbers with one reading each; None for any other."""
    lines = dropwhile(lambda line: not line.strip() or line.startswith("#"), file.lines())
    first = next(lines, "")
    delimiter = next((mark for mark in "\t;,|" if mark in first), None)
    kind = np.float64 if _DECIMAL_POINT.search(first) else np.int64
    # Older versions of NumPy only warn when they cut 0.5 to 0.
    with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
        return np.loadtxt(chain([first], lines), kind, delimiter=delimiter, ndmin=2)
    return None


def _numbers_in_a_row(table: Table) -> int:
    """The most numbers that a reading finds in one of its first rows."""
    rows = [cells for _, cells in read_head(table).rows if written(cells) and not is_comment(cells)]
    return max((int(np.isfinite(_values(cells)).sum()) for cells in rows[:10]), default=0)


def _values(cells: Sequence[str]) -> Array:
    return np.array([signed_number(cell) for cell in cells])


def _is_text(cell: str) -> bool:
    """Whether a cell holds words, and neither a number nor what stands for a lost one."""
    text = trimmed(cell)
    is_lost = not text or means_missing(text) or SPREADSHEET_ERROR.fullmatch(text)
    return not is_lost and bool(np.isnan(signed_number(text)))


def _is_heading(row: Row) -> bool:
    return all(map(_is_text, written(row[1])))


def _without_labels(rows: list[Row]) -> list[Row]:
    """The rows without titles, blank margins, and labels along the top and the side."""
    body = list(dropwhile(_is_heading, rows))
    labels = [cell for _, cells in rows[: len(rows) - len(body)][-1:] for cell in written(cells)]
    filled = [i for _, cells in body for i, cell in enumerate(cells) if trimmed(cell)]
    columns = slice(min(filled), max(filled) + 1)
    body = [(number, cells[columns]) for number, cells in body]
    top = body[0][1]
    if len(body) > 2 and len(top) == len(body[1][1]) - 1 == len(body) - 1:
        # Where spaces separate the cells, a blank corner leaves no trace.
        top = ["", *top]
    side = ["".join(cells[:1]) for _, cells in body]
    has_corner = len(top) == len(side) and np.isnan(signed_number(top[0]))
    if has_corner and _are_labels(_values(top[1:]), _values(side[1:])):
        _require_one_order(_values(top[1:]), _values(side[1:]))
        body = [(number, cells[1:]) for number, cells in body[1:]]
    elif all(map(_is_text, side)):
        labels += side
        body = [(number, cells[1:]) for number, cells in body]
    elif any(map(_is_text, top[:1])):
        raise InputError(
            f"row {body[0][0]} starts with {quoted(top[0])}, which is no count, and the numbers along the top and down "
            "the side are not the labels of a square matrix"
        )
    for label in labels:
        if names_a_summary(label) or counts_something_else(label):
            raise InputError(f"the label {quoted(label)} marks numbers that are no coincidences; remove them")
    return body


def _require_one_order(top: Array, side: Array) -> None:
    if set(top) == set(side) and list(top) not in (list(side), list(side[::-1])):
        raise InputError(
            "the labels along the top and down the side stand in different orders; sort them alike"
        )
