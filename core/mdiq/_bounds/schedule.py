"""In which blocks a sequential test meets the counts, and what that lets it assume.

| counts                    | blocks              | the trials must be            |
| a table                   | dealt at random     | independent, and all alike    |
| a table, random settings  | dealt at random     | independent                   |
| a log, random settings    | in recorded order   | nothing in particular         |
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mdiq._arrays import Array
from mdiq._bounds.protocol import Protocol
from mdiq._counts.counts import Counts, event_log, logged_cells, totals_given
from mdiq._errors import InputError
from mdiq._memory import require_memory
from mdiq._statistics.dealing import cut_in_order, deal, deal_drawn
from mdiq._statistics.sampling import Sample

# Every block needs trials of every setting, so a setting with fewer than this is left out if the others have far more.
_STARVED = 8
# Settings are taken not to have been drawn at random if chance would give their pattern less often than this.
_IMPLAUSIBLE = 1e-7
# A device can choose how many conclusive events there are. So a log is cut to a length of three significant bits,
# and alpha is shared among all such lengths up to 2^33.
_HORIZON_BITS, _HORIZONS, _LONGEST = 3, 128, 2**33 - 1
# Conclusive events repeat a setting this many times as often, or as seldom, as chance only if they were not drawn.
_REPEAT_FACTOR = 3
# The blocks, their bets and the witnesses take about this much for each cell of the table.
_BYTES_PER_CELL = 600.0
# Where the chance of drawing every setting would leave less of alpha than this, the ordinary test is taken.
_LEAST_SHARE = 0.5
# Its proof needs a fixed number of trials. Where a device chooses that, every setting must be as good as certain.
_LEAST_SHARE_IF_OPEN_ENDED = 1 - 1e-6

_TOO_EVEN = "The settings' trials are too even to have been drawn independently"
_TOO_FEW = "There are too few trials to be sure of drawing every setting"


@dataclass(frozen=True, eq=False)
class Schedule:
    """The blocks, at a mask of settings.

    Attributes:
        miss_rate: What the test may spend.
        robust_to: Which of "drift" and "memory" the bound then allows for.
    """

    blocks: list[Sample]
    miss_rate: float
    robust_to: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def usable_settings(sample: Sample, protocol: Protocol) -> Array:
    """The mask of the settings that a sequential test should learn from."""
    if not sample.multinomial or protocol.random_order:
        return sample.tried
    return sample.tried & (sample.effort >= min(_STARVED, np.median(sample.effort[sample.tried]) / _STARVED))


def schedule(counts: Counts, sample: Sample, settings: Array, protocol: Protocol) -> Schedule:
    """The blocks for the counts' sample."""
    require_memory(
        _BYTES_PER_CELL * sample.events.size,
        f"a sequential test of {sample.events.size} cells",
        "Give a training_fraction, for a single split",
    )
    settings, key = settings.ravel(), protocol.key(counts)
    part = sample.at(settings)
    if not protocol.random_order:
        return Schedule(deal(part, key), protocol.miss_rate)
    chances = np.ones(settings.sum()) if counts.exposure is None else counts.exposure.ravel()[settings]
    chances = chances / chances.sum()
    miss_rate, in_order = protocol.miss_rate, event_log(counts) is not None and not part.silent.any()
    open_ended = in_order and (not part.multinomial or totals_given(counts))
    if part.multinomial:
        _require_stated_chances(part.effort, chances)
        share = _chance_of_drawing_all(part.effort.sum(), chances)
        too_few = share < (_LEAST_SHARE_IF_OPEN_ENDED if open_ended else _LEAST_SHARE)
        if too_few or _too_even(part.effort, chances):
            obstacle = _TOO_FEW if too_few else _TOO_EVEN
            note = (
                f"{obstacle}, so random_order was not used: the bound assumes that the devices did not drift."
            )
            return Schedule(deal(part, key), miss_rate, notes=(note,))
        miss_rate *= share
    # Unlisted trials have no place in the recorded order.
    if not in_order:
        return Schedule(deal_drawn(part, chances, key), miss_rate, ("drift",))

    outcomes, places = np.divmod(logged_cells(counts), len(settings))
    kept = settings[places]
    places = (np.cumsum(settings) - 1)[places[kept]]
    _require_no_pattern(places)
    log = outcomes[kept] * len(chances) + places
    if open_ended:
        spare = max(min(len(log), _LONGEST).bit_length() - _HORIZON_BITS, 0)
        log, miss_rate = log[: min(len(log), _LONGEST) >> spare << spare], miss_rate / _HORIZONS
    return Schedule(cut_in_order(part, chances, log), miss_rate, ("drift", "memory"))


def _chance_of_drawing_all(trials: float, chances: Array) -> float:
    """A lower bound c on the chance that so many trials draw every setting, which is the share of alpha to spend.

    A setting that was never drawn is not in the table, so the set S under test depends on the draw. Given only that no
    trial fell outside S, the settings follow the chances within S, and the test on S misses with a chance of at most
    c alpha. So P(S is drawn, and a miss) <= c alpha P(none outside S) <= alpha P(S is drawn), whose sum is alpha.
    """
    return float(1 - ((1 - chances) ** trials).sum())


def _scatter(trials: Array, chances: Array) -> tuple[Array, float, int]:
    """The settings' mean trials, and Pearson's chi-squared with its degrees of freedom."""
    means = trials.sum() * chances
    return means, float(((trials - means) ** 2 / means).sum()), max(len(trials) - 1, 1)


def _require_stated_chances(trials: Array, chances: Array) -> None:
    means, chi_squared, freedom = _scatter(trials, chances)
    if special.chdtrc(freedom, chi_squared) < _IMPLAUSIBLE and means.min() >= 1:
        raise InputError(
            "random_order needs the chance with which each setting was drawn, and the trials do not follow the stated "
            "ones, which are equal unless you give them as the exposure. "
            "Take them from the generator, never from the counts"
        )


def _too_even(trials: Array, chances: Array) -> bool:
    """Whether the trials follow the chances more closely than a draw would."""
    means, chi_squared, freedom = _scatter(trials, chances)
    # Whole numbers cannot come closer than their rounding.
    return len(trials) > 1 and bool(
        special.chdtr(freedom, chi_squared + (1 / means).mean() / 12) < 1e3 * _IMPLAUSIBLE
    )


def _require_no_pattern(places: Array) -> None:
    """Refuse a log that was sorted or cycled through. This catches the honest mistake, and proves nothing."""
    if len(places) < 2:
        return
    repeats, mean = (
        int((places[1:] == places[:-1]).sum()),
        float((np.bincount(places) ** 2.0).sum()) / len(places),
    )
    if (
        min(
            special.pdtr(repeats, mean / _REPEAT_FACTOR),
            special.pdtrc(repeats - 1, mean * _REPEAT_FACTOR) if repeats else 1,
        )
        < _IMPLAUSIBLE
    ):
        raise InputError(
            f"the log's settings were not drawn at random in this order: {repeats} events repeat the setting before "
            f"them, where chance gives about {mean:.0f}. Give the log as it was recorded, or leave out random_order"
        )
