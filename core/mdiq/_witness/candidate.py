"""A witness in the making, and the task of finding one."""

from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from mdiq._arrays import Array
from mdiq._conic.dual_points import DualPoints
from mdiq._conic.quantity import Quantity
from mdiq._conic.runner import Runner
from mdiq._errors import InputError
from mdiq._experiment.scenario import Scenario, has_black_box
from mdiq._framework.measure import Axiom
from mdiq._model.design import Design
from mdiq._model.model import NEVER_FIRES, Model, model_of
from mdiq._model.variance import minimize_variance
from mdiq._statistics.sampling import Noise
from mdiq._systematics.payoffs import Inequality
from mdiq._witness.proof import Minorants, Proof, make_feasible

# Relative to an operator's trace, a smaller value is rounding in the data.
_LEAST_USEFUL = 1e-6
# An operator is noisy if its norm exceeds a minorant's by this factor, and by this much.
_NOISY_FACTOR, _NOISY_EXCESS = 3, 1e-3


@dataclass(frozen=True, eq=False)
class Task:
    """What a witness is sought for, and with which solver."""

    model: Model
    quantity: Quantity
    runner: Runner
    sum_to_identity: bool = False

    def __post_init__(self) -> None:
        self.model.require_povm(self.sum_to_identity)

    @property
    def design(self) -> Design:
        """The model's design matrix."""
        return self.model.design

    @property
    def coupled(self) -> bool:
        """Whether the limit on the operators' sum joins the outcomes. Complete data make it redundant."""
        return self.sum_to_identity and not self.design.complete


def model_for(quantity: Quantity, scenario: Scenario, table: Array) -> Model:
    """The model of a table, with the parties grouped as the measure takes them."""
    if has_black_box(scenario) and quantity.level is None:
        raise InputError("a black box needs the level of its moment matrix")
    projectable = Axiom.MONOTONE in quantity.measure.axioms
    return model_of(scenario, table, quantity.order, projectable, quantity.level or 1)


@dataclass(frozen=True, eq=False)
class CandidateWitness:
    """Coefficients `[outcome, pair]` with their proof, before the last step of the repair.

    Attributes:
        data_infeasible: Whether the program could not reach the data, which are then inconsistent or extreme.
        noisy: Whether tightness has taken a far larger operator than measures usually need.
    """

    coefficients: Array
    proof: Proof
    minorants: Minorants
    data_infeasible: bool = False
    noisy: bool = False

    def scaled(self, weights: Array) -> "CandidateWitness":
        """Each outcome's part times a weight from 0 to 1. That is still valid, as no measure is negative."""
        proof = replace(self.proof, weights=self.proof.weights * weights[self.proof.outcomes])
        return replace(self, coefficients=weights[:, None] * self.coefficients, proof=proof)

    def values(self, rows: Array) -> Array:
        """Each outcome's part of the witness's value."""
        return np.asarray(np.einsum("ij,ij->i", self.coefficients, rows))

    def with_least_variance(self, design: Design, noise: Noise) -> "CandidateWitness":
        """The equivalent candidate of least variance."""
        return replace(self, coefficients=minimize_variance(design, self.coefficients, noise))

    def inequality(self, task: Task, *, filtered: bool) -> Inequality:
        """What it would prove."""
        return inequality_from(self.coefficients, self.proof, task.model, task.quantity, filtered=filtered)

    def made_feasible(self, design: Design) -> tuple[Array, Proof]:
        """The valid witness."""
        return make_feasible(design, self.coefficients, self.proof, self.minorants)


def inequality_from(
    coefficients: Array, proof: Proof, model: Model, quantity: Quantity, *, filtered: bool
) -> Inequality:
    """What rows of coefficients prove. A filter keeps each outcome with the weight that the proof gives it."""
    kept = np.zeros(len(coefficients))
    kept[proof.outcomes] = proof.weights
    kept *= coefficients.any(axis=1)
    return Inequality(
        model, coefficients, proof.offset, kept if filtered else None, quantity.measure.maximum(quantity.dims)
    )


def candidate_of(
    design: Design,
    rows: Array,
    outcomes: Array,
    coefficients: Array,
    dual_points: DualPoints,
    minorants: Minorants,
    coupling: Array | None = None,
) -> CandidateWitness:
    """The candidate with these coefficients at the listed outcomes, and none at the others."""
    whole = np.zeros_like(rows)
    whole[outcomes] = coefficients
    no_coupling = np.zeros(design.side**2)
    proof = Proof(
        outcomes, dual_points, np.ones(len(outcomes)), no_coupling if coupling is None else coupling
    )
    candidate = CandidateWitness(whole, proof, minorants)
    # An outcome that shows no more than rounding in the data would add only noise, unless it pays for the
    # others' constant.
    useful = candidate.values(rows) > _LEAST_USEFUL * design.sizes(rows)
    if coupling is None and not useful.all():
        candidate = candidate.scaled(useful.astype(float))
    sizes = np.linalg.norm((candidate.coefficients[outcomes] @ design.left) * design.singular, axis=1)
    usual = np.minimum(np.linalg.norm(minorants.operators, axis=1), design.side)
    return replace(candidate, noisy=bool(np.any(sizes > _NOISY_FACTOR * usual + _NOISY_EXCESS)))


def joined(first: CandidateWitness, second: CandidateWitness) -> CandidateWitness:
    """One candidate from two for different outcomes, neither with a coupling."""
    if not len(second.proof.outcomes):
        return first

    def both(path: str) -> Array:
        return np.concatenate([attrgetter(path)(first), attrgetter(path)(second)])

    dual_points = DualPoints(both("proof.dual_points.multipliers"), both("proof.dual_points.anchors"))
    return CandidateWitness(
        first.coefficients + second.coefficients,
        Proof(both("proof.outcomes"), dual_points, both("proof.weights"), first.proof.coupling),
        Minorants(both("minorants.operators"), both("minorants.errors")),
        data_infeasible=first.data_infeasible or second.data_infeasible,
        noisy=first.noisy or second.noisy,
    )


def firing(rows: Array) -> Array:
    """The outcomes that occur."""
    scales = rows.mean(axis=1)
    return np.flatnonzero(scales > NEVER_FIRES * scales.max())


def zero_candidate(design: Design, rows: Array) -> CandidateWitness:
    """The witness that is zero, and needs no proof."""
    nothing = np.empty((0, 0))
    proof = Proof(np.empty(0, dtype=int), DualPoints(nothing, nothing), np.empty(0), np.zeros(design.side**2))
    return CandidateWitness(np.zeros_like(rows), proof, Minorants(np.empty((0, design.side**2)), np.empty(0)))
