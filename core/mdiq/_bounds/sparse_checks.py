"""Signs of a mistake in sparse counts. They are heuristic, and none can raise a bound.

Measuring cannot widen the angle arccos(sqrt(F)) between two states. So an event that has the chance t in the target has
at most cos(arccos(sqrt(t)) - arccos(sqrt(F)))^2 in a state of fidelity F, or 1 if that angle is negative.
"""

import numpy as np
from scipy import special

from mdiq._arrays import Array
from mdiq._counts.records import brief
from mdiq._counts.sparse import SparseCounts, layout_of, records_of
from mdiq._errors import InputError

_IMPLAUSIBLE = 1e-12
# Two matrices with fewer events than this could be equal by chance.
_FEWEST_EVENTS = 100


def contradicted_setting(counts: SparseCounts, fidelity: float, likeliest: Array | float) -> str | None:
    """A setting whose commonest outcome is too common for this fidelity. Raise if its basis change is missing."""
    layout = layout_of(counts)
    records = records_of(counts)
    if records.exposure is not None:
        return None
    firsts = np.searchsorted(records.settings, np.arange(len(layout.names)))
    lasts = np.append(firsts[1:], len(records.settings)) - 1

    def too_common(events: Array, chance: Array | float) -> Array:
        angle = np.arccos(np.sqrt(np.minimum(chance, 1))) - np.arccos(np.sqrt(fidelity))
        most = np.cos(np.maximum(angle, 0)) ** 2
        return np.asarray(special.betainc(events, layout.shots - events + 1, most) < _IMPLAUSIBLE)

    if layout.letters is not None:
        # The records are in order, so a setting's first may be 0...0, and its last 1...1.
        ones = np.packbits(np.ones(len(layout.dims), dtype=bool))
        has_both = ~records.outcomes[firsts].any(axis=1) & (records.outcomes[lasts] == ones).all(axis=1)
        rarer = np.minimum(records.counts[firsts], records.counts[lasts])
        if (unrotated := has_both & too_common(rarer, likeliest)).any():
            raise InputError(
                f"the setting {brief(layout.names[unrotated.argmax()])} gives 0...0 and 1...1 far more often than the "
                "target can. It seems to have been measured in Z: check its basis change"
            )
    contradicted = too_common(np.maximum.reduceat(records.counts, firsts), likeliest)
    return layout.names[contradicted.argmax()] if contradicted.any() else None


def require_distinct_matrices(counts: SparseCounts) -> None:
    """Refuse a noisy matrix that stands twice. Ideal ones, with a flat diagonal, may be equal."""
    layout = layout_of(counts)
    records = records_of(counts)
    if layout.letters is not None or len(np.unique(layout.shots)) == len(layout.shots):
        return
    starts = np.searchsorted(records.settings, np.arange(1, len(layout.names)))
    seen: dict[bytes, str] = {}
    matrices = zip(
        layout.names, np.split(records.outcomes, starts), np.split(records.counts, starts), strict=True
    )
    for name, cells, events in matrices:
        first = seen.setdefault(cells.tobytes() + events.tobytes(), name)
        on_diagonal = events[cells[:, 0] == cells[:, 1]]
        is_noisy = len(on_diagonal) > 0 and np.ptp(on_diagonal) > 1
        if first != name and is_noisy and events.sum() >= _FEWEST_EVENTS:
            raise InputError(
                f"the matrices of {brief(first)} and {brief(name)} are equal, noise and all. One basis that is "
                "listed twice would fake entanglement"
            )
