"""No device may make a witness exceed its entanglement."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdiq
from mdiq import simulation
from support import states
from support.experiments import (
    BB84,
    INCOMPLETE,
    PAULI,
    QUBIT_QUTRIT,
    QUBIT_QUTRIT_STATE,
    SEMIDEFINITE_MEASURES,
    partial_bell_table,
    werner_counts,
    werner_table,
)
from support.formulas import negativity
from support.models import worst_excess

seeds = st.integers(0, 10_000)
SCENARIOS = st.sampled_from([QUBIT_QUTRIT, INCOMPLETE, mdiq.Scenario("complete3", "bb84")])


@pytest.mark.parametrize("measure", SEMIDEFINITE_MEASURES)
@pytest.mark.parametrize("scenario", [QUBIT_QUTRIT, INCOMPLETE], ids=["complete", "incomplete"])
def test_witnesses_from_probabilities_hold_in_an_independent_model(scenario, measure):
    result = mdiq.quantify(scenario, partial_bell_table(scenario)[:1, :1], measure)
    assert result.lower_bound > 0.005
    assert worst_excess(result.witness) < 1e-8


@pytest.mark.parametrize("make", [mdiq.estimate, mdiq.certify])
@pytest.mark.parametrize("scenario", [QUBIT_QUTRIT, INCOMPLETE], ids=["complete", "incomplete"])
def test_witnesses_from_counts_hold_in_an_independent_model(scenario, make, solver):
    table = partial_bell_table(scenario)[:1, :1]
    witness = make(
        simulation.sample_counts(scenario, table, 10**5), "absolute-robustness", solver=solver
    ).witness
    assert witness.evaluate(table) > 0.005
    assert worst_excess(witness) < 1e-8


def test_the_independent_model_notices_an_inflated_witness():
    witness = mdiq.quantify(PAULI, werner_table(0.9)[:1, :1]).witness
    object.__setattr__(witness, "coefficients", 1.001 * witness.coefficients)
    assert worst_excess(witness) > 1e-5


def blurred_bell_measurement(dimension, blur, seed):
    """Between a Bell measurement, which recovers everything, and a random POVM."""
    random = states.random_povm(dimension**2, 3, seed, rank=dimension**2 // 2)
    return (1 - blur) * simulation.partial_bell_measurement(dimension, 2) + blur * random


@given(SCENARIOS, seeds, st.integers(1, 6), st.floats(0, 1))
@settings(max_examples=10)
def test_a_bound_never_exceeds_the_shared_state_s_negativity(scenario, seed, rank, blur):
    state = states.random_state(6, seed, rank)
    povms = [blurred_bell_measurement(dimension, blur, seed) for dimension in scenario.dims]
    result = mdiq.quantify(scenario, simulation.probabilities(scenario, state, povms))
    assert 0 <= result.lower_bound <= negativity(state, scenario.dims)


@given(seeds, st.sampled_from([(2, 2), (3, 2), (2, 4)]), st.integers(1, 3))
def test_nor_for_random_povms_on_shares_of_other_dimensions(seed, shares, rank):
    state = states.random_state(np.prod(shares), seed, rank)
    sizes = np.multiply(QUBIT_QUTRIT.dims, shares)
    povms = [states.random_povm(size, size, seed + size, rank=1) for size in sizes]
    result = mdiq.quantify(QUBIT_QUTRIT, simulation.probabilities(QUBIT_QUTRIT, state, povms))
    assert 0 <= result.lower_bound <= negativity(state, shares)


@pytest.fixture(scope="module", params=[QUBIT_QUTRIT, INCOMPLETE], ids=["complete", "incomplete"])
def trained(request):
    table = simulation.probabilities(request.param, QUBIT_QUTRIT_STATE)[:2]
    return mdiq.certify(simulation.sample_counts(request.param, table, 10**6)).witness


@given(seed=seeds, share=st.floats(0, 1), rank=st.integers(1, 6))
def test_a_witness_never_exceeds_the_negativity_of_another_state(trained, seed, share, rank):
    state = (1 - share) * QUBIT_QUTRIT_STATE + share * states.random_state(6, seed, rank)
    assert 2 * trained.evaluate(simulation.probabilities(trained.scenario, state)[:2]) <= negativity(
        state, (2, 3)
    )


@pytest.mark.parametrize(
    "measure", ["negativity", pytest.param("generalized-robustness", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("scenario", "training_fraction"),
    [(PAULI, None), (BB84, 0.5), pytest.param(BB84, None, marks=pytest.mark.slow)],
    ids=["complete", "incomplete, split", "incomplete, sequential"],
)
@pytest.mark.usefixtures("bounds_alone")
def test_witnesses_are_quiet_on_every_solver(scenario, training_fraction, measure, solver):
    """The yardstick is the textbook witness: a sum of same-basis correlations, each from 4 pairs."""
    trials, visibility = 1000, 0.94
    bases, weight = (3, 1 / 4) if scenario is PAULI else (2, 1 / 2)
    textbook = (
        weight * np.sqrt(bases * (1 - visibility**2) / (4 * trials)) * (1 if measure == "negativity" else 2)
    )
    training = werner_counts(visibility, trials, scenario=scenario)
    results = (
        mdiq.quantify(scenario, werner_table(visibility, scenario), measure, solver=solver),
        mdiq.certify(training, measure, solver=solver, training_fraction=training_fraction),
        mdiq.estimate(training, measure, solver=solver),
    )
    fresh = werner_counts(visibility, trials, seed=1, scenario=scenario)
    errors = [mdiq.evaluate(result.witness, fresh).standard_error / textbook for result in results]
    assert errors[0] < 1.1
    assert max(errors) < 4


def test_the_witness_of_regularised_frequencies_is_quiet_too(solver):
    regular = mdiq.regularize(PAULI, werner_counts(0.94, 1000).frequencies())
    witness = mdiq.quantify(PAULI, regular, "generalized-robustness", solver=solver).witness
    assert mdiq.evaluate(witness, werner_counts(0.94, 1000, seed=1)).standard_error < 0.02
