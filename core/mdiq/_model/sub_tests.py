"""Sub-tests: a few of each black box's settings, with their outcomes in any order.

A box that is asked only some of its settings is a smaller box on the same state. So a witness beta' for the smaller
boxes, with the offset c, has  beta' P_t + c <= E  on the probabilities P_t of every sub-test t. For weights w_t >= 0
that sum to 1, it follows that

    sum_t w_t beta' P_t + c <= E,

which is a witness for the whole experiment. Other parties keep all their settings and outcomes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np

from mdiq._arrays import EPSILON, Array
from mdiq._experiment.measurements import Untrusted
from mdiq._experiment.scenario import Scenario, parties_of

# A box's settings, each with its outcomes in some order. It is empty for a party that is no box.
Choice = tuple[tuple[int, tuple[int, ...]], ...]
# One choice for each party.
SubTest = tuple[Choice, ...]

# Sums of shares up to this are exact as floats.
_LARGEST_SHARE = 10**6


@dataclass(frozen=True)
class Mixture:
    """Sub-tests of one shape, with weights in proportion to whole numbers."""

    tests: tuple[SubTest, ...]
    shares: tuple[int, ...]

    @property
    def weights(self) -> Array:
        """The weights w_t."""
        return np.asarray(np.divide(self.shares, sum(self.shares)))

    def scenario(self, whole: Scenario) -> Scenario:
        """The experiment of the smaller boxes."""
        parties = parties_of(whole)
        for party, choice in enumerate(self.tests[0]):
            if choice:
                outcomes = {str(setting): count for setting, count in enumerate(outcome_counts(choice))}
                parties[party] = Untrusted(len(choice), outcomes)
        return Scenario(*parties, channel=whole.channel)

    def require_within(self, whole: Scenario) -> None:
        """Raise a `ValueError` unless each sub-test is the smaller experiment, within the whole one."""
        if not self.tests or not all(0 < share <= _LARGEST_SHARE for share in self.shares):
            raise ValueError(f"its sub-tests need shares from 1 to {_LARGEST_SHARE}")
        for test in self.tests:
            for device, choice, first in zip(whole.measurements, test, self.tests[0], strict=True):
                listed = dict(enumerate(device.outcomes)) if isinstance(device, Untrusted) else {}
                every_outcome = all(
                    setting in listed and sorted(outcomes) == list(range(len(listed[setting])))
                    for setting, outcomes in choice
                )
                alike = outcome_counts(choice) == outcome_counts(first)
                if not (every_outcome and alike and bool(choice) == bool(listed)):
                    raise ValueError(
                        "its sub-tests must take settings of the black boxes, with every outcome"
                    )

    def places(self, shape: tuple[int, ...]) -> Array:
        """As `places_of`, for each of the sub-tests."""
        return _places(self.tests, shape)

    def gathered(self, table: Array) -> Array:
        """The smaller experiment's table sum_t w_t P_t."""
        return np.asarray(np.tensordot(self.weights, table.ravel()[self.places(table.shape)], 1))

    def spread(self, coefficients: Array, shape: tuple[int, ...]) -> Array:
        """The whole table's coefficients from beta'. They are lowered by more than their rounding."""
        places = self.places(shape).ravel()
        most_terms = np.bincount(places).max()
        lowered = coefficients - (most_terms + 3) * EPSILON * np.abs(coefficients)
        terms = np.multiply.outer(self.weights, lowered)
        return np.bincount(places, terms.ravel(), prod(shape)).reshape(shape)


def outcome_counts(choice: Choice) -> tuple[int, ...]:
    """The number of each setting's outcomes."""
    return tuple(len(outcomes) for _, outcomes in choice)


def places_of(choices: Sequence[Sequence[Choice]], shape: tuple[int, ...]) -> Array:
    """Flat indices `[sub-test, a, b, x, y]` into a table of this shape, for every product of the parties' choices."""
    parties = len(choices)
    indices = []
    for party, own in enumerate(choices):
        cells = np.array([_cells(choice, shape[party], shape[parties + party]) for choice in own])
        others = [axis for axis in range(3 * parties) if axis % parties != party]
        indices.append([np.expand_dims(cells[:, half], others) for half in (0, 1)])
    outcomes, settings = zip(*indices, strict=True)
    places = np.asarray(np.ravel_multi_index(outcomes + settings, shape))
    return places.reshape(-1, *places.shape[parties:])


@lru_cache(maxsize=16)
def _places(tests: tuple[SubTest, ...], shape: tuple[int, ...]) -> Array:
    return np.concatenate([places_of([[choice] for choice in test], shape) for test in tests])


def _cells(choice: Choice, outcomes: int, settings: int) -> Array:
    """The true outcome and the true setting of a party's cells `[outcome, setting]`. Padding stays padding."""
    if not choice:
        return np.indices((outcomes, settings))
    cells = np.indices((max(outcome_counts(choice)), len(choice)))
    for column, (setting, order) in enumerate(choice):
        cells[0, : len(order), column] = order
        cells[1, :, column] = setting
    return cells
