"""From a witness to the payoff that tests it, with the stated errors allowed for.

A witness beta with offset c has  beta P + c <= E,  so "E is at most r" gives  beta P + c - r <= 0.

For a filtered bound, outcome k's part is at most f_k E(R_k), with its proof's weight f_k, and the trace weights
g give  g P_k >= tr R_k.  So "no outcome's state has more than r" gives  (beta - r f g) P <= 0,  in which an
unknown rate cancels. An outcome of weight 0 is discarded by the filter.

Errors lower beta - r f g at r = 0 and at the measure's maximum. Both results bound an expression that is linear
in r, so the line through them is valid in between, and is tighter than lowering beta and g apart.
"""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from mdiq._arrays import Array
from mdiq._model.model import Model
from mdiq._model.variance import minimize_variance
from mdiq._statistics.payoff import Payoff
from mdiq._statistics.sampling import Noise
from mdiq._systematics.errors import StatedErrors
from mdiq._systematics.lowering import Lowering, Observation, lowerings

# A ratio would magnify the underflow in an outcome of less weight, so the filter discards it.
_LEAST_WEIGHT = 1e-30


@dataclass(frozen=True, eq=False)
class Inequality:
    """What a witness proves about the model's rows.

    Attributes:
        kept: Each operator's weight in the filter; None for a bound without one.
        maximum: The measure's largest linear value, if known. A filtered payoff is valid up to it.
        through: How the rows are observed, if not directly.
    """

    model: Model
    coefficients: Array
    offset: float
    kept: Array | None
    maximum: float | None
    through: Observation | None = None

    def payoff(self, noise: Noise, errors: StatedErrors, deviations: float) -> tuple[Payoff, str | None]:
        """The valid payoff that promises most under this noise, and its proof for the parties' errors, if any.

        The choice must not look at the counts under test, or it would spend the error rate twice.
        """
        if self.kept is not None and np.any((self.kept > 0) & (self.kept < _LEAST_WEIGHT)):
            faint = self.kept < _LEAST_WEIGHT
            return replace(
                self, coefficients=self.coefficients * ~faint[:, None], kept=self.kept * ~faint
            ).payoff(noise, errors, deviations)
        weights = self.model.by_setting(self.coefficients)
        divisors = self._divisors(noise) if weights.any() else [None]
        if not ((errors and weights.any()) or self.through):
            divisor = 0 * weights if divisors[0] is None else self.model.by_setting(divisors[0])
            return Payoff(
                weights, divisor, self.offset, float(divisors[0] is None and noise.multinomial)
            ), None
        options = [
            (payoff, lowering.proof if any(errors.of_parties(self.model.scenario)) else None)
            for lowering in lowerings(self.model, errors, multinomial=noise.multinomial, through=self.through)
            for divisor in divisors
            if (payoff := self._lowered(lowering, divisor)) is not None
        ]
        nothing = (Payoff(0 * noise.rates, 0 * noise.rates), None)
        return max(options, key=lambda option: expected_bound(option[0], noise, deviations), default=nothing)

    def _divisors(self, noise: Noise) -> list[Array | None]:
        """The trace weights of least variance, and the least ones, on which errors have less hold."""
        if self.kept is None:
            return [None]
        design, trace = self.model.design, self.model.trace_weights()
        plain = self.kept[:, None] * trace
        if self.through:
            return [plain]
        moved = minimize_variance(design, plain, noise)
        # Moving along dependent inputs leaves the weights' operator as it is, up to the rounding added back.
        return [moved + np.linalg.norm((moved - plain) @ design.matrix, axis=1, keepdims=True) * trace, plain]

    def _lowered(self, lowering: Lowering, divisor: Array | None) -> Payoff | None:
        if (at_zero := lowering(self.coefficients)) is None:
            return None
        weights, constant = at_zero
        if divisor is None:
            return Payoff(weights, 0 * weights, self.offset + constant, 1.0)
        if (
            far := lowering(self.coefficients - self.maximum * divisor if self.maximum else -divisor)
        ) is None:
            return None
        if not self.maximum:
            return Payoff(weights, -far[0], constant, -far[1])
        return Payoff(
            weights, (weights - far[0]) / self.maximum, constant, (constant - far[1]) / self.maximum
        )


def expected_bound(payoff: Payoff, noise: Noise, deviations: float) -> float:
    """The payoff's value at the expected rates, less so many standard errors."""
    value, scale = payoff.value(noise.rates), payoff.scale(noise.rates)
    if not scale > 0:
        return -np.inf
    return value - deviations * sqrt(noise.variance(payoff.weights - value * payoff.divisor)) / scale
