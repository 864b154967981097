"""Checking a witness afresh, whoever made it.

Where the stored dual points no longer fit the measure's cone, new ones come from the dual of

    minimise E(R) - tr(W R)   over states R,        for each outcome's witness operator W.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from mdiq._arrays import Array
from mdiq._atomic import PathLike
from mdiq._conic.dual_points import Solved, solve_for_dual_points
from mdiq._conic.form import ConicForm
from mdiq._conic.runner import Runner
from mdiq._documents import Document, decoding, read_document
from mdiq._errors import VerificationError
from mdiq._framework.solver import Block, BlockKind, ConicProblem
from mdiq._hermitian import packed_identity
from mdiq._model.design import Design
from mdiq._witness.candidate import CandidateWitness
from mdiq._witness.encoding import decode_witness
from mdiq._witness.proof import Minorants, checked_minorants, excess_over_proof, is_well_formed
from mdiq._witness.relaxed import positivity_blocks
from mdiq._witness.witness import Witness, build_witness, model_of_witness, provenance_of

# What a new proof may fall short by, through its solver's tolerance. The witness is lowered by as much.
_NEW_PROOF_SHORTFALL = 1e-5
_OWN_PACKAGES = ("python", "mdiq", "numpy", "scipy", "picos", "scs", "cvxopt", "clarabel", "qics")


def load_witness(path: PathLike) -> Witness:
    """Read a saved witness, or the one inside a certificate, and check it afresh."""
    return checked(read_unchecked(read_document(path), path))


def read_unchecked(document: Document, path: PathLike) -> Witness:
    """The witness in a witness's or a certificate's document. Its proof is not yet checked."""
    with decoding(path):
        if document["format"] != "mdiq-certificate":
            return Witness(*decode_witness(document))
        # Format 1 names a third party's distributions only among the certificate's versions.
        others = ", ".join(name for name in document["versions"] if name not in _OWN_PACKAGES) or None
        recorded = {"distributions": dict.fromkeys(("measure", "separable"), others)}
        return Witness(*decode_witness(recorded | document["witness"]))


def checked(witness: Witness) -> Witness:
    """The witness itself if its proof holds, which takes no solver.

    A proof is tied to how its measure's cone is written. If that has changed, a new one is solved for, and
    the witness that comes back is lower by whatever the new proof falls short.
    """
    provenance, model = provenance_of(witness), model_of_witness(witness)
    design, rows, form = model.design, model.rows(witness.coefficients), provenance.quantity.form()
    if not np.isfinite(rows).all() or witness.coefficients[..., ~model.pairs].any():
        raise VerificationError(
            "the witness has coefficients that are not finite, or lie at unmeasured pairs"
        )
    if not is_well_formed(provenance.proof):
        raise VerificationError(
            "the witness's proof has a weight outside 0 to 1, or a coupling that is not positive"
        )
    coupling = provenance.proof.coupling
    if not (model.all_quantum_inputs or np.array_equal(coupling, coupling[0] * packed_identity(design.side))):
        raise VerificationError("the witness's proof has a coupling that holds only for quantum inputs")

    if (minorants := checked_minorants(form, provenance.proof)) is not None:
        stored = CandidateWitness(rows, provenance.proof, minorants)
        if _excess(design, stored).max() <= 0:
            return witness
        if provenance.cone == form.signature:
            # Format 1 proved every witness within the inputs' span alone, which not every measure allows. A proof
            # of any format that holds there is kept, and its witness lowered to hold everywhere.
            _require_within(witness, _excess(replace(model, projectable=True).design, stored), 0.0)
            return _lowered(witness, stored)
    outcomes = np.flatnonzero(rows.any(axis=1))
    proof = replace(provenance.proof, outcomes=outcomes, weights=np.ones(len(outcomes)))
    minorants = Minorants(np.empty((0, design.side**2)), np.empty(0))
    if len(outcomes):
        targets = rows[outcomes] @ design.matrix - proof.coupling
        dual_points = solve_for_dual_points(
            form, len(outcomes), lambda forms: _worst_states(design, forms, targets)
        )
        proof, minorants = replace(proof, dual_points=dual_points), Minorants(*dual_points.repair(form))
    return _lowered(witness, CandidateWitness(rows, proof, minorants))


def _lowered(witness: Witness, candidate: CandidateWitness) -> Witness:
    """The witness, less the little by which the candidate's proof falls short of it."""
    provenance, model = provenance_of(witness), model_of_witness(witness)
    _require_within(witness, _excess(model.design, candidate), _NEW_PROOF_SHORTFALL)
    expected = model.rows(provenance.expected)
    return build_witness(
        candidate, model, provenance.quantity, expected, witness.outcomes, provenance.trained_on
    )


def _excess(design: Design, candidate: CandidateWitness) -> Array:
    excess, rounding = excess_over_proof(design, candidate.coefficients, candidate.proof, candidate.minorants)
    return np.where(candidate.coefficients.any(axis=1), excess + rounding, 0)


def _require_within(witness: Witness, excess: Array, allowed: float) -> None:
    if not excess.max() <= allowed:
        shape = model_of_witness(witness).operators
        outcome = [int(index) for index in np.unravel_index(excess.argmax(), shape)]
        raise VerificationError(
            f"the witness is not valid: at outcome {outcome} its coefficients exceed what can be proved "
            f"for {witness.measure} by {excess.max():.2g}"
        )


def _worst_states(design: Design, forms: Sequence[ConicForm], targets: Array) -> Solved:
    """For each target operator, the state on which it exceeds the measure most."""
    basis, positivity, problems = design.basis, positivity_blocks(design), []
    for form, target in zip(forms, targets, strict=True):
        parts = [[form.matrix, form.operator_matrix @ basis], *([None, basis] for _ in positivity)]
        matrix = sparse.csc_array(sparse.bmat([*parts, [None, packed_identity(design.side)[None] @ basis]]))
        offsets = -np.eye(1, matrix.shape[0], matrix.shape[0] - 1)
        blocks = (*form.blocks, *positivity, Block(BlockKind.ZERO, 1))
        problems.append(
            ConicProblem(np.append(form.cost, (form.operator_cost - target) @ basis), matrix, offsets, blocks)
        )
    points, (rows, variables) = Runner().solve(problems), forms[0].matrix.shape
    return Solved(
        points.primals[:, :variables], points.primals[:, variables:] @ basis.T, points.duals[:, :rows].copy()
    )
