"""A confidence bound on the mean over a large set of settings, of which only a uniform draw was measured.

The shots of one setting say nothing of the other settings, so each setting is one bet. Let y_i, from 0 to 1, be the
mean score of the shots of the i-th of m distinct settings, and let r be the true mean over the whole set. For a share
f from 0 to 1, the wealth is

    W_f(r) = prod_i (1 - f + f y_i/r).

Given the draw, the factors are independent, and each has a mean g >= 0 that depends only on its setting. Over the whole
set, g averages to 1. By Maclaurin's inequality, the product of g over a uniform subset of size m then has a mean of at
most 1. So has any weighted mean of the W_f(r), and by Markov's inequality that reaches 1/alpha with a chance of at most
alpha. It falls as r grows, so it refutes an interval of values. A draw with replacement is covered too: once its
repeats are merged and m is given, it is a uniform subset.

The shares and their weights read only the numbers of settings and shots, and belong to the certificate's format.
"""

from math import log, sqrt

import numpy as np
from scipy import special

from mdiq._kernel.bisection import boundary
from mdiq._kernel.fixed_stake import Inference
from mdiq._kernel.sampling import Array, Sample

# Fewer settings could prove next to nothing, and get no bound. So a caller may choose among so few by what they are.
FEWEST_DRAWN = 16
# One setting may cost at most this share of the wealth.
_MOST_AT_RISK = 0.95
# This much weight goes to the share that is best if all settings have one mean, 3/4, and so only shot noise.
_PLANNED_WEIGHT = 0.75
_PLANNED_ODDS = 3
# Enough for twelve digits.
_BISECTIONS = 40


def drawn_bound(scores: Array, sample: Sample, miss_rate: float) -> Inference:
    """Bound the mean of the scores `[outcome]` over the set from which the sample's settings were drawn."""
    least = float(scores.min())
    spread = float(scores.max()) - least
    if not spread:
        return Inference(least, 0.0, least)
    means = np.clip((scores - least) @ sample.observed.rates / spread, 0, 1)
    bound = 0.0
    if len(means) >= FEWEST_DRAWN:
        bound = _bound(means, float(np.median(sample.exposure)), miss_rate)
    error = float(means.std()) / sqrt(max(len(means) - 1, 1))
    return Inference(least + spread * float(means.mean()), spread * error, least + spread * bound)


def _bound(means: Array, shots: float, miss_rate: float) -> float:
    # The best share is this times the mean over its standard deviation, which is at least 1 for a mean above 1/2.
    smallest = min(sqrt(-2 * log(miss_rate) / len(means)), _MOST_AT_RISK)
    planned = min(smallest * sqrt(_PLANNED_ODDS * shots), _MOST_AT_RISK)
    doublings = int(np.ceil(np.log2(_MOST_AT_RISK / smallest)))
    others = np.geomspace(smallest, _MOST_AT_RISK, doublings + 1)
    shares = np.append(others, planned)[:, None]
    weights = np.append(np.full(len(others), (1 - _PLANNED_WEIGHT) / len(others)), _PLANNED_WEIGHT)
    distinct, repeats = np.unique(means, return_counts=True)

    def refuted(value: float) -> bool:
        log_wealths = np.log1p(shares * (distinct / value - 1)) @ repeats
        return bool(special.logsumexp(log_wealths, b=weights) >= -log(miss_rate))

    return boundary(refuted, 0.0, 1.0, _BISECTIONS)[0]
