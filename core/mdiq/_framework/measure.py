"""The interface of an entanglement measure."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import prod
from typing import Any

import numpy as np

from mdiq._arrays import Array, Dims
from mdiq._framework.base import Plugin
from mdiq._framework.separable import SeparableApproximation


class Axiom(StrEnum):
    """The paper's three axioms.

    Attributes:
        MONOTONE: The linear value does not grow, on average, under local operations and communication.
        CONVEX: The linear value is convex.
        DIMENSION_INDEPENDENT: Embedding in a larger space, or adding a separable state, changes nothing.
    """

    MONOTONE = "LOCC monotonicity"
    CONVEX = "convexity"
    DIMENSION_INDEPENDENT = "dimension independence"


@dataclass(frozen=True)
class Cone:
    """A measure as a minimisation: its linear value is the least `value` that the constraints allow.

    Attributes:
        value: A real scalar PICOS expression, linear in the operator and the measure's own variables.
        constraints: PICOS constraints without constant terms: equalities, inequalities, matrix inequalities,
            Euclidean norm bounds and bounds on `picos.quantrelentr`.
    """

    value: Any
    constraints: Sequence[Any]


# The optional members of a measure that nothing checks at run time, and the methods that each speaks for.
_GROUNDS = {
    "anchors": ("cone",),
    "device_independent": ("cone",),
    "from_fidelity": ("cone", "filter_at", "report"),
    "maximum": ("cone", "filter_at"),
    "schmidt_number": ("cone", "filter_at"),
    "tangent_at": ("cone", "filter_at", "report"),
    "two_party_measure": ("cone", "filter_at", "report"),
    "value_of_state": ("cone", "filter_at", "closed_form"),
}


class Measure(Plugin, ABC):
    """An entanglement measure. Its linear value is zero on separable operators and never negative.

    Attributes:
        axioms: The axioms that the linear value meets. Without all three, results bound the recovered
            states only.
        source: The publication that defines it.
        unit: The unit of the reported value, if it has one.
        multipartite: Whether `cone` takes any number of parties. Otherwise it is given exactly two.
        two_party_measure: The name of the measure that a multipartite one equals on two parties, if any.
        device_independent: Whether it may be bounded with black boxes. That takes all three axioms, and a `cone`
            that is one formula in every dimension: Hermitian variables the size of `rho`, joined by real sums,
            partial transposes, traces, positivity and the separable approximation.
    """

    axioms: frozenset[Axiom] = frozenset()
    source: str = ""
    unit: str = ""
    multipartite: bool = False
    two_party_measure: str | None = None
    device_independent: bool = False

    def __init_subclass__(cls, **options: Any) -> None:
        """What a base class knows about its own value is not inherited by a class that defines another."""
        super().__init_subclass__(**options)

        def depth(member: str) -> int:
            return next(index for index, base in enumerate(cls.__mro__) if member in vars(base))

        for member, grounds in _GROUNDS.items():
            if min(map(depth, grounds)) < depth(member):
                setattr(cls, member, vars(Measure)[member])

    @abstractmethod
    def cone(self, rho: Any, dims: Dims, separable: SeparableApproximation) -> Cone:
        """Write the measure of the PICOS expression `rho`, a positive operator of any trace."""

    def report(self, linear: float) -> float:
        """The reported value for a linear one. It must increase, and map 0 to 0."""
        return linear

    def tangent_at(self, linear: float, dims: Dims) -> tuple[float, float] | None:
        """For a reported value that meets the `axioms` itself: a line below it, as high as may be at `linear`.

        Return a slope and a threshold, neither negative, such that every state of these dimensions reports at least
        the slope times its linear value, less the threshold. That must hold for any `linear` from 0 up, rounding
        included. None means that there are no such lines in these dimensions.
        """
        return None

    def closed_form(
        self, operators: Array, dims: Dims, separable: SeparableApproximation
    ) -> list[Array] | None:
        """Optimal Lagrange multipliers for a stack of operators `[k, row, column]`, or None if unknown.

        Return one array for each constraint of `cone`, in order: `[k, side, side]` for a matrix inequality,
        `[k, length]` for the rest. They are checked like a solver's, so a mistake can only weaken a bound.
        """
        return None

    def is_exact(self, dims: Dims) -> bool:
        """Whether the cone gives the measure itself in these dimensions, and not just a lower bound on it.

        The axioms are the measure's own, so a lower bound on it holds for the shared state all the same.
        """
        return True

    def anchors(self, operators: Array, dims: Dims) -> Array | None:
        """For a measure that is its cone's largest value after a filter: the best filter for each operator.

        Return real numbers `[k, length]` for `filter_at`, or None in dimensions where no filter is used. Zeros
        must stand for the identity. A poor anchor only weakens a bound.
        """
        return None

    def filter_at(self, anchor: Array, dims: Dims) -> Array:
        """The matrix K that an anchor names. Anchors come from files, so it may hold any real numbers.

        Whatever they are, the cone's value on K rho K^dagger must be at most the measure of rho.
        """
        return np.eye(prod(dims))

    def value_of_state(self, state: Array, dims: Dims) -> float | None:
        """The linear value of a normalised ket or density matrix by a formula, or None if there is none.

        `mdiq.entanglement` returns it without building the cone, and so unchecked: it must err downwards,
        rounding included. No bound from data rests on it.
        """
        return None

    def maximum(self, dims: Dims) -> float | None:
        """A linear value that no state of these dimensions exceeds, if one is known.

        A bound above it refutes its own assumptions, so it must never lie below a true value.
        """
        return None

    def from_fidelity(self, fidelity: float, dimension: int) -> float | None:
        """The least reported value of a state with this fidelity to a maximally entangled one, or None if unknown.

        That state has the Schmidt rank `dimension`, and the fidelity lies from 1/`dimension` to 1. It may have been
        reached by local operations, so named witnesses ask only measures that have all three axioms.
        """
        return None

    def schmidt_number(self, linear: float) -> int | None:
        """The least Schmidt number of a state whose linear value is at least `linear`, if known."""
        return None
