"""Confidence bounds by betting: an e-value with a fixed stake, inverted by Markov's inequality.

For counts n with effort e, weights w, and a stake t > 0 that keeps every 1 + t w/e positive,

    S = sum n ln(1 + t w/e)      has      E exp(S - t sum w rate) <= 1.

For Poisson counts the two sides are equal. For multinomial counts a setting's e trials contribute
(1 + t sum w P / e)^e, which is at most exp(t sum w P). So exp(S - t r) is an e-value for the hypothesis that
the value is at most r, and reaches 1/alpha with probability at most alpha. Neither w nor t may depend on
how the counts fell. This is testing by betting, as in Waudby-Smith and Ramdas, "Estimating means of bounded
random variables by betting", arXiv:2010.09686.

Certificates are reproduced by this code, so how it picks the stake is part of their format.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np

from mdiq._arrays import TINY, Array
from mdiq._statistics.payoff import Payoff
from mdiq._statistics.sampling import Noise, Sample

# Around the stake that is best for Gaussian noise.
_STAKE_FACTORS = 2.0 ** (np.arange(-5, 2) / 2)
# One count may cost at most this share of the wealth. Format 1 fixes it, and it is below that of `bets.py`.
_MOST_AT_RISK = 0.9
# For weights from elsewhere: the share of the error rate spent on other levels of loss, and those levels.
_HEDGE = 0.2
_SURVIVALS = 4.0 ** -np.arange(16)
# Enough for twelve digits.
_BISECTIONS = 40


@dataclass(frozen=True)
class Inference:
    """An estimate, its counting noise, and a lower confidence bound."""

    estimate: float
    standard_error: float
    lower_bound: float


def bound_payoff(
    payoff: Payoff, sample: Sample, noise: Noise, miss_rate: float, *, hedged: bool
) -> Inference:
    """Bound a payoff's value. `hedged` allows for losses other than those that `noise` expects."""
    # Poisson rates have no scale, so without a divisor they have no value.
    if not payoff.weights.any() or not (payoff.divisor.any() or (sample.multinomial and payoff.unit == 1)):
        return Inference(0.0, 0.0, 0.0)
    if not payoff.divisor.any():
        plain = bound_sum(payoff.weights, sample, noise, miss_rate, hedged=hedged)
        return Inference(
            plain.estimate + payoff.offset, plain.standard_error, max(0.0, plain.lower_bound + payoff.offset)
        )
    if not sample.multinomial:
        return bound_ratio(payoff.weights, payoff.divisor, sample, noise, miss_rate)
    shares, lossless = sample.effort / sample.effort.sum(), max(noise.rates.sum(axis=0).max(), TINY)

    def at_rates(rates: Array, share: float) -> Inference:
        closed, every = (
            payoff.without_constants(rates, shares),
            np.vstack([rates, np.maximum(1 - rates.sum(axis=0), 0)]),
        )
        return bound_ratio(
            closed.weights,
            closed.divisor,
            sample.with_silent(),
            Noise(every, sample.effort, True),
            share * miss_rate,
        )

    main = at_rates(noise.rates, 1 - _HEDGE * hedged)
    others = [
        at_rates(survival / lossless * noise.rates, _HEDGE / len(_SURVIVALS))
        for survival in _SURVIVALS
        if hedged
    ]
    return replace(main, lower_bound=max(each.lower_bound for each in (main, *others)))


def bound_sum(weights: Array, sample: Sample, noise: Noise, miss_rate: float, *, hedged: bool) -> Inference:
    """Bound `sum(weights * probabilities)`. `hedged` allows for losses other than those that `noise` expects."""
    counts, trials, observed = sample.events, sample.effort, sample.observed
    plans = [(noise.rates, miss_rate * (1 - _HEDGE * hedged))]
    if hedged and noise.rates.any():
        lossless = noise.rates / noise.rates.sum(axis=0).max()
        plans += [(survival * lossless, miss_rate * _HEDGE / len(_SURVIVALS)) for survival in _SURVIVALS]
    bound = max(
        _centred_bound(weights, counts, Noise(rates, trials, True), -log(rate)) for rates, rate in plans
    )
    return Inference(float(np.vdot(weights, observed.rates)), sqrt(observed.variance(weights)), bound)


def bound_ratio(
    weights: Array, divisor: Array, sample: Sample, noise: Noise, miss_rate: float, *, clear_zero: bool = True
) -> Inference:
    """Bound `sum(weights * rates) / sum(divisor * rates)`.

    The stake uses the total count. That is allowed: given their total, Poisson counts are multinomial, and
    the score's inequality still holds wherever the ratio is no more than the value on trial.

    A nearly pure state invites a stake that refutes values near its own and overbets at zero, where the search
    starts. `clear_zero` lowers such a stake, by the planned rates alone. Certificates of format 1 do without.
    """
    counts, exposure, observed, log_threshold = sample.events, sample.effort, sample.observed, -log(miss_rate)
    total = float(np.vdot(divisor, observed.rates))
    if not (total > 0 and weights.any() and noise.rates.any()):
        return Inference(0.0, 0.0, 0.0)
    estimate = float(np.vdot(weights, observed.rates)) / total
    standard_error = sqrt(observed.variance(weights - estimate * divisor)) / total

    planned = Noise(noise.rates * counts.sum() / (noise.rates * exposure).sum(), exposure, False)
    planned_total = abs(float(np.vdot(divisor, planned.rates))) + TINY
    ratio = max(0.0, float(np.vdot(weights, planned.rates)) / planned_total)
    deviation = sqrt(planned.variance(weights - ratio * divisor)) + TINY
    gains = (
        weights - max(0.0, ratio - sqrt(2 * log_threshold) * deviation / planned_total) * divisor
    ) / exposure
    # The stake must also be affordable at zero, where the search starts.
    worst_loss = max(-gains.min(), -(weights / exposure).min(), TINY)
    stakes = np.minimum(_STAKE_FACTORS * sqrt(2 * log_threshold) / deviation, _MOST_AT_RISK / worst_loss)
    expected = planned.rates * exposure
    stake = max(stakes, key=lambda t: (np.vdot(expected, np.log1p(t * gains)) - log_threshold) / t)

    def planned_at_zero(size: float) -> float:
        return float(np.vdot(expected, np.log1p(size * weights / exposure)))

    while (
        clear_zero and ratio > 0 and planned_at_zero(stake) < min(log_threshold, planned_at_zero(stake / 2))
    ):
        stake /= 2

    def refuted(value: float) -> bool:
        returns = stake * (weights - value * divisor) / exposure
        return bool(returns.min() > -1 and np.vdot(counts, np.log1p(returns)) >= log_threshold)

    return Inference(estimate, standard_error, _last_refuted(refuted, max(estimate, 0.0)))


def _centred_bound(weights: Array, counts: Array, planned: Noise, log_threshold: float) -> float:
    """Subtracting a constant from all of a setting's outcomes, the unlisted one too, lowers the variance."""
    trials, deviation = planned.effort, sqrt(planned.variance(weights))
    if not deviation > 0:
        return 0.0
    means, floors = (planned.rates * weights).sum(axis=0), np.minimum(weights.min(axis=0), 0)

    def bound(stake: float, listed: Array) -> float:
        centres = np.minimum(means, floors + _MOST_AT_RISK * trials / stake)
        score = np.vdot(listed, np.log1p(stake * (weights - centres) / trials))
        score += np.maximum(trials - listed.sum(axis=0), 0) @ np.log1p(-stake * centres / trials)
        return float(centres.sum() + (score - log_threshold) / stake)

    expected = planned.rates * trials
    stake = max(_STAKE_FACTORS * sqrt(2 * log_threshold) / deviation, key=lambda t: bound(t, expected))
    return bound(stake, counts)


def _last_refuted(refuted: Callable[[float], bool], ceiling: float) -> float:
    """The score is concave in the value, so the refuted values form an interval. This stays inside it."""
    low, high = 0.0, ceiling
    if refuted(low):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if refuted(middle) else (low, middle)
    return low
