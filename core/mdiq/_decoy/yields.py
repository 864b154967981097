"""Decoy states: linear bounds on the single-photon probabilities, from the rates of laser pulses.

A pulse of random phase and mean mu holds m photons with the Poisson chance p(m | mu), and nothing else in it
tells mu. If the parties' phases are independent, an outcome's rate, for one pair of states, is

    Q(mu, nu) = sum_mn p(m | mu) p(n | nu) Y_mn,        0 <= Y_mn <= 1,

where only Y_11 is a probability for the stated inputs. For any coefficients c and either sign,

    sum c Q - sum_mn max(0, sum c p p - sign [mn = 11])  <=  sign Y_11,

which is the dual of the linear program that minimises sign Y_11. Photon numbers beyond those listed count at
their worst, and so does each chance p when the intensities are uncertain. A solver only suggests c; the constant
is computed from c afresh, so a poor c gives a weak bound and never a false one.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from mdiq._arrays import EPSILON, Array
from mdiq._decoy.pulses import Pulses
from mdiq._errors import InconsistentDataError
from mdiq._statistics.sampling import Sample

_SIGNS = np.array([1.0, -1.0])
# Each chance is computed to a relative accuracy better than this.
_ROUNDING = 512 * EPSILON
# The linear program leaves out photon numbers whose chance is below this share of the rates.
_IRRELEVANT = 1e-9
# Each rate may be off by this many standard errors: the least of them at which some device gives the rates.
_PRICES = (1.0, 3.0, 8.0)
# The status by which SciPy says that none does.
_UNBOUNDED = 3


@dataclass(frozen=True, eq=False)
class YieldBounds:
    """Coefficients `[sign, outcome, pair of states, pair of levels]`, at the pairs that were sent."""

    pulses: Pulses
    coefficients: Array

    @property
    def settings(self) -> Array:
        """The flat setting behind each coefficient of an outcome; -1 where there is none."""
        return np.asarray(self.pulses.settings[self.pulses.pairs.ravel()])

    def constants(self, error: float) -> Array:
        """What each sum must be lowered by, `[sign, outcome, pair]`, if the intensities are off by this share."""
        least, greatest, beyond = self.pulses.chances(error)
        used = self.coefficients * (self.settings >= 0)
        above, below = np.maximum(used, 0), np.maximum(-used, 0)
        excess = (1 + _ROUNDING) * above @ greatest - (1 - _ROUNDING) * below @ least
        excess[..., _single_photons(self.pulses)] -= _SIGNS[:, None, None]
        return np.asarray(-np.maximum(excess, 0).sum(axis=-1) - 2 * above @ beyond)

    def __call__(self, cells: Array, error: float) -> tuple[Array, float]:
        """For coefficients on Y_11, ones on the rates of the measured settings and a constant, that give no more."""
        parts, sent = np.maximum(_SIGNS[:, None, None] * cells, 0), self.settings >= 0
        lowered = np.zeros((len(cells), self.pulses.counts.measured.size))
        np.add.at(
            lowered.T, self.settings[sent], (parts[..., None] * self.coefficients).sum(axis=0)[:, sent].T
        )
        return lowered[:, self.pulses.counts.measured.ravel()], float(np.vdot(parts, self.constants(error)))

    def intervals(self, sample: Sample, error: float) -> tuple[Array, Array]:
        """The least and the greatest Y_11 that a sample at every setting allows, give or take a standard error."""
        rates, variances = (
            part[:, self.settings] * (self.settings >= 0) for part in _rates_and_variances(sample)
        )
        noise = np.sqrt((self.coefficients**2 * variances).sum(axis=-1))
        least, negated = (self.coefficients * rates).sum(axis=-1) + self.constants(error) - noise
        return least, -negated


def choose_yield_bounds(pulses: Pulses, training: Sample, error: float) -> YieldBounds:
    """The tightest bounds on a sample at every setting, with its noise charged for."""
    # Slow to import, and needed nowhere else. The simplex method ends on a vertex, which keeps the constants tiny.
    from scipy.optimize import linprog

    least, greatest, _ = pulses.chances(error)
    settings, (rates, variances) = pulses.settings[pulses.pairs.ravel()], _rates_and_variances(training)
    coefficients = np.zeros((2, len(rates), *settings.shape))
    single = np.arange(greatest.shape[1]) == _single_photons(pulses)
    for outcome, pair in np.ndindex(coefficients.shape[1:3]):
        sent = (settings[pair] >= 0) & training.tried[settings[pair]]
        own, charges = rates[outcome, settings[pair][sent]], np.sqrt(variances[outcome, settings[pair][sent]])
        if not (sent.any() and greatest[sent][:, single].any()):
            continue
        # Rows and costs are scaled to one, since the solver's tolerances are absolute.
        unit, sizes = float((own + charges).max()), greatest[sent].max(axis=0)
        rows = (sizes > _IRRELEVANT * unit) | single
        matrix = sparse.hstack(
            [
                np.vstack([greatest[sent], -least[sent]]).T[rows] / sizes[rows, None],
                -sparse.identity(rows.sum()),
            ]
        )
        for (side, sign), price in product(enumerate(_SIGNS), _PRICES):
            if not coefficients[side, outcome, pair].any():
                cost = np.concatenate([price * charges - own, price * charges + own, sizes[rows]]) / unit
                answer = linprog(cost, matrix, sign * single[rows] / sizes[rows], method="highs-ds")
                if answer.status == _UNBOUNDED and price == _PRICES[-1]:
                    raise InconsistentDataError(
                        "no device gives these rates at the stated intensities; check the intensities and the pulses "
                        "sent, or state an intensity_error"
                    )
                if answer.success:
                    coefficients[side, outcome, pair, sent] = np.subtract(
                        *answer.x[: 2 * sent.sum()].reshape(2, -1)
                    )
    return YieldBounds(pulses, coefficients)


def _single_photons(pulses: Pulses) -> int:
    return int(np.ravel_multi_index((1,) * len(pulses.levels), pulses.photon_numbers))


def _rates_and_variances(sample: Sample) -> tuple[Array, Array]:
    """A cell seen empty counts as one event in the variance, since it may yet fire."""
    effort = np.maximum(sample.effort, 1)
    return sample.events / effort, (sample.events + 1) / effort**2
