"""Telling a witness that was fitted to the counts from one that was not, near a pure state."""

import numpy as np
import pytest

import mdiq
from mdiq import simulation
from mdiq._bounds import independence
from support.experiments import BB84, PAULI, werner_counts, werner_table
from support.states import werner

TOMOGRAPHY = mdiq.Scenario(*[mdiq.Measurements("pauli")] * 2)


@pytest.mark.parametrize("scenario", [PAULI, BB84], ids=["pauli", "bb84"])
def test_fresh_counts_of_a_pure_state_need_no_fit(scenario, monkeypatch):
    witness = mdiq.quantify(scenario, werner_table(1, scenario)).witness
    monkeypatch.setattr(independence, "regularize", lambda *arguments: pytest.fail("a fit was made"))
    assert not independence.was_made_from(witness, werner_counts(1, 1000, scenario=scenario))


@pytest.mark.parametrize("distance", ["euclidean", "kl"])
@pytest.mark.parametrize(
    ("scenario", "model"), [(PAULI, "poisson"), (TOMOGRAPHY, "multinomial"), (TOMOGRAPHY, "poisson")]
)
def test_a_table_that_was_fitted_by_hand_is_noticed(scenario, model, distance):
    table = simulation.probabilities(scenario, werner(0.97))
    own, fresh = (simulation.sample_counts(scenario, table, 200, model=model, seed=seed) for seed in (0, 1))
    # A list forgets which counts it came from.
    fitted = np.array(mdiq.regularize(scenario, own.frequencies(), distance).tolist())
    witness = mdiq.quantify(scenario, fitted).witness
    assert independence.was_made_from(witness, own)
    assert not independence.was_made_from(witness, fresh)


@pytest.mark.slow
def test_a_fit_that_stopped_short_is_noticed_too():
    counts = werner_counts(1, 10_000)
    fitted = np.array(mdiq.regularize(PAULI, counts.frequencies(), "kl").tolist())
    assert independence.was_made_from(mdiq.quantify(PAULI, fitted).witness, counts)
