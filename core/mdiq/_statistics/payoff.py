"""A hypothesis about a value, as a linear inequality on the rates."""

from dataclasses import dataclass

import numpy as np

from mdiq._arrays import Array


@dataclass(frozen=True, eq=False)
class Payoff:
    """If the value is at most r, then   sum((weights - r divisor) rates) + offset - r unit <= 0.

    A plain value has no divisor and a unit of 1. A ratio has a divisor. Poisson rates have no scale, so for
    them the offset and the unit are 0.
    """

    weights: Array
    divisor: Array
    offset: float = 0.0
    unit: float = 0.0

    def scale(self, rates: Array) -> float:
        """How fast the left side falls with r."""
        return float(np.vdot(self.divisor, rates)) + self.unit

    def value(self, rates: Array) -> float:
        """The r at which the left side is zero; 0 if there is none."""
        scale = self.scale(rates)
        return (float(np.vdot(self.weights, rates)) + self.offset) / scale if scale > 0 else 0.0

    def without_constants(self, rates: Array, shares: Array) -> "Payoff":
        """The same inequality for known trials, with a last row for those that list no outcome.

        Each setting's probabilities then sum to 1, so constants can move between settings. Giving each its
        share of the mean at these rates takes the differences between the settings out of the variance.
        """

        def spread(part: Array, constant: float) -> Array:
            means = (part * rates).sum(axis=0)
            return np.asarray(np.vstack([part, 0 * means]) - means + shares * (means.sum() + constant))

        return Payoff(spread(self.weights, self.offset), spread(self.divisor, self.unit))
