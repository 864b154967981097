"""The parts of a result that follow from the witness and its bound alone."""

from math import ceil
from typing import Any

from mdiq._framework.family import WitnessFamily
from mdiq._model.trust import experiment_of
from mdiq._proofs.witness import Witness, family_of, model_of_witness, provenance_of

# A fidelity that rounding lifts above k/d must not lift the Schmidt number.
_SCHMIDT_SLACK = 1e-9


def claims(
    witness: Witness,
    linear_bound: float | None,
    *,
    filtered: bool,
    in_sample: bool = False,
    varying: bool = False,
    pulses: bool = False,
    fair_sampling: bool = False,
    equal_loss: bool = False,
) -> dict[str, Any]:
    """The fields of `Result` that say what is bounded. `varying` says that trials may differ."""
    family = family_of(witness)
    claim = (
        _of_a_measure(witness, 0 if in_sample else linear_bound)
        if family is None
        else _of_a_family(witness, family, linear_bound)
    )
    state = model_of_witness(witness).subject(filtered=filtered)
    if claim["missing_axioms"]:
        state = "the recovered states only"
    # Programs and files compare these phrases, so they must not change.
    qualifiers = {
        "for single photons": pulses,
        "in the best trials": varying,
        "if sampling is fair": fair_sampling,
        "if it loses every state alike": equal_loss,
    }
    return claim | {
        "measure": witness.measure,
        "bounds": ", ".join([state, *(phrase for phrase, applies in qualifiers.items() if applies)]),
        "experiment": experiment_of(witness.scenario),
        "level": witness.level,
        "fair_sampling": fair_sampling,
        "cut": witness.cut,
        "witness": witness,
    }


def _of_a_measure(witness: Witness, linear_bound: float | None) -> dict[str, Any]:
    quantity = provenance_of(witness).quantity
    above_qubits = len(quantity.dims) == 2 and min(quantity.dims) > 2
    return {
        "unit": quantity.measure.unit,
        "separable": witness.separable if quantity.form().uses_separable else None,
        "exact": quantity.exact,
        "missing_axioms": quantity.missing_axioms,
        "schmidt_number": quantity.measure.schmidt_number(linear_bound)
        if linear_bound and above_qubits
        else None,
    }


def _of_a_family(witness: Witness, family: WitnessFamily, bound: float | None) -> dict[str, Any]:
    fidelities = family.fidelities(bound, witness.scenario) if bound else {}
    return {
        "unit": "",
        "separable": None,
        "exact": True,
        "missing_axioms": (),
        "schmidt_number": schmidt_number_from(fidelities, witness.scenario.parties),
    }


def schmidt_number_from(fidelities: dict[int, float], parties: int) -> int | None:
    """A ket of Schmidt rank k has a fidelity of at most k/d with a maximally entangled one of rank d."""
    if parties != 2 or max(fidelities, default=0) <= 2:
        return None
    return max(1, *(ceil(rank * fidelity - _SCHMIDT_SLACK) for rank, fidelity in fidelities.items()))


def greatest_value(witness: Witness) -> float:
    """The most that any state can show: the measure's linear maximum or, failing that, the witness's own."""
    if (family := family_of(witness)) is not None:
        return family.maximum
    quantity = provenance_of(witness).quantity
    model = model_of_witness(witness)
    if (maximum := quantity.measure.maximum(quantity.dims)) is not None:
        return maximum
    operators = model.rows(witness.coefficients) @ model.design.matrix
    return max(0.0, -float(model.design.least_on_support(-operators).min()))
