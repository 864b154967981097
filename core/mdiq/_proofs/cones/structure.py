"""Reading a cone as a formula in sums, partial transposes and traces, which means the same in every dimension.

Only such a cone carries over to moment matrices. For its operator variables X_j, rho being the last, its value is
sum_j c_j tr X_j, and each constraint says that one of these is positive, or zero:

    sum_j c_j tr X_j,        sum_j sum_S c_jS (X_j with the subset S of the parties transposed).
"""

from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import numpy as np
import picos
from picos import constraints as kinds
from scipy import sparse

from mdiq._arrays import Array, Dims
from mdiq._errors import PluginError
from mdiq._framework.measure import Measure
from mdiq._framework.separable import SeparableApproximation
from mdiq._hermitian import partial_transpose
from mdiq._proofs.cones.compile import Reader, compile_measure, variables_of

# The formula is read in each of these dimensions, and must come out the same. Further parties are qubits, and
# then each is a qutrit in turn.
_PROBES = ((2, 2), (2, 3), (4, 3))
# What reading a coefficient through PICOS's coordinates leaves in it.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Constraint:
    """Coefficients `[variable]` of traces, or `[variable, subset]` of partial transposes."""

    equality: bool
    coefficients: Array


@dataclass(frozen=True, eq=False)
class Formula:
    """A cone without its dimensions. Subsets of parties are numbered as `subsets` lists them."""

    value: Array
    constraints: tuple[Constraint, ...]
    uses_separable: bool


def subsets(parties: int) -> list[list[int]]:
    """Every set of parties."""
    return [np.flatnonzero(chosen).tolist() for chosen in product((0, 1), repeat=parties)]


def transposed_entries(dims: Dims, parties: list[int]) -> Array:
    """For each row-major entry of a partial transpose, the entry of the matrix that it is."""
    side = prod(dims)
    return partial_transpose(np.arange(side**2).reshape(1, side, side), dims, parties).ravel()


def read_formula(measure: Measure, separable: SeparableApproximation, parties: int) -> Formula:
    """The measure's formula. A `PluginError` says what else its cone uses."""
    probes = [dims + (2,) * (parties - 2) for dims in _PROBES]
    probes += [(2,) * party + (3,) + (2,) * (parties - party - 1) for party in range(2, parties)]
    first, *others = (_read(measure, separable, dims) for dims in probes)
    if not all(_same(first, other) for other in others):
        raise PluginError("its cone changes with the dimension")
    return first


def _same(one: Formula, other: Formula) -> bool:
    ours, theirs = ([Constraint(True, each.value), *each.constraints] for each in (one, other))
    return len(ours) == len(theirs) and all(
        (a.equality, a.coefficients.shape) == (b.equality, b.coefficients.shape)
        and np.allclose(a.coefficients, b.coefficients, _ROUNDING, _ROUNDING)
        for a, b in zip(ours, theirs, strict=True)
    )


def _flat(matrices: list[sparse.csr_array]) -> sparse.csr_array:
    """Each matrix as one row."""
    return sparse.csr_array(sparse.vstack([matrix.reshape(1, -1) for matrix in matrices]))


def _read(measure: Measure, separable: SeparableApproximation, dims: Dims) -> Formula:
    form = compile_measure(measure, separable, dims)
    rho = picos.HermitianVariable("rho", prod(dims))
    if form.needs_anchor:
        raise PluginError("its cone needs a relative entropy or a filter")
    cone = measure.cone(rho, dims, separable)
    constraints = list(cone.constraints)
    variables = [*variables_of([cone.value, *constraints], rho), rho]
    for variable in variables:
        if not isinstance(variable, picos.HermitianVariable) or variable.shape != rho.shape:
            raise PluginError(
                f"its variable {variable.name} is not a Hermitian operator of the same size as rho"
            )
    reader = Reader(variables)
    side = prod(dims)
    entries = [reader.entries(variable) for variable in variables]
    traces = _flat([sparse.csr_array(x[:: side + 1].sum(axis=0)[None]) for x in entries])
    transposes = _flat([x[transposed_entries(dims, s)] for x in entries for s in subsets(len(dims))])

    def coefficients(expression: Any) -> Array:
        scalar = len(expression) == 1
        terms = traces if scalar else transposes
        given = _flat([reader.entries(expression)])
        if given.shape[1] == terms.shape[1]:
            both = sparse.csr_array(sparse.vstack([terms, given]))
            # Nearly all the columns are empty.
            used = both[:, np.unique(both.indices)]
            products = (used[:-1].conj() @ used.T).toarray()
            found = np.linalg.solve(products[:, :-1], products[:, -1]).real
            found = np.where(np.abs(found - found.round(6)) < _ROUNDING, found.round(6), found)
            if np.abs(np.append(found, -1) @ used).max() <= _ROUNDING * max(1, np.abs(found).max()):
                return found if scalar else found.reshape(len(variables), -1)
        raise PluginError(f"{expression.string} is not a sum of operators, partial transposes or traces")

    def read(constraint: Any) -> Constraint:
        if isinstance(constraint, kinds.LMIConstraint):
            return Constraint(False, coefficients(constraint.psd))
        if isinstance(constraint, kinds.AffineConstraint | kinds.ComplexAffineConstraint):
            if isinstance(constraint, kinds.ComplexAffineConstraint) or constraint.is_equality():
                return Constraint(True, coefficients(constraint.lhs - constraint.rhs))
            if len(constraint.ge0) == 1:
                return Constraint(False, coefficients(constraint.ge0))
        raise PluginError(f"{constraint} is no matrix inequality, equality or limit on traces")

    return Formula(coefficients(cone.value), tuple(map(read, constraints)), form.uses_separable)
