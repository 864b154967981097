"""Settings with far fewer trials than the rest must neither spoil a bound nor be lost where they are needed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdiq
from mdiq import simulation
from mdiq._bounds.certify import learn_and_test
from mdiq._bounds.conclusion import conclusion_of
from mdiq._bounds.protocol import SEQUENTIAL, Protocol
from mdiq._bounds.uneven import sets_of_settings
from mdiq._proofs.cones.quantity import choose_quantity
from mdiq._results.fields import TrainingOptions
from mdiq._search.solving.runner import Runner
from support.experiments import BB84, FOUR_STATES, PAULI, werner_table

TOMOGRAPHY = mdiq.Scenario(mdiq.Measurements("pauli"))
PROTOCOL = Protocol(0.99, SEQUENTIAL, seed=0)
OFF_DIAGONAL = ~np.eye(3, dtype=bool)
# The negativity of a Werner state of visibility 0.9.
TRUTH = 0.425


def uneven(scenario, small, trials, model="multinomial", seed=0):
    sizes = np.full(scenario.shape, 10**5)
    sizes[small] = trials
    table = simulation.probabilities(scenario, simulation.werner_state(0.9))
    return simulation.sample_counts(scenario, table, sizes, model=model, seed=seed)


def without(counts, small):
    table = counts.n.copy()
    table[..., *small] = np.nan
    return mdiq.Counts(counts.scenario, table, counts.trials, counts.exposure)


def margin(certificate):
    return certificate.estimate - certificate.lower_bound


@pytest.mark.parametrize(
    ("scenario", "small", "trials", "model", "options"),
    [
        (PAULI, ([0, 1, 2, 5, 3], [0, 3, 2, 4, 0]), 10, "multinomial", {}),
        (PAULI, (0, 0), 10, "poisson", {}),
        (TOMOGRAPHY, (0, 1), 10, "multinomial", {}),
        pytest.param(TOMOGRAPHY, np.nonzero(OFF_DIAGONAL), 1000, "multinomial", {}, marks=pytest.mark.slow),
        (TOMOGRAPHY, np.nonzero(OFF_DIAGONAL), 100, "poisson", {"training_fraction": 0.3}),
    ],
)
def test_small_settings_cost_little(scenario, small, trials, model, options, tmp_path):
    counts = uneven(scenario, small, trials, model)
    certificate = mdiq.certify(counts, **options)
    # Half the miss rate widens a normal margin by 11%.
    assert margin(certificate) < 1.25 * margin(mdiq.certify(without(counts, small), **options))
    assert TRUTH - 0.004 < certificate.lower_bound < TRUTH
    assert any("left out of the test" in note for note in certificate.notes)
    certificate.save(tmp_path / "saved.json")
    again = mdiq.verify(tmp_path / "saved.json", counts, retrain=False).certificate
    assert again.lower_bound == pytest.approx(certificate.lower_bound)


def test_a_small_setting_that_the_witness_needs_is_kept():
    # Without ZZ, the correlations XX and YY prove a negativity of 0.4 at most.
    certificate = mdiq.certify(uneven(TOMOGRAPHY, (0, 0), 5000))
    assert 0.41 < certificate.lower_bound < TRUTH
    assert not any("left out" in note for note in certificate.notes)


def test_a_needed_setting_is_kept_while_a_smaller_one_goes():
    counts = uneven(TOMOGRAPHY, ([0, 1], [0, 2]), [5000, 10])
    assert [mask.sum() for mask in sets_of_settings(counts, PROTOCOL)] == [9, 8, 7]
    assert 0.41 < mdiq.certify(counts, training_fraction=0.3).lower_bound < TRUTH


@pytest.mark.parametrize(
    ("scenario", "small", "sizes"),
    [
        (PAULI, (0, 0), [35]),
        (FOUR_STATES, (3, 3), [16, 15]),
        # One basis shows no entanglement.
        (BB84, np.kron([[0, 1], [1, 1]], np.ones((2, 2))) > 0, [16]),
        (TOMOGRAPHY, np.arange(9).reshape(3, 3) > 0, [9]),
    ],
)
def test_only_sets_that_could_serve_take_a_share(scenario, small, sizes):
    assert [mask.sum() for mask in sets_of_settings(uneven(scenario, small, 100), PROTOCOL)] == sizes


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_outcomes_play_no_part_in_the_sets(seed):
    rng = np.random.default_rng(seed)
    trials = np.round(10 ** rng.uniform(1, 5, (6, 6)))
    tables = [simulation.sample_counts(PAULI, werner_table(v), trials, seed=seed) for v in (0, 1)]
    assert np.array_equal(*(sets_of_settings(counts, PROTOCOL) for counts in tables))


def test_each_set_gets_its_share_of_the_miss_rate():
    counts = uneven(TOMOGRAPHY, (0, 1), 100)
    quantity = choose_quantity("negativity", "dps1", (2, 2), None)
    analysis = learn_and_test(counts, PROTOCOL, quantity, Runner(), TrainingOptions())
    assert conclusion_of(analysis).linear.test.schedule.miss_rate == pytest.approx(0.005)


def test_a_stated_drift_of_poisson_counts_keeps_every_setting():
    assert 0.4 < mdiq.certify(uneven(PAULI, (0, 0), 1000, "poisson"), drift=1e-4).lower_bound < TRUTH


def test_counts_do_not_choose_among_witnesses_from_separate_counts():
    counts, training = (uneven(TOMOGRAPHY, (0, 1), 100, seed=seed) for seed in (0, 1))
    certificate = mdiq.certify(counts, training=training)
    assert mdiq.evaluate(certificate.witness, counts).lower_bound == pytest.approx(certificate.lower_bound)


@pytest.mark.parametrize(("side", "small"), [(3, OFF_DIAGONAL), (20, (0, 0))])
def test_black_boxes_keep_all_settings_where_fewer_cannot_serve_or_would_be_slow(side, small):
    trials = np.full((side, side), 4000)
    trials[small] = 100
    counts = mdiq.Counts(mdiq.Scenario(mdiq.Untrusted(side, 2)), np.ones((2, 2, 1, 1)) * trials / 4, trials)
    assert [mask.sum() for mask in sets_of_settings(counts, PROTOCOL)] == [side**2]
