"""The proof that a witness is valid, and the last step of its repair.

A dual point of the measure E proves a minorant: an operator M with tr(M R) <= E(R) for every positive R. A
witness is valid if, for each outcome k,

    coefficients_k @ design.matrix  <=  w_k M_k + Z,        0 <= w_k <= 1,   Z >= 0.

The outcomes' operators R_k sum to at most 1/D, so the witness's value less tr(Z)/D is at most the sum of the
E(R_k). This is the paper's dual program (equation 20), with one constraint for each outcome.

Where a party measures, only the operators' traces are limited: they sum to at most 1. Z must then be a multiple of
the identity, whose cost is the same tr(Z)/D.
"""

from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from mdiq._arrays import EPSILON, Array
from mdiq._conic.dual_points import DualPoints
from mdiq._conic.form import ConicForm
from mdiq._conic.tangent import anchor_length, tangent_form
from mdiq._hermitian import least_eigenvalues, packed_identity
from mdiq._model.design import Design

# A repair leaves this many times the room that the check asks for, so that it holds on other machines.
_ROOM_FOR_ROUNDING = 3
# Lifts a coupling, relative to its size, clear of the rounding in its own eigenvalues.
_COUPLING_LIFT = 1e-13
# The squares of smaller numbers underflow, and with them the bounds on their rounding.
_UNDERFLOW = 1e-150
# Eigenvalues are taken for this many outcomes at a time, which bounds memory.
_BATCH = 256
# A bound on the rounding that is not itself small would make the comparison meaningless.
_LARGEST_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Proof:
    """The dual points and weights of the listed outcomes; the others have weight zero."""

    outcomes: Array
    dual_points: DualPoints
    weights: Array
    coupling: Array

    @property
    def offset(self) -> float:
        """The constant that the coupling adds to the witness."""
        side = isqrt(len(self.coupling))
        return 0.0 - float(self.coupling @ packed_identity(side)) / side


@dataclass(frozen=True, eq=False)
class Minorants:
    """For a proof's outcomes, the operators that its dual points prove, and the rounding in each."""

    operators: Array
    errors: Array


def make_feasible(
    design: Design, coefficients: Array, proof: Proof, minorants: Minorants
) -> tuple[Array, Proof]:
    """Lower the witness just enough that the proof holds with room for rounding."""
    excess, rounding = excess_over_proof(design, coefficients, proof, minorants)
    lowering = np.where(coefficients.any(axis=1), np.maximum(excess + _ROOM_FOR_ROUNDING * rounding, 0), 0)
    coupling = proof.coupling
    if coupling.any():
        coupling = coupling + _COUPLING_LIFT * np.abs(coupling).sum() * packed_identity(design.side)
    weights = design.trace_weights
    if weights is None:
        return coefficients, replace(proof, coupling=coupling + lowering.max() * packed_identity(design.side))
    return coefficients - lowering[:, None] * weights, replace(proof, coupling=coupling)


def excess_over_proof(
    design: Design, coefficients: Array, proof: Proof, minorants: Minorants
) -> tuple[Array, Array]:
    """By how much each outcome's operator exceeds what is proved, and the rounding in that figure."""
    slack = proof.coupling - coefficients @ design.matrix
    rounding = design.rounding(coefficients)
    slack[proof.outcomes] += proof.weights[:, None] * minorants.operators
    rounding[proof.outcomes] += proof.weights * minorants.errors
    # The norm bounds the excess. Where the slack is nothing but rounding, that saves the eigenvalues.
    excess = np.sqrt(np.einsum("ij,ij->i", slack, slack))
    rounding += 8 * EPSILON * design.side * excess + _UNDERFLOW
    large = np.flatnonzero(excess > rounding)
    for start in range(0, len(large), _BATCH):
        rows = large[start : start + _BATCH]
        excess[rows] = -design.least_on_support(slack[rows])
    return excess, rounding


def checked_minorants(form: ConicForm, proof: Proof) -> Minorants | None:
    """What a stored proof proves, or None if its points are not feasible for this form."""
    dual_points, count = proof.dual_points, len(proof.outcomes)
    operators, errors = np.empty((count, len(form.operator_cost))), np.empty(count)
    if not count:
        return Minorants(operators, errors)
    if dual_points.anchors.shape[1] != anchor_length(form):
        return None
    linear = tangent_form(form, dual_points.anchors[0]) if form.needs_anchor else form
    if dual_points.multipliers.shape[1] != linear.matrix.shape[0]:
        return None
    for check, rows in dual_points.batches(form):
        points = dual_points.multipliers[rows]
        errors[rows] = check.operator_error(points)
        if not (check.feasible(points).all() and errors[rows].max() < _LARGEST_ROUNDING):
            return None
        operators[rows] = check.operators(points)
    return Minorants(operators, errors)


def is_well_formed(proof: Proof) -> bool:
    """Whether the weights lie from 0 to 1 and the coupling is positive."""
    in_range = bool(np.all((proof.weights >= 0) & (proof.weights <= 1)))
    return in_range and (not proof.coupling.any() or bool(least_eigenvalues(proof.coupling) >= 0))
