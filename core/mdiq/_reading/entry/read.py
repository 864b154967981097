"""The one way in for counts."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from mdiq._atomic import PathLike
from mdiq._counts.counts import Counts
from mdiq._errors import InputError
from mdiq._experiment.scenario import Scenario
from mdiq._reading.entry.sources import read_source
from mdiq._reading.layout.columns import stated_columns
from mdiq._reading.meaning.description import EXPERIMENTS
from mdiq._reading.meaning.request import UNMEASURED, ZERO, Columns, Request
from mdiq._reading.messages import option
from mdiq._reading.spelling.numbers import cell_text
from mdiq._reading.tallying.pulses import stated_means

if TYPE_CHECKING:
    from mdiq._counts.sparse import SparseCounts


class _Options(TypedDict, total=False):
    """The keywords of `read_counts`, for its overloads."""

    inputs: Scenario | PathLike | None
    columns: Columns | None
    trials: ArrayLike | None
    exposure: ArrayLike | Mapping[Any, ArrayLike] | None
    channel: bool
    sheet: str | None
    variable: str | None
    bit_order: str | None
    encoding: str | None
    decimal: str | None
    where: Mapping[str, Any] | None
    axes: str | None
    experiment: str | None
    fair_sampling: bool
    intensities: Mapping[str, float | Sequence[float]] | None
    absent_pairs: str | None
    zero_formulas: bool


@overload
def read_counts(source: Any, *, sparse: Literal[False] = False, **options: Unpack[_Options]) -> Counts: ...
@overload
def read_counts(source: Any, *, sparse: Literal[True], **options: Unpack[_Options]) -> "SparseCounts": ...
@overload
def read_counts(source: Any, *, sparse: bool, **options: Unpack[_Options]) -> "Counts | SparseCounts": ...
def read_counts(
    source: PathLike | Mapping[Any, Any] | Any,
    *,
    inputs: Scenario | PathLike | None = None,
    columns: Columns | None = None,
    trials: ArrayLike | None = None,
    exposure: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    channel: bool = False,
    sheet: str | None = None,
    variable: str | None = None,
    bit_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, Any] | None = None,
    axes: str | None = None,
    experiment: str | None = None,
    fair_sampling: bool = False,
    intensities: Mapping[str, float | Sequence[float]] | None = None,
    absent_pairs: str | None = None,
    zero_formulas: bool = False,
    sparse: bool = False,
) -> "Counts | SparseCounts":
    """Read counts from a file, a folder, a pandas frame or Qiskit's results.

    Whatever was assumed is in the result's `notices`; what is ambiguous is refused.

    Args:
        source: The path of a table, a workbook, arrays or count dictionaries, or of a folder with a table for
            each input pair; a pandas frame; a mapping from input pairs to count dictionaries or `BitArray`s;
            a Qiskit result whose circuits name their inputs; or the data of a Qiskit tomography experiment.
        inputs: A `Scenario`, the name of a built-in set, or an inputs file; for an analyser's angles,
            `"polariser"`, `"half-wave-plate"`, `"wave-plates"` (the light meets a quarter-wave and then a half-wave
            plate) or `"wave-plates-half-first"`. Known labels need none.
        columns: Column names, or numbers from 1, by role: `x`, `y`, `z`, `a`, `b`, `c` (or `x1`, ..., `a1`, ...),
            `count`, `trials`, `exposure`, `run`, `mu_a`, `mu_b`, `qwp_a`, `hwp_a`, `qwp_b`, `hwp_b` and `inputs`
            (for joined labels such as `HV`) take one; `outcomes` (of a wide table) and `ignore` a list.
        trials: Attempts for each pair, or `"complete"` if the data list every attempt. An array `[x, y]`
            follows the order of `inputs`.
        exposure: Relative duration or rate of each pair, given like `trials`.
        channel: The first input passes through a channel or memory and is then measured with the second.
        sheet: The name of the sheet, if several hold a table.
        variable: The name of the array of counts, if several could be it.
        bit_order: The party of each bit of a count dictionary's keys, from left to right, as in `"BBAA"`.
        encoding: The encoding of a text file with no byte-order mark.
        decimal: The decimal mark, `"."` or `","`, if the numbers do not show it.
        where: The rows to read: a value, or a list of values, by column. `block`, `sheet` and `file` are
            columns too.
        axes: The order of an array's axes, as in `"xyab"`; by default `"abxy"`.
        experiment: What is trusted: `"mdi"`, `"tomography"`, `"process"`, `"steering"` or `"bell"`. By default,
            what `inputs` or the format says, and otherwise `"mdi"`.
        fair_sampling: With a black box: assume that the listed events stand for all trials.
        intensities: The mean photon number for each label in the columns `mu_a` and `mu_b`, as in
            `{"signal": 0.4, "decoy": 0.1}`; or for each label, one mean for each party.
        absent_pairs: What the input pairs with no counts are: `"zero"` if all were tried and gave no event, or
            `"unmeasured"` if none was tried. Without it, a sparse table that lacks pairs gets no bound.
        zero_formulas: Every formula of a workbook that has no computed value is truly 0.
        sparse: Return `SparseCounts`: bit strings for each setting, or a matrix for each basis. `experiment` is then
            `"tomography"` by default, `exposure` is a matrix or one for each basis, and the roles in `columns` are
            `setting`, `bits`, `count`, `exposure` and `ignore`.

    Raises:
        InputError: The data are malformed or ambiguous.
        TooLargeError: The data exceed a stated limit.
    """
    # So far, the local names are just the arguments.
    request = checked_request(**locals())
    if not sparse:
        return read_source(source, request)
    from mdiq._reading.entry.sparse_sources import read_sparse

    return read_sparse(source, request)


def checked_request(source: Any, **options: Any) -> Request:
    """The arguments of `read_counts`, checked as far as they can be before anything is read."""
    for name, (first, second) in (("decimal", (".", ",")), ("absent_pairs", (ZERO, UNMEASURED))):
        if options[name] not in (None, first, second):
            raise InputError(f"{option(name)} must be {first!r} or {second!r}, not {options[name]!r}")
    if (experiment := options["experiment"]) not in (None, *EXPERIMENTS):
        raise InputError(
            f"{option('experiment')} must be one of {', '.join(EXPERIMENTS)}, not {experiment!r}"
        )
    for flag in ("fair_sampling", "zero_formulas", "sparse"):
        if not isinstance(options[flag], bool | np.bool_):
            raise InputError(f"{option(flag)} must be True or False")
    options["where"] = _stated_values(options["where"])
    options["columns"] = stated_columns(options["columns"], sparse=options.pop("sparse"))
    options["intensities"] = stated_means(options["intensities"])
    return Request(os.fspath(source) if isinstance(source, str | os.PathLike) else None, **options)


def _stated_values(where: object) -> dict[str, list[str]]:
    if not isinstance(where, Mapping | None):
        raise InputError(f"{option('where')} must map columns to values, as in {{'basis': 'xx'}}")
    return {
        str(column): list(
            map(cell_text, values if isinstance(values, list | tuple | set | range) else [values])
        )
        for column, values in (where or {}).items()
    }
