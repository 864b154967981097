"""Checks shared by every table indexed `[a, b, x, y]`."""

from math import prod

import numpy as np

from mdiq._arrays import Array, first_index, real_array
from mdiq._errors import InputError
from mdiq._experiment.measurements import listed_outcomes
from mdiq._experiment.scenario import PARTY_NAMES, Scenario, name_pair
from mdiq._family_advice import advising, family_advice
from mdiq._memory import require_memory


def checked_table(scenario: Scenario, table: object, what: str, *, slack: float = 0.0) -> Array:
    """The table as floats: of the scenario's shape, not below `-slack`, and NaN only on whole pairs."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a mdiq.Scenario, not {type(scenario).__name__}")
    array = real_array(table, what)
    parties = scenario.parties
    if scenario.channel and array.ndim == 3:
        array = array[None] if scenario.measurements[1] else array[:, None]
    if array.ndim != 2 * parties or array.shape[parties:] != scenario.shape or not array.size:
        raise InputError(
            f"{what} have shape {array.shape}; this scenario needs {parties} outcome axes "
            f"followed by the input axes {scenario.shape}, as in [a, b, x, y]"
        )
    _require_outcomes(scenario, array, what, slack)
    if array.min() >= -slack and array.max() < np.inf:
        return array

    bad = (array < -slack) | np.isinf(array)
    if bad.any():
        index = first_index(bad)
        raise InputError(
            f"{what} must be finite and not negative, but entry {list(index)}, at input pair "
            f"{name_pair(scenario, index[parties:])}, is {array[index]:g}"
        )
    missing = np.isnan(array).reshape(-1, *scenario.shape)
    partly = np.asarray(missing.any(axis=0) & ~missing.all(axis=0))
    if partly.any():
        raise InputError(
            f"{what} at input pair {name_pair(scenario, first_index(partly))} are NaN for some outcomes only; "
            "NaN marks a whole pair as unmeasured, and an outcome that never fired is 0"
        )
    if missing.all():
        raise InputError(f"{what} are all NaN: no input pair was measured")
    return array


def _require_outcomes(scenario: Scenario, array: Array, what: str, slack: float) -> None:
    """Refuse outcomes that a party's measurements do not have."""
    for party, device in enumerate(scenario.measurements):
        if device is None:
            continue
        listed, name = listed_outcomes(device), PARTY_NAMES[party]
        if array.shape[party] != len(listed):
            raise InputError(
                f"{what} have {array.shape[party]} outcomes for party {name}, but its settings have {len(listed)}"
            )
        own = np.moveaxis(array, (party, scenario.parties + party), (0, 1)).reshape(*listed.shape, -1)
        if (stray := ~listed & (own > slack).any(axis=2)).any():
            outcome, setting = first_index(stray)
            raise InputError(
                f"{what} are not 0 at outcome {outcome} of party {name}'s setting {device.settings[setting]!r}, "
                f"which has only {len(device.outcomes[setting])}"
            )


def checked_probabilities(scenario: Scenario, table: object, what: str) -> Array:
    """Like `checked_table`, but refusing what can only be counts or rates."""
    array = checked_table(scenario, table, what, slack=1e-9)
    totals = pair_totals(array)[measured_pairs(array)]
    # Regularising a few counts can push the totals above 1, but not this far.
    if totals.mean() > 1.2 or totals.min() > 1.05:
        raise InputError(
            f"{what} must sum to at most 1 for each input pair, but these sum to {totals.mean():.4g} on average; "
            "put counts in a mdiq.Counts, which mdiq.certify takes"
        )
    return array


def require_room(scenario: Scenario, table: Array) -> None:
    """Refuse a table whose operators, one for each outcome, will not fit in memory."""
    outcomes, side = prod(table.shape[: scenario.parties]), prod(scenario.dims)
    with advising(family_advice_for(scenario)):
        require_memory(
            64.0 * (outcomes * side**2 + table.size) + 1000.0 * side**2,
            f"{outcomes} outcomes of dimension {side}",
            "Merge outcomes or leave some out",
        )


def family_advice_for(scenario: Scenario) -> str:
    """`family_advice`, unless the families do not take this kind of experiment."""
    if scenario.channel or (scenario.parties > 2 and not all(scenario.measurements)):
        return ""
    return family_advice(scenario.dims)


def measured_pairs(table: Array) -> Array:
    """The mask `[x, y]` of the pairs that a checked table holds."""
    return np.asarray(~np.isnan(table[(0,) * (table.ndim // 2)]))


def pair_totals(table: Array) -> Array:
    """The sum over outcomes, indexed `[x, y]`."""
    return np.asarray(table.sum(axis=tuple(range(table.ndim // 2))))


def to_rows(table: Array, pairs: Array) -> Array:
    """One row for each outcome, one column for each pair in the mask."""
    rows = table.reshape(-1, pairs.size)
    return rows if pairs.all() else rows[:, pairs.ravel()]


def from_rows(rows: Array, pairs: Array, outcomes: tuple[int, ...], fill: float) -> Array:
    """The inverse of `to_rows`, with `fill` at the other pairs."""
    if pairs.all():
        return rows.reshape(outcomes + pairs.shape)
    table = np.full((len(rows), pairs.size), fill)
    table[:, pairs.ravel()] = rows
    return table.reshape(outcomes + pairs.shape)
