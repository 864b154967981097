"""Noticing sparse counts that contradict their own bound. This is heuristic, and cannot raise one.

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
