"""From the variables of an array file to `Counts`."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mdiq._arrays import Array, real_array
from mdiq._counts.counts import Counts
from mdiq._errors import InputError
from mdiq._experiment.scenario import MAX_PARTIES, Scenario
from mdiq._experiment.tables import pair_totals
from mdiq._framework.reader import Table
from mdiq._reading.column_names import INPUT_ROLES, is_aside, is_clock, names_intensity, role_of
from mdiq._reading.labels import clean_label
from mdiq._reading.limits import check_shape, check_table
from mdiq._reading.matching import match_inputs, scenario_for
from mdiq._reading.messages import column_option, listed, located, option, parsing, quoted
from mdiq._reading.numbers import cell_text
from mdiq._reading.request import Request

_OUTCOME_AXES, _INPUT_AXES = "abc", "xyz"


def array_counts(variables: Mapping[str, Any], request: Request) -> Counts:
    """Read counts `[a, b, x, y]`, with the variables `trials`, `exposure`, `x` and `y` where they exist."""
    name = _counts_name(variables, request)
    n = _in_usual_order(_numbers(variables, name), request)
    parties = n.ndim // 2
    roles = _companions(variables, name, ("trials", "exposure", *INPUT_ROLES[:parties]), request)
    label_names = [roles[role] for role in INPUT_ROLES if role in roles]
    request.facts["variables"] = "; ".join(
        f"{role}: {quoted(used)}" for role, used in {"counts": name, **roles}.items()
    )
    check_table(n.shape[:parties], n.shape[parties:])
    outcomes = [[str(index) for index in range(size)] for size in n.shape[:parties]]
    scenario, order = _inputs(variables, label_names, n.shape, outcomes, request)
    check_table(n.shape[:parties], scenario.shape)
    if not all(scenario.measurements):
        _require_no_hidden_intensity(variables, name, request)

    def arranged(values: Array) -> Array:
        table = np.full(values.shape[:-parties] + scenario.shape, np.nan)
        table[np.ix_(*map(np.arange, values.shape[:-parties]), *order)] = values
        return table

    amounts = {}
    for role in roles.keys() & {"trials", "exposure"}:
        values = _numbers(variables, roles[role])
        # The inputs run in the same order here as in the counts. MATLAB drops last axes of length 1.
        letters = [letter for letter in _letters(request) if letter in _INPUT_AXES]
        if letters and values.size > 1 and values.ndim <= parties:
            values = values.reshape(values.shape + (1,) * (parties - values.ndim)).transpose(
                np.argsort(letters)
            )
        if values.size != 1 and values.shape != n.shape[parties:]:
            raise InputError(f"{quoted(roles[role])} has shape {values.shape}, not {n.shape[parties:]}")
        amounts[role] = arranged(
            np.broadcast_to(values.flat[0] if values.size == 1 else values, n.shape[parties:])
        )
    if not request.axes:
        request.notices.append(
            f"The axes {n.shape} were taken as outcomes first, then inputs, as in [a, b, x, y]; "
            f"{option('axes')} gives another order."
        )
    if not amounts and request.trials is None and request.exposure is None:
        _require_no_hidden_exposure(variables, name, n, request)
    if ignored := sorted(variables.keys() - {name, *roles.values()}):
        request.notices.append(f"{quoted(name)} was read; ignored variables: {listed(map(quoted, ignored))}.")
    # An array's outcomes have no labels, and are in the order of the described ones.
    labels = None if any(scenario.measurements) else outcomes
    table = arranged(n)
    if scenario.channel and scenario.measurements[1] and table.shape[1] == 1:
        table = table.swapaxes(0, 1)
    return request.counts(scenario, table, labels, **amounts)


def column_table(variables: Mapping[str, Any], request: Request) -> Table | None:
    """The table that the variables form, if none is a table of counts itself and each is a column."""
    shapes = {name: tuple(variable.shape) for name, variable in variables.items()}
    if request.axes or any(len(shape) > 2 for shape in shapes.values()):
        return None
    inside = [name for name in shapes if request.variable in (None, _group(name))]
    inputs = [
        name for name in inside if (_stated_role(name, request) or role_of(_leaf(name))) == INPUT_ROLES[0]
    ]
    if len(inputs) != 1:
        return None
    length = len(_labels(variables[inputs[0]]))
    names = [
        name
        for name in inside
        if _group(name) == _group(inputs[0]) and shapes[name] in ((length,), (length, 1), (1, length))
    ]
    if len(names) < 3:
        return None
    columns = {name: _labels(variables[name]) for name in names}
    for name in (name for name in _beside(variables, inputs[0]) if name not in names):
        single = math.prod(shapes[name]) == 1
        own = name in inside and _owner(name) in (None, _group(inputs[0]), *names)
        amount = own and single and role_of(_leaf(name)) in ("trials", "exposure")
        # A single value holds for every row. An intensity must reach the table's checks, whatever its shape.
        if amount or names_intensity(_leaf(name)):
            columns[name] = (_labels(variables[name]) if single else [""]) * length
    if ignored := sorted(variables.keys() - columns.keys()):
        request.notices.append(f"Ignored variables: {listed(map(quoted, ignored))}.")
    # Several datasets may carry the same attribute.
    distinct = dict.fromkeys((_leaf(name), *cells) for name, cells in columns.items())
    return Table(lambda: enumerate(zip(*distinct, strict=True)))


def _leaf(name: str) -> str:
    """A variable's name without its struct or group, or the dataset whose attribute it is."""
    return re.split(r"[./@]", name)[-1]


def _owner(name: str) -> str | None:
    """The dataset whose attribute a variable is, as `run/counts` is for `run/counts@trials`."""
    return name.rpartition("@")[0] if name.endswith("@" + _leaf(name)) else None


def _group(name: str) -> str:
    """The struct or group in which a variable stands, or its dataset does."""
    return re.sub(r"[./]?[^./]*$", "", name if (owner := _owner(name)) is None else owner, count=1)


def _stated_role(name: str, request: Request) -> str | None:
    stated = {wanted: role for role, names in request.columns.items() for wanted in names}
    return stated.get(name) or stated.get(f"{_group(name)}/{_leaf(name)}") or stated.get(_leaf(name))


def _letters(request: Request) -> str:
    return re.sub(r"[\s,\[\]]", "", str(request.axes or "").lower())


def _in_usual_order(n: Array, request: Request) -> Array:
    """The counts as `[a, b, x, y]`, from the axes in the stated order."""
    if letters := _letters(request):
        parties = sum(letter in _INPUT_AXES for letter in letters)
        usual = _OUTCOME_AXES[:parties] + _INPUT_AXES[:parties]
        valid = (
            parties > 1
            and set(usual[parties:]) <= set(letters) <= set(usual)
            and len(set(letters)) == len(letters)
        )
        if not valid or n.ndim > len(letters):
            raise InputError(
                f"{option('axes')} must give each axis of {n.shape} its own letter, as in 'xyab' or 'axy'"
            )
        # MATLAB drops last axes of length 1, and a party with one outcome needs no axis.
        letters += "".join(letter for letter in usual if letter not in letters)
        n = n.reshape(n.shape + (1,) * (len(usual) - n.ndim)).transpose(
            [letters.index(letter) for letter in usual]
        )
    n = n[:, None] if n.ndim == 3 else n
    if n.ndim % 2 or not 2 <= n.ndim // 2 <= MAX_PARTIES or not n.size:
        raise InputError(
            f"the counts have shape {n.shape}, not [a, b, x, y]; name their axes with {option('axes')}"
        )
    return n


def _counts_name(variables: Mapping[str, Any], request: Request) -> str:
    wanted = request.variable or next(iter(request.columns.get("count", ())), None)
    # The only array of an .npy file has no name of its own.
    if wanted in variables or list(variables) == ["counts"]:
        return str(wanted) if wanted in variables else "counts"
    inside = [name for name in variables if wanted is None or wanted in (_leaf(name), _group(name))]
    fewest = 2 if request.axes else 3
    found = [name for name in inside if len(variables[name].shape) >= fewest or len(inside) == 1]
    found = [name for name in found if role_of(_leaf(name)) == "count"] or [
        name for name in found if math.prod(variables[name].shape) > 1 or len(found) == 1
    ]
    if len(found) != 1:
        shapes = listed(f"{quoted(name)} {variable.shape}" for name, variable in variables.items())
        raise InputError(
            f"choose the array of counts [a, b, x, y] with {option('variable')}; there are {shapes}"
        )
    return found[0]


def _beside(variables: Mapping[str, Any], counts: str) -> list[str]:
    """The other variables of the counts' own struct or group, and of those around it."""
    return [
        name
        for name in sorted(variables)
        if name != counts and (not _group(name) or counts.startswith(name[: len(_group(name)) + 1]))
    ]


def _companions(
    variables: Mapping[str, Any], counts: str, wanted: tuple[str, ...], request: Request
) -> dict[str, str]:
    """The variable for each of the wanted roles that has one."""
    roles: dict[str, str] = {}
    for name in _beside(variables, counts):
        # The trials that are noted on another dataset are that dataset's.
        if _owner(name) not in (None, counts) and not any(
            name in names for names in request.columns.values()
        ):
            continue
        if (role := _stated_role(name, request)) is None:
            role = role_of(_leaf(name).removesuffix("_labels").removeprefix("labels_"))
            role = (
                "" if role in request.columns and _is_variable(variables, request.columns[role][0]) else role
            )
        if role not in wanted or roles.setdefault(role, name) == name:
            continue
        if not np.array_equal(_loaded(variables[roles[role]]), _loaded(variables[name])):
            raise InputError(
                f"the variables {quoted(roles[role])} and {quoted(name)} could each be {role!r}; "
                f"name one {column_option('ignore')}"
            )
    for role in (request.columns.keys() & set(wanted)) - roles.keys():
        request.notices.append(
            f"{option('columns')} names {quoted(request.columns[role][0])}, which is no variable here."
        )
    return roles


def _is_variable(variables: Mapping[str, Any], name: str) -> bool:
    return name in variables or name in map(_leaf, variables)


def _require_no_hidden_intensity(variables: Mapping[str, Any], counts: str, request: Request) -> None:
    for name in _beside(variables, counts):
        surely = names_intensity(_leaf(name), surely=True)
        if surely or (names_intensity(_leaf(name)) and not _stated_role(name, request)):
            other = "remove it" if surely else f"name it {column_option('ignore')}"
            raise InputError(
                f"the variable {quoted(name)} suggests laser pulses, which must not pass for single photons. Save "
                f"a table with the columns mu_a and mu_b; or if it is no mean photon number, {other}"
            )


def _require_no_hidden_exposure(
    variables: Mapping[str, Any], counts: str, n: Array, request: Request
) -> None:
    totals = pair_totals(n)
    for name in _beside(variables, counts):
        harmless = is_aside(_leaf(name)) and not is_clock(_leaf(name))
        if (
            harmless
            or _stated_role(name, request) == "ignore"
            or sorted(variables[name].shape) != sorted(totals.shape)
        ):
            continue
        values = _loaded(variables[name])
        if values.dtype.kind not in "iuf":
            continue
        # A pair with no counts may have 0 or NaN for its exposure.
        positive = values[values > 0]
        if len(positive) >= np.count_nonzero(totals > 0) and len(np.unique(positive)) > 1:
            raise InputError(
                f"the variable {quoted(name)} differs between input pairs, and may tell how long or how often each "
                f"was tried. If so, give it {column_option('exposure')}; if not, name it as 'ignore'"
            )


def _numbers(variables: Mapping[str, Any], name: str) -> Array:
    with located(f"variable {quoted(name)}"):
        values = _loaded(variables[name])
        if values.dtype.kind not in "iufc":
            raise InputError(f"it holds {values.dtype}, not numbers")
        return real_array(values, "it")


def _inputs(
    variables: Mapping[str, Any],
    label_names: list[str],
    shape: tuple[int, ...],
    outcomes: list[list[str]],
    request: Request,
) -> tuple[Scenario, list[Array]]:
    """The scenario, and where in it each entry of each input axis belongs."""
    sizes = shape[len(shape) // 2 :]
    if not label_names:
        if request.inputs is None and request.experiment != "bell":
            raise InputError(
                f"an array has no labels; say which states its axes run over with {option('inputs')}"
            )
        indices = [dict.fromkeys(map(str, range(size)), "the array") for size in sizes]
        scenario = scenario_for(indices, outcomes, request)
        if sizes != scenario.shape:
            raise InputError(
                f"the counts have shape {shape}, but as [a, b, x, y] must end in {scenario.shape}; "
                f"{option('axes')} gives another order"
            )
        orders = "; ".join(dict.fromkeys(map(listed, scenario.labels)))
        request.notices.append(f"The inputs were taken in the order {orders}.")
        return scenario, [np.arange(size) for size in sizes]
    labels = [_labels(variables[name]) for name in label_names]
    if tuple(map(len, labels)) != sizes:
        raise InputError(
            f"the counts have shape {shape}, but {listed(map(quoted, label_names))} do not hold "
            "one label for each input of each party"
        )
    places = [
        dict.fromkeys(party, f"variable {quoted(name)}")
        for party, name in zip(labels, label_names, strict=True)
    ]
    scenario, positions = match_inputs(places, outcomes, request)
    order = [
        np.array([found[label] for label in party]) for party, found in zip(labels, positions, strict=True)
    ]
    if any(len(set(axis)) < len(axis) for axis in order):
        raise InputError(f"{listed(map(quoted, label_names))} list an input twice")
    return scenario, order


def _loaded(variable: Any) -> Array:
    check_shape(variable.shape)
    with parsing("array"):
        return np.asarray(variable)


def _labels(variable: Any) -> list[str]:
    # A MATLAB cell array wraps each label in an array of its own.
    entries = (np.ravel(entry).tolist() for entry in _loaded(variable).ravel())
    return [
        clean_label("".join(v.decode("latin-1") if isinstance(v, bytes) else cell_text(v) for v in e))
        for e in entries
    ]
