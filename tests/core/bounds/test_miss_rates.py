"""Bounds must seldom exceed the truth, and separable devices must certify nothing."""

import numpy as np
import pytest
from scipy import stats

import mdiq
from mdiq import simulation
from support import states
from support.experiments import (
    BB84,
    FOUR_STATES,
    MEASURES,
    MODELS,
    PAULI,
    QUBIT_QUTRIT,
    werner_counts,
    werner_table,
)
from support.formulas import effective_table, werner_value

pytestmark = pytest.mark.filterwarnings("ignore::mdiq.MdiqWarning")


@pytest.mark.parametrize(
    ("visibility", "trials", "model"),
    [
        (1 / 3, 20, "multinomial"),
        (1 / 3, 20, "poisson"),
        (0.94, 20, "multinomial"),
        (0.6, 1000, "poisson"),
        pytest.param(0.94, 20, "poisson", marks=pytest.mark.slow),
        pytest.param(0.6, 1000, "multinomial", marks=pytest.mark.slow),
    ],
)
@pytest.mark.usefixtures("bounds_alone")
def test_miss_rate_of_the_whole_procedure(visibility, trials, model):
    draws = (werner_counts(visibility, trials, model, seed) for seed in range(60))
    bounds = np.array([mdiq.certify(counts, confidence=0.8, seed=1).lower_bound for counts in draws])
    truth = werner_value("negativity", visibility)
    # The test is tight, so a true rate of 20% may show as somewhat more.
    assert stats.binom.sf(np.sum(bounds > truth) - 1, len(bounds), 0.2) > 0.05
    assert truth == 0 or bounds.any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("visibility", "trials"), [(0.8, 20), (0.5, 1000)])
@pytest.mark.usefixtures("bounds_alone")
def test_miss_rate_of_a_tight_witness(visibility, trials, model):
    witness, truth = mdiq.quantify(PAULI, werner_table(0.8)).witness, werner_value("negativity", visibility)
    exposure = trials * np.outer([1, 1, 2, 1, 3, 1], [2, 1, 1, 1, 1, 4])
    draws = (werner_counts(visibility, exposure, model, seed) for seed in range(100))
    results = [mdiq.evaluate(witness, counts, confidence=0.9) for counts in draws]
    assert np.mean([result.lower_bound > truth for result in results]) <= 0.1
    scores = np.array([(result.estimate - truth) / result.standard_error for result in results])
    assert abs(scores.mean()) < 0.4
    assert scores.std() == pytest.approx(1, abs=0.25)


def input_dependent_losses():
    """Each side clicks on its own favourite state only."""
    first, second = (states.random_inputs(dimension, 2, seed=dimension) for dimension in QUBIT_QUTRIT.dims)
    elements = np.array([[np.kron(a, b) / 4 for b in second] for a in first])
    return QUBIT_QUTRIT, effective_table(QUBIT_QUTRIT, elements)


def classical_communication():
    """A measures and tells B, who then measures in a basis that depends on what A found."""
    bases = [states.random_unitary(3, seed).T for seed in range(4)]
    pairs = zip(QUBIT_QUTRIT.inputs[0], bases, strict=True)
    elements = np.array([[np.kron(a / 2, states.projector(ket)) for ket in basis] for a, basis in pairs])
    return QUBIT_QUTRIT, effective_table(QUBIT_QUTRIT, elements)


def best_imitation_of_a_bell_measurement():
    """Both measure in a shared random basis, and click if a Bell pair would."""
    element = sum(np.kron(state, state.conj()) for state in BB84.inputs[0]) / 2
    return BB84, effective_table(BB84, element[None, None])


def outcome_that_never_fires():
    return PAULI, np.pad(werner_table(1 / 3), [(0, 1), (1, 0), (0, 0), (0, 0)])


def one_certain_outcome():
    return FOUR_STATES, np.ones((1, 1, 4, 4))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "device",
    [
        input_dependent_losses,
        classical_communication,
        best_imitation_of_a_bell_measurement,
        outcome_that_never_fires,
        one_certain_outcome,
    ],
)
def test_separable_devices_certify_nothing(device, model):
    scenario, table = device()
    for seed, trials in enumerate((1, 20, 1000, 10**7)):
        certificate = mdiq.certify(simulation.sample_counts(scenario, table, trials, model=model, seed=seed))
        assert certificate.lower_bound == 0
        assert "no entanglement detected" in str(certificate).splitlines()[0]


@pytest.mark.parametrize(
    "device", [input_dependent_losses, classical_communication, best_imitation_of_a_bell_measurement]
)
def test_separable_devices_give_zero_on_exact_probabilities(device, solver):
    assert mdiq.quantify(*device(), "generalized-robustness", solver=solver).lower_bound == 0


@pytest.mark.parametrize("trials", [None, 100, "complete"])
@pytest.mark.parametrize("measure", MEASURES)
def test_an_empty_table_certifies_nothing(measure, trials):
    empty = mdiq.Counts(PAULI, np.zeros((4, 4, 6, 6)), trials)
    assert mdiq.certify(empty, measure).lower_bound == 0
    assert mdiq.estimate(empty, measure).estimate == 0


@pytest.mark.parametrize("trials", [None, 100])
def test_a_witness_certifies_nothing_from_no_event_or_one_lucky_event(trials):
    witness, table = mdiq.quantify(PAULI, werner_table(1)).witness, np.zeros((4, 4, 6, 6))
    assert mdiq.evaluate(witness, mdiq.Counts(PAULI, table, trials)).lower_bound == 0
    table.flat[witness.coefficients.argmax()] = 1
    assert mdiq.evaluate(witness, mdiq.Counts(PAULI, table, trials)).lower_bound == 0
