"""Confidence bounds from counts: how high they reach, and what they say."""

import json

import numpy as np
import pytest

import mdiq
from mdiq import simulation
from support.experiments import (
    BB84,
    FOUR_STATES,
    MEASURES,
    MODELS,
    PAULI,
    QUBIT_QUTRIT,
    QUBIT_QUTRIT_STATE,
    SAME_BASIS,
    only_pairs,
    werner_counts,
    werner_table,
)
from support.formulas import negativity, werner_value

LOGARITHMIC = ("distillable-upper-bound", "log-negativity", "kappa-entanglement")


@pytest.mark.parametrize(
    ("scenario", "visibility", "trials", "least"),
    [(PAULI, 0.94, 1000, 0.441), (FOUR_STATES, 0.94, 1000, 0.393), (PAULI, 0.45, 10_000, 0.079)],
    ids=["pauli", "four states", "weak entanglement"],
)
@pytest.mark.usefixtures("bounds_alone")
def test_median_bound_over_seeds(scenario, visibility, trials, least):
    # The floors are what a single split reaches.
    draws = (werner_counts(visibility, trials, seed=seed, scenario=scenario) for seed in range(9))
    median = np.median([mdiq.certify(counts, seed=seed).lower_bound for seed, counts in enumerate(draws)])
    assert least <= median < werner_value("negativity", visibility)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_is_certified_in_both_count_models(measure, model):
    # One party's single outcome keeps a quarter of the events.
    counts = simulation.sample_counts(PAULI, werner_table(0.9)[:1], 10**5, model=model)
    certificate, truth = mdiq.certify(counts, measure), werner_value(measure, 0.9)
    if model == "multinomial":
        truth = np.log2(1 + (2**truth - 1) / 4) if measure in LOGARITHMIC else truth / 4
    assert 0.95 * truth < certificate.lower_bound < truth
    assert abs(certificate.estimate - truth) < 4 * certificate.standard_error + 0.01 * truth


@pytest.mark.parametrize("model", MODELS)
def test_unequal_dimensions_losses_and_unequal_effort(model):
    table = simulation.with_losses(simulation.probabilities(QUBIT_QUTRIT, QUBIT_QUTRIT_STATE), 1e-3)[1:, 1:]
    trials = np.random.default_rng(0).integers(10**8, 10**9, QUBIT_QUTRIT.shape)
    certificate = mdiq.certify(simulation.sample_counts(QUBIT_QUTRIT, table, trials, model=model))
    known = model == "multinomial"
    truth = negativity(QUBIT_QUTRIT_STATE, (2, 3)) * (1e-3 if known else 1)
    assert 0.97 * truth < certificate.lower_bound < truth
    assert certificate.bounds == ("the shared state" if known else "the state after local filtering")
    assert certificate.trials_known == known


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("scenario", "measured", "truth"),
    [(BB84, True, 0.5), (PAULI, SAME_BASIS, 0.5)],
    ids=["bb84", "same basis"],
)
@pytest.mark.usefixtures("bounds_alone")
def test_a_pure_state_with_incomplete_data(scenario, measured, truth, model):
    table = only_pairs(werner_table(1, scenario), measured)
    assert (
        0.47 < mdiq.certify(simulation.sample_counts(scenario, table, 10**4, model=model)).lower_bound < truth
    )


@pytest.mark.parametrize("model", MODELS)
def test_the_seed_fixes_the_result(model):
    counts = werner_counts(0.9, 500, model)
    first, again, other = (mdiq.certify(counts, seed=seed) for seed in (7, 7, 8))
    assert first.to_dict() == again.to_dict()
    assert (first.seed, first.training, first.training_fraction) == (7, "sequential", None)
    assert first.lower_bound != other.lower_bound


@pytest.mark.parametrize("model", MODELS)
def test_more_confidence_costs_more(model):
    witness, counts = mdiq.quantify(PAULI, werner_table(0.9)).witness, werner_counts(0.9, 1000, model)
    results = [mdiq.evaluate(witness, counts, confidence=level) for level in (0.9, 0.99, 1 - 1e-9)]
    assert (
        results[0].estimate > results[0].lower_bound > results[1].lower_bound > results[2].lower_bound > 0.3
    )
    assert "99.9999999% confidence" in str(results[2])


@pytest.mark.parametrize("model", MODELS)
def test_separate_training_counts_leave_every_count_for_the_test(model):
    counts, training = (werner_counts(0.9, 2000, model, seed) for seed in (0, 1))
    separate = mdiq.certify(counts, training=training)
    assert (separate.training, separate.seed) == ("separate counts", None)
    assert 0.4 < separate.lower_bound < 0.425
    assert separate.paper_estimate == pytest.approx(separate.witness.evaluate(counts))


def test_training_counts_may_hold_more_inputs_than_the_test():
    counts = werner_counts(0.9, 2000, scenario=BB84)
    assert 0.35 < mdiq.certify(counts, training=werner_counts(0.9, 2000, seed=1)).lower_bound < 0.4


def test_the_counts_cannot_be_their_own_training():
    with pytest.raises(mdiq.InputError, match="training counts are the counts themselves"):
        mdiq.certify(werner_counts(0.9, 100), training=werner_counts(0.9, 100))


@pytest.mark.parametrize("make", [mdiq.estimate, mdiq.certify])
def test_a_saved_witness_gives_no_bound_on_the_counts_that_made_it(make, tmp_path):
    counts, path = werner_counts(0.9, 1000), tmp_path / "witness.json"
    make(counts).witness.save(path)
    reused = mdiq.evaluate(path, counts)
    assert reused.lower_bound is None
    assert "in-sample" in str(reused)
    assert 0.35 < mdiq.evaluate(path, werner_counts(0.9, 1000, seed=1)).lower_bound < 0.425


def test_a_witness_made_without_losses_serves_under_heavy_loss():
    witness = mdiq.quantify(PAULI, werner_table(0.9)).witness
    counts = simulation.sample_counts(PAULI, 1e-6 * werner_table(0.9), 10**9)
    assert 0.37e-6 < mdiq.evaluate(witness, counts).lower_bound < 0.425e-6


@pytest.mark.parametrize("trials", [1000, None])
def test_counts_that_are_not_whole_get_an_estimate_and_the_reason(trials):
    counts = mdiq.Counts(PAULI, 1000 * werner_table(0.9), trials)
    for result in (
        mdiq.certify(counts),
        mdiq.evaluate(mdiq.quantify(PAULI, werner_table(1)).witness, counts),
    ):
        assert result.estimate == pytest.approx(0.425, abs=2e-3)
        assert (result.lower_bound, result.standard_error, result.assumptions) == (None, None, ())
        assert "not whole numbers" in str(result)
        assert "at least" not in str(result)


@pytest.mark.parametrize("distance", ["euclidean", "kl"])
def test_an_estimate_is_never_called_a_bound(distance):
    result = mdiq.estimate(werner_counts(0.9, 10**4), distance=distance)
    assert result.estimate == pytest.approx(0.425, abs=0.01)
    assert result.in_sample
    assert "lower_bound" not in result.to_dict()
    assert "not a bound" in str(result).splitlines()[0]


def test_the_result_says_what_it_assumes_and_rounds_down():
    for seed in range(4):
        certificate = mdiq.certify(werner_counts(0.9, 1000), seed=seed)
        shown = float(str(certificate).split()[3])
        assert shown <= certificate.lower_bound < shown + 1e-4
        assert str(certificate).startswith(f"negativity at least {shown:.4f} with 99% confidence")
    for topic in ("inputs", "independent", "drift", "every attempt", "seed", "best of"):
        assert topic in " ".join(certificate.assumptions)
    assert json.loads(json.dumps(certificate.to_dict()))["lower_bound"] == certificate.lower_bound


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("confidence", 99),
        ("confidence", 1),
        ("confidence", np.nan),
        ("seed", -1),
        ("seed", 0.5),
        ("seed", None),
        ("training_fraction", 1),
        ("training_fraction", 0),
        ("drift", 2),
        ("exposure_error", -1),
        ("measurement_error", 0.01),
        ("expected", np.ones(3)),
        ("preparation_error", -0.01),
        ("training", "earlier.csv"),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(mdiq.InputError, match=option):
        mdiq.certify(werner_counts(0.9, 100), **{option: value})


@pytest.mark.parametrize("model", MODELS)
def test_one_starved_pair_does_not_spoil_the_rest(model):
    trials = np.full((6, 6), 10**5)
    trials[0, 0] = 1
    for seed in range(3):
        assert 0.34 < mdiq.certify(werner_counts(0.8, trials, model, seed), seed=seed).lower_bound < 0.35


def test_the_unit_of_exposure_does_not_matter():
    table = werner_counts(0.8, 1000, "poisson").n
    bounds = [mdiq.certify(mdiq.Counts(PAULI, table, exposure=unit)).lower_bound for unit in (1e-12, 1, 1e12)]
    assert bounds == pytest.approx([bounds[1]] * 3, rel=1e-6)
