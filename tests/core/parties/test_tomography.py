"""Trusted analysers: states, channels, and the separable sources that try to fool them."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdiq
from mdiq import Counts, Measurements, Scenario, simulation
from mdiq._counts.balancing import balanced
from mdiq._counts.counts import logged_cells, sample_of, with_event_log
from mdiq._model.model import model_of
from mdiq._proofs.operator_shift import operator_shift
from support.formulas import negativity, werner_value
from support.parties import (
    PAULI,
    TOMOGRAPHY,
    X,
    Y,
    Z,
    analyser,
    born,
    drawn_unitary,
    least_value,
    noisy_pure_state,
    projectors,
    random_bases,
)
from support.states import werner

# The last belongs to no whole basis, so these are tested at one rate.
SINGLES = Scenario(Measurements([*"HVDARL", [0.6, 0.8]]))
PROCESS = Scenario("tetrahedron", PAULI, channel=True)


def table_of(scenario, rho):
    return born(rho, *(device.effects for device in scenario.measurements))


def poisson(scenario, means, seed=0, **options):
    return Counts(scenario, np.random.default_rng(seed).poisson(means), **options)


def quietly(counts, *measure, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mdiq.MdiqWarning)
        return mdiq.certify(counts, *measure, **options)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([(2, 2), (2, 3), (3, 2), (4, 3)]))
def test_complete_data_give_the_state_and_its_negativity(seed, dims):
    rng = np.random.default_rng(seed)
    rho = noisy_pure_state(rng, dims[0] * dims[1])
    scenario = Scenario(*(analyser(random_bases(rng, size + 2, size)) for size in dims))
    table = table_of(scenario, rho)
    np.testing.assert_allclose(simulation.probabilities(scenario, rho), table, atol=1e-12)
    result = mdiq.quantify(scenario, table)
    assert result.lower_bound == pytest.approx(negativity(rho, dims), abs=1e-7)
    np.testing.assert_allclose(result.recovered_states[0, 0], rho, atol=1e-8)


@pytest.mark.parametrize("measure", ["negativity", "generalized-robustness"])
def test_incomplete_data_agree_with_cvxpy(measure):
    rng = np.random.default_rng(4)
    rho, first, second = noisy_pure_state(rng, 6), random_bases(rng, 3, 2), random_bases(rng, 3, 3)
    first[1, 1] *= 0.6
    table = born(rho, first, second)
    found = mdiq.quantify(Scenario(analyser(first), analyser(second)), table, measure).lower_bound
    assert found > 0.01
    assert found == pytest.approx(least_value([first, second], table, 1, measure), abs=1e-4)


def test_a_channel_gives_its_choi_state():
    rng = np.random.default_rng(5)
    kraus = drawn_unitary(rng, 6)[:, :2].reshape(2, 3, 2)
    kets = kraus.transpose(0, 2, 1).reshape(2, 6)
    choi = kets.T @ kets.conj() / 2
    scenario = Scenario("tetrahedron", Measurements("mub3"), channel=True)
    result = mdiq.quantify(scenario, simulation.channel_probabilities(scenario, kraus))
    np.testing.assert_allclose(result.recovered_states[0, 0], choi, atol=1e-9)
    assert result.lower_bound == pytest.approx(negativity(choi, (2, 3)), abs=1e-7)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_an_analyser_beside_quantum_inputs(order):
    rho, parties = noisy_pure_state(np.random.default_rng(6), 4), [PAULI, "pauli"]
    scenario = Scenario(*(parties[index] for index in order))
    table = simulation.probabilities(scenario, rho)
    assert mdiq.quantify(scenario, table).lower_bound == pytest.approx(negativity(rho, (2, 2)), abs=1e-7)
    counts = simulation.sample_counts(scenario, table, 10**5)
    assert 0 < negativity(rho, (2, 2)) - mdiq.certify(counts).lower_bound < 0.01
    log = np.random.default_rng(0).integers(table.size, size=50)
    logged = with_event_log(
        Counts(scenario, np.bincount(log, minlength=table.size).reshape(table.shape)), log
    )
    assert np.array_equal(
        np.bincount(logged_cells(logged), minlength=table.size), sample_of(logged).events.ravel()
    )


def test_three_parties_across_each_cut():
    scenario = Scenario(PAULI, PAULI, PAULI)
    table = simulation.probabilities(scenario, np.kron(np.diag([0.7, 0.3]), werner(0.9)))
    for cut, value in (("B|AC", 0.425), ("C|AB", 0.425), ("A|BC", 0)):
        assert mdiq.quantify(scenario, table, cut=cut).lower_bound == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("measure", [info.name for info in mdiq.plugins() if info.kind == "measure"])
def test_every_measure_is_certified_below_its_value(measure):
    truth = werner_value(measure, 0.9)
    bound = mdiq.certify(poisson(TOMOGRAPHY, 1e5 * table_of(TOMOGRAPHY, werner(0.9))), measure).lower_bound
    assert 0.95 * truth <= bound <= truth


@pytest.mark.parametrize("scenario", [TOMOGRAPHY, SINGLES], ids=["totals given", "one rate"])
@pytest.mark.usefixtures("unrendered_reports")
def test_a_certificate_says_what_is_trusted_and_is_verified(scenario, tmp_path):
    counts, path = poisson(scenario, 2e4 * table_of(scenario, werner(0.9))), tmp_path / "certificate.json"
    result = mdiq.certify(counts, measurement_error=1e-3)
    assert 0.38 < result.lower_bound < mdiq.certify(counts).lower_bound < 0.425
    assert (result.bounds, result.experiment) == ("the measured state", "tomography")
    assert "not measurement-device-independent" in repr(result)
    assert "measurement_error" in result.erased_by
    np.testing.assert_allclose(result.fit.state, werner(0.9), atol=0.01)
    result.save(path)
    assert mdiq.verify(path, counts).certificate.lower_bound == pytest.approx(result.lower_bound)
    mdiq.write_report(mdiq.load_certificate(path), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Estimated density matrix" in page
    assert "need not be trusted" not in page
    path.write_text(json.dumps(json.loads(path.read_text()) | {"experiment": "mdi"}))
    with pytest.raises(mdiq.VerificationError, match="experiment"):
        mdiq.verify(path, counts)


def test_a_witness_meets_settings_in_any_order():
    table = table_of(TOMOGRAPHY, werner(0.9))
    witness = mdiq.estimate(poisson(TOMOGRAPHY, 1e4 * table)).witness
    fresh = poisson(TOMOGRAPHY, 1e4 * table, seed=1)
    other = Measurements({"h": {1: "V", 0: "H"}, "r": {1: "L", 0: "R"}, "d": {1: "A", 0: "D"}})
    shuffled = Counts(Scenario(PAULI, other), fresh.n[:, ::-1, :, ::-1])
    assert 0.4 < mdiq.evaluate(witness, fresh).lower_bound == mdiq.evaluate(witness, shuffled).lower_bound
    with pytest.raises(mdiq.InputError, match="their parties are quantum inputs"):
        mdiq.evaluate(witness, Counts(Scenario("pauli"), np.ones((2, 2, 6, 6))))


@pytest.mark.parametrize("shots", [100, 1000])
@pytest.mark.usefixtures("bounds_alone")
def test_product_states_are_seldom_certified(shots):
    rng, found = np.random.default_rng(shots), 0
    for seed in range(60):
        rho = np.kron(noisy_pure_state(rng, 2, 0), noisy_pure_state(rng, 2, 0))
        counts = simulation.sample_counts(TOMOGRAPHY, table_of(TOMOGRAPHY, rho), shots, seed=seed)
        found += quietly(Counts(TOMOGRAPHY, counts.n), confidence=0.95).lower_bound > 0
    assert found <= 3


def test_a_source_whose_brightness_follows_the_setting_gains_nothing():
    means = 1e6 * table_of(TOMOGRAPHY, werner(1 / 3)) * (1 + np.eye(3))
    result = mdiq.certify(poisson(TOMOGRAPHY, means))
    assert result.lower_bound == 0
    assert result.fit.acceptable


def test_the_fit_counts_its_degrees_of_freedom():
    # 36 cells, less 9 totals and 15 parameters.
    fits = [
        mdiq.estimate(poisson(TOMOGRAPHY, 1e4 * table_of(TOMOGRAPHY, werner(0.5)), s)).fit for s in range(30)
    ]
    assert {fit.degrees_of_freedom for fit in fits} == {12}
    assert np.mean([fit.chi_squared for fit in fits]) == pytest.approx(12, abs=3)


def test_the_fit_names_swapped_circular_polarisations():
    table = born(werner(0.9), projectors(X, Y, Z), projectors(X, -Y, Z))
    assert "look swapped" in str(quietly(poisson(TOMOGRAPHY, 1e4 * table)).fit)


def test_unequal_efficiencies_are_balanced(tmp_path):
    uneven = Scenario(analyser(projectors(X, Y, Z) * np.array([1, 0.5])[:, None, None]))
    # On this separable state, correlations that are not corrected add up to more than 1.
    kets = np.array([[1, 0], [0.5**0.5, 0.5**0.5], [0.5**0.5, 0.5**0.5 * 1j]])
    edge = sum(np.outer(pair := np.kron(ket, ket.conj()), pair.conj()) for ket in kets) / 3
    brightness = 1e6 * (1 + np.eye(3))
    assert quietly(poisson(TOMOGRAPHY, brightness * table_of(uneven, edge))).lower_bound > 0.02
    honest = mdiq.certify(poisson(uneven, brightness * table_of(uneven, edge)))
    assert (honest.lower_bound, honest.fit.acceptable) == (0, True)

    counts = poisson(uneven, brightness * table_of(uneven, werner(0.9)))
    assert balanced(counts).n.sum() == pytest.approx(brightness.sum() / 4, rel=2e-3)
    result = mdiq.certify(counts)
    assert 0.42 < result.lower_bound < 0.425
    assert "discarded" in result.notes[0]
    result.save(tmp_path / "certificate.json")
    assert mdiq.verify(tmp_path / "certificate.json", counts).certificate.lower_bound == result.lower_bound
    exact = mdiq.quantify(uneven, table_of(uneven, werner(0.9))).witness
    with pytest.raises(mdiq.InputError, match="list no loss"):
        mdiq.evaluate(exact, Counts(uneven, counts.n, "complete"))


@pytest.mark.parametrize("single", [False, True])
def test_measurement_error_covers_tilted_analysers(single):
    tilt, toward = 0.02, (X + Y + Z) / 3**0.5
    tilted = [(own + tilt * toward) / np.linalg.norm(own + tilt * toward, 2) for own in (X, Y, Z)]
    true, stated = projectors(*tilted), projectors(X, Y, Z)
    if single:
        true, stated = true.reshape(6, 1, 2, 2), stated.reshape(6, 1, 2, 2)
    error, up = np.abs(np.linalg.eigvalsh(true - stated)).max(), (np.eye(2) + toward) / 2
    down = np.eye(2) - up
    rho = 0.98 * (np.kron(up, up) + np.kron(down, down)) / 2 + 0.02 * np.eye(4) / 4
    counts = poisson(Scenario(analyser(stated)), 1e9 * born(rho, true, true))
    assert quietly(counts).lower_bound > 1e-3
    assert quietly(counts, measurement_error=error).lower_bound == 0


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_operator_shift_bounds_any_true_effects(seed):
    rng, errors = np.random.default_rng(seed), (0.03, 0.1)
    stated = [random_bases(rng, 2, 2), random_bases(rng, 3, 3)]
    shape = (2, 3, 2, 3)
    model, beta = model_of(Scenario(*map(analyser, stated)), np.zeros(shape)), rng.normal(size=shape)

    def operator(first, second):
        return np.einsum("abxy,xaij,ybkl->ikjl", beta, first, second).reshape(6, 6)

    true = [
        own + error * (2 * random_bases(rng, *own.shape[:2]) - np.eye(own.shape[-1]))
        for own, error in zip(stated, errors, strict=True)
    ]
    assert np.linalg.eigvalsh(operator(*true) - operator(*stated))[-1] <= operator_shift(
        model, model.rows(beta), errors
    )


def test_process_tomography_says_that_it_assumes_equal_loss():
    table = simulation.channel_probabilities(PROCESS, simulation.depolarizing_channel(2, 0.9))
    result = mdiq.certify(poisson(PROCESS, 1e5 * table))
    assert 0.415 < result.lower_bound < 0.425
    assert any("loses every state alike" in sentence for sentence in result.assumptions)


def test_two_bases_certify_the_schmidt_number():
    bases = Measurements("mub3").effects[:2]
    scenario = Scenario(analyser(bases), analyser(bases.conj()))
    result = mdiq.certify(poisson(scenario, 1e4 * table_of(scenario, simulation.isotropic_state(3, 0.9))))
    assert 0.5 < result.lower_bound < negativity(simulation.isotropic_state(3, 0.9), (3, 3))
    assert result.schmidt_number == 3


@pytest.mark.slow
def test_two_bases_in_eight_dimensions():
    kets = np.array([np.eye(8), np.fft.fft(np.eye(8), norm="ortho")])
    bases = kets[..., :, None] * kets.conj()[..., None, :]
    scenario, rho = Scenario(analyser(bases), analyser(bases.conj())), simulation.isotropic_state(8, 0.9)
    result = mdiq.certify(poisson(scenario, 2e4 * table_of(scenario, rho)))
    assert 2.5 < result.lower_bound < negativity(rho, (8, 8))
    assert result.schmidt_number == 7


def test_projectors_that_leave_states_unseen_are_refused():
    partial = Scenario(Measurements({"0": [1, 0, 0], "1": [0, 1, 0]}))
    with pytest.raises(mdiq.InputError, match="unseen"):
        mdiq.certify(Counts(partial, np.full((1, 1, 2, 2), 100)))
    with pytest.raises(mdiq.InputError, match="do not sum to the identity"):
        Counts(SINGLES, np.ones((1, 1, 7, 7)), "complete")


def test_rates_are_not_taken_for_exact_probabilities():
    with pytest.raises(mdiq.InconsistentDataError, match="more than 1"):
        mdiq.quantify(SINGLES, 1.5 * table_of(SINGLES, werner(0.9)))


def test_the_constant_of_quantum_inputs_is_not_allowed_with_an_analyser(tmp_path):
    from mdiq._hermitian import pack
    from mdiq._proofs.witness_file import encode_array

    path = tmp_path / "witness.json"
    mdiq.quantify(TOMOGRAPHY, table_of(TOMOGRAPHY, werner(0.9))).witness.save(path)
    # With Z = |00><00| priced at tr(Z)/4, the product state |00> would show 3/4.
    document = json.loads(path.read_text())
    document["coefficients"][0][0][2][2] += 1
    document["proof"]["coupling"] = encode_array(pack(np.diag([1.001, 0.001, 0.001, 0.001])))
    path.write_text(json.dumps(document | {"offset": -1.004 / 4}))
    with pytest.raises(mdiq.VerificationError, match="only for quantum inputs"):
        mdiq.load_witness(path)
