"""What is staked on each block of a sequential test, and what the block's events then return.

An event in a cell scores x(r) = (weights - r divisor) / (the setting's share of the block), on a scale where
its forecast mean is the value less r. Everything here but the events is fixed before the block is seen.
The sizes of the stakes are heuristic, and affect only tightness.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from mdiq._arrays import TINY, Array
from mdiq._statistics.payoff import Payoff
from mdiq._statistics.sampling import Sample, pooled

# One event may cost at most this share of the wealth.
MOST_AT_RISK = 0.95
# While no event changes the wealth by more than this share, a quartic is as good as the logarithm.
_QUARTIC_UP_TO = 0.2
# The forecast's own rates count for as many events as this, for each cell, beside the events seen.
_PRIOR_EVENTS = 1.0
# A hypothesis this many standard errors of the training above the forecast is not worth a bet.
_HOPELESS = 4
# A later block's payoff will have been trained on about this share of the events before it.
_FRESHNESS = 0.85
# Enough to solve for the planned margin to a thousandth.
_MARGIN_STEPS = 12
# The coefficient of a^i b^j in the quartic x - x^2/2 + x^3/3 - x^4 / (4 (1 - m)), for x = a + b.
_QUARTIC = (0, 1, -1 / 2, 1 / 3, -1 / (4 * (1 - _QUARTIC_UP_TO)))
_EXPANSION = np.array(
    [[_QUARTIC[i + j] * comb(i + j, i) if i + j < 5 else 0 for j in range(5)] for i in range(5)]
)


@dataclass(frozen=True, eq=False)
class Forecast:
    """What the blocks before `start` have taught: a payoff for the blocks from there on, and their likely rates."""

    start: int
    payoff: Payoff
    rates: Array


@dataclass(frozen=True, eq=False)
class Bet:
    """The bet on one block. An event scores `scores - (r - forecast) * slopes` under the hypothesis r.

    Attributes:
        events: The counts of the cells that occurred, to which `scores` and `slopes` belong too.
        moments: The forecast means of scores^2, scores * slopes and slopes^2.
        extremes: The least and the greatest score, then slope, of all cells that could have occurred.
        edge: By how much the block's value is planned to lie above the final bound.
        share: The block's share of the information that is still to come.
        hopeless: The hypothesis above which nothing is staked.
    """

    events: Array
    scores: Array
    slopes: Array
    forecast: float
    moments: tuple[float, float, float]
    extremes: tuple[float, float, float, float]
    edge: float
    share: float
    hopeless: float

    @cached_property
    def size(self) -> float:
        """The number of events, which says nothing of how they fell."""
        return float(self.events.sum())

    def variance(self, values: Array | float) -> Array:
        """The forecast mean square of one event's score."""
        (square, mixed, slope), above = self.moments, values - self.forecast
        return np.asarray(np.maximum(square - above * (2 * mixed - above * slope), TINY))

    def reach(self, values: Array) -> tuple[Array, Array]:
        """Limits on what one event can lose, and on what it can gain, for a stake of 1."""
        lowest, highest, *slopes = self.extremes
        shifts = [(values - self.forecast) * slope for slope in slopes]
        return np.maximum(np.maximum(*shifts) - lowest, TINY), highest - np.minimum(*shifts)

    def log_return(self, stakes: Array, values: Array) -> Array:
        """At most the sum of ln(1 + stake x) over the events, for stakes that are affordable."""
        shifts = stakes * (self.forecast - values)
        large = stakes * np.maximum(*self.reach(values)) > _QUARTIC_UP_TO
        returns = np.empty(len(values))
        if large.any():
            changes = stakes[large, None] * self.scores + shifts[large, None] * self.slopes
            returns[large] = np.log1p(changes) @ self.events
        if not large.all():
            # By Taylor's theorem the quartic lies below ln(1 + x) for x >= -m, and its sum needs only moments.
            left, right = (np.vander(part[~large], 5, increasing=True) for part in (stakes, shifts))
            returns[~large] = ((left @ self._quartic) * right).sum(axis=1)
        return returns

    @cached_property
    def _quartic(self) -> Array:
        scores, slopes = (np.vander(part, 5, increasing=True) for part in (self.scores, self.slopes))
        return np.asarray(_EXPANSION * ((scores.T * self.events) @ slopes))


def place_bets(blocks: Sequence[Sample], forecasts: Sequence[Forecast], deviations: float) -> list[Bet]:
    """The bets that should give the highest bound, if that lies so many standard errors below the value."""
    sizes = np.array([block.size for block in blocks])
    seen, bets = np.cumsum(sizes) - sizes, []
    ends = [*(forecast.start for forecast in forecasts[1:]), len(blocks)]
    for index, (forecast, end) in enumerate(zip(forecasts, ends, strict=True)):
        start, past = forecast.start, pooled(blocks[: forecast.start])
        # A witness's shortfall shows only beside the one before, so the first bets only if no other can.
        if not (forecast.payoff.weights.any() and past.events.any()) or (not index and len(blocks) > end):
            continue
        payoff, rates = _with_every_trial(forecast, past)
        value, shares = payoff.value(rates), past.effort / past.effort.sum()
        scale = payoff.scale(rates) / float(rates.sum(axis=0) @ shares)
        if not scale > 0:
            continue
        scores, slopes = (payoff.weights - value * payoff.divisor) / scale, payoff.divisor / scale
        chances = rates / float(rates.sum(axis=0) @ shares)
        moments = np.array(
            [(chances * a * b).sum(axis=0) for a, b in ((scores, scores), (scores, slopes), (slopes, slopes))]
        )
        extremes = np.array([scores.min(axis=0), scores.max(axis=0), slopes.min(axis=0), slopes.max(axis=0)])
        variance = float(moments[0] @ (1 / shares))
        shortfall = training_shortfall(forecasts[index - 1], forecast, seen) if index else 0.0
        trained = np.where(
            np.arange(len(blocks)) < end, seen[start], np.maximum(seen[start], _FRESHNESS * seen)
        )
        edges = _planned_edges(
            shortfall * seen[start] / trained[start:],
            sizes[start:],
            deviations**2 * variance * sizes[start:].sum() / sizes.sum(),
        )
        information = sizes[start:] * edges**2
        to_come = np.cumsum(information[::-1])[::-1]
        hopeless = value + _HOPELESS * (np.sqrt(variance / seen[start]) + shortfall)
        for place in np.flatnonzero(information[: end - start] > 0).tolist():
            block = blocks[start + place]
            events, weights = block.with_silent().events, block.effort.sum() / block.effort
            occurred, limits = events > 0, extremes * weights
            bets.append(
                Bet(
                    events[occurred],
                    (scores * weights)[occurred],
                    (slopes * weights)[occurred],
                    value,
                    tuple(moments @ weights),
                    (limits[0].min(), limits[1].max(), limits[2].min(), limits[3].max()),
                    float(edges[place]),
                    float(information[place] / to_come[place]),
                    hopeless,
                )
            )
    return bets


def training_shortfall(older: Forecast, newer: Forecast, seen: Array) -> float:
    """How far the newer payoff's value probably lies below the best.

    A payoff trained on n events falls short by about b/n, and the newer one's gain on the older shows b.
    """
    gain = newer.payoff.value(newer.rates) - older.payoff.value(newer.rates)
    return max(gain, 0.0) * float(seen[older.start] / max(seen[newer.start] - seen[older.start], 1))


def _with_every_trial(forecast: Forecast, past: Sample) -> tuple[Payoff, Array]:
    """The payoff and the likely rates, with a row for the silent trials if those are known."""
    events, prior = past.events.sum(), _PRIOR_EVENTS * past.events.size
    scaled = forecast.rates * events / max(float(forecast.rates.sum(axis=0) @ past.effort), TINY)
    rates = (events * past.events / past.effort + prior * scaled) / (events + prior)
    if not past.multinomial:
        return forecast.payoff, rates
    rates = rates / np.maximum(rates.sum(axis=0), 1)
    payoff = forecast.payoff.without_constants(rates, past.effort / past.effort.sum())
    return payoff, np.vstack([rates, np.maximum(1 - rates.sum(axis=0), 0)])


def _planned_edges(shortfalls: Array, sizes: Array, needed: float) -> Array:
    """(m - shortfalls)+, for the margin m at which the blocks hold the information that is needed.

    By Neyman and Pearson, a block is best weighed by how far its mean lies above the hypothesis.
    """
    margin = shortfalls.max() + np.sqrt(needed / sizes.sum())
    for _ in range(_MARGIN_STEPS):
        edges = np.maximum(margin - shortfalls, 0)
        margin -= (sizes @ edges**2 - needed) / (2 * sizes @ edges + TINY)
    return np.asarray(np.maximum(margin - shortfalls, 0))
