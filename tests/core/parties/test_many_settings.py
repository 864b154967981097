"""Black boxes with more than two settings, and the local models that try to fool their sub-tests."""

import json
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mdiq
from mdiq import Counts, Measurements, Scenario, Untrusted, simulation
from mdiq._counts.counts import with_event_log
from mdiq._model.sub_tests import Mixture
from mdiq._reporting.reproduction import _witness_settings
from support.parties import BELL, PAULI, X, Y, Z, analyser, born, chsh, projectors
from support.states import werner


def ring(*degrees):
    return projectors(*(np.cos(angle) * Z + np.sin(angle) * X for angle in np.radians(degrees)))


def bell(first, second, visibility):
    scenario = Scenario(Untrusted(len(first), 2), Untrusted(len(second), 2))
    return scenario, born(werner(visibility), ring(*first), ring(*second))


def steering(angles, visibility):
    effects = ring(*angles)
    return Scenario(Untrusted(len(angles), 2), analyser(effects)), born(werner(visibility), effects, effects)


def strategies(count):
    """Every deterministic box `[strategy, outcome, setting]`."""
    return np.eye(2)[list(product((0, 1), repeat=count))].transpose(0, 2, 1)


def most_from_local_boxes(coefficients):
    first, second = map(strategies, coefficients.shape[2:])
    return np.einsum("abxy,iax,jby->ij", coefficients, first, second, optimize=True).max()


def most_from_hidden_states(witness):
    effects = witness.scenario.measurements[1].effects
    box = strategies(witness.coefficients.shape[2])
    return np.linalg.eigvalsh(np.einsum("abxy,iax,ybkl->ikl", witness.coefficients, box, effects)).max()


@pytest.fixture
def up_to_level_1(monkeypatch):
    """Sub-tests are far quicker at level 1, and no different."""
    monkeypatch.setattr("mdiq._model.parties._HIGHEST_DEFAULT", 1)


@pytest.fixture
def only_sub_tests(monkeypatch, up_to_level_1):
    """Small experiments are taken as those are whose moment matrices are too large."""
    monkeypatch.setattr("mdiq._model.parties._AFFORDABLE", 10**4)


def test_a_third_setting_takes_nothing_from_chsh(monkeypatch):
    monkeypatch.setattr("mdiq._model.parties._HIGHEST_DEFAULT", 2)
    case = bell((0, 20, 90), (45, 110, 135), 2.5 / 8**0.5)
    result = mdiq.quantify(*case)
    # CVXPY's value for S = 2.5 at level 2.
    assert result.lower_bound == pytest.approx(0.28316, abs=1e-4)
    assert most_from_local_boxes(result.witness.coefficients) <= 0
    assert "level 2, on 2 settings" in repr(result)
    assert _witness_settings(result)["level"] is None
    stated = mdiq.quantify(*case, level=1)
    assert stated.level == _witness_settings(stated)["level"] == 1
    assert stated.lower_bound < result.lower_bound


def test_all_settings_are_kept_where_no_two_show_anything(up_to_level_1):
    # Two settings steer above a visibility of 0.707, and three above 0.577.
    scenario = Scenario(Untrusted(3, 2), PAULI)
    counts = simulation.sample_counts(scenario, simulation.probabilities(scenario, werner(0.68)), 10**5)
    result = mdiq.certify(counts, training_fraction=0.3)
    assert 0.05 < result.lower_bound < (3 * 0.68 - 1) / 4
    assert result.witness.coefficients.any(axis=(0, 1, 3)).all()


def test_three_of_many_settings_steer_where_two_do_not(up_to_level_1):
    effects = np.concatenate([PAULI.effects, ring(*range(5, 90, 8))])
    scenario = Scenario(Untrusted(len(effects), 2), PAULI)
    result = mdiq.quantify(scenario, born(werner(0.68), effects, PAULI.effects))
    assert 0.05 < result.lower_bound < (3 * 0.68 - 1) / 4
    assert most_from_hidden_states(result.witness) <= 0
    assert "on 3 settings" in repr(result)


def test_sub_tests_are_found_among_missing_pairs_and_unequal_outcomes(only_sub_tests):
    # CHSH hides at the settings 3 and 1 of A, and 0 and 2 of B. All else is noise.
    table = np.zeros((3, 2, 4, 3))
    table[:2] = 1 / 4
    table[:, :, 2] = 1 / 6
    table[:2, :, [[3], [1]], [0, 2]] = chsh(2.5)
    table[..., 0, 0] = np.nan
    scenario = Scenario(Untrusted(4, {0: 2, 1: 2, 2: 3, 3: 2}), Untrusted(3, 2))
    # At level 1, S = 2.5 proves 0.18835.
    assert mdiq.quantify(scenario, table).lower_bound == pytest.approx(0.18835, abs=1e-5)
    found = mdiq.certify(simulation.sample_counts(scenario, table, 10**5), training_fraction=0.2)
    assert 0.17 < found.lower_bound < 0.18835


def test_equal_sub_tests_share_their_noise(only_sub_tests):
    # Each of CHSH's settings comes twice, once with its outcomes exchanged.
    scenario, table = bell((0, 90, 180, 270), (45, 135, 225, 315), 0.85)
    counts = simulation.sample_counts(scenario, table, 2000)
    result = mdiq.certify(counts)
    alone = mdiq.certify(Counts(BELL, counts.n[:, :, :2, :2], "complete"))
    assert result.standard_error < 0.7 * alone.standard_error
    assert result.lower_bound > alone.lower_bound > 0
    assert most_from_local_boxes(result.witness.coefficients) <= 0


@pytest.mark.parametrize(
    "options",
    [
        {"drift": 0.002, "measurement_error": 0.002, "random_order": True},
        pytest.param({"filtered": True}, marks=pytest.mark.slow),
    ],
)
def test_certificates_of_sub_tests_are_saved_and_verified(options, only_sub_tests, tmp_path):
    scenario, table = steering((0, 30, 60, 90, 120), 0.95)
    log = np.random.default_rng(0).choice(table.size, 50_000, p=table.ravel() / 25)
    counts = with_event_log(Counts(scenario, np.bincount(log).reshape(table.shape), "complete"), log)
    result = mdiq.certify(counts, **options)
    assert 0.15 < result.lower_bound < (3 * 0.95 - 1) / 4
    assert most_from_hidden_states(result.witness) <= 0
    result.save(tmp_path / "certificate.json")
    again = mdiq.verify(tmp_path / "certificate.json", counts)
    assert again.certificate.lower_bound == pytest.approx(result.lower_bound)
    assert again.fresh_bound == pytest.approx(result.lower_bound)


def test_single_projectors_keep_their_sub_tests(only_sub_tests, tmp_path):
    scenario = Scenario(Untrusted(5, 2), Measurements(["H", "V", "D", "A"]))
    table = born(werner(0.95), ring(0, 20, 45, 70, 90), ring(0, 90).reshape(4, 1, 2, 2))
    first, second = (
        Counts(scenario, np.random.default_rng(seed).poisson(20_000 * table), fair_sampling=True)
        for seed in (0, 1)
    )
    mdiq.estimate(first).witness.save(tmp_path / "witness.json")
    for random_order in (False, True):
        found = mdiq.evaluate(tmp_path / "witness.json", second, random_order=random_order)
        assert 0.15 < found.lower_bound < (3 * 0.95 - 1) / 4


def test_forged_sub_tests_are_refused(only_sub_tests, tmp_path):
    path = tmp_path / "witness.json"
    witness = mdiq.quantify(*bell((0, 20, 90), (45, 110, 135), 0.9)).witness
    witness.save(path)
    document = json.loads(path.read_text())
    own = document["sub_tests"]
    assert document["version"] == 3

    def loaded(coefficients=document["coefficients"], **changes):
        path.write_text(json.dumps(document | {"coefficients": coefficients, "sub_tests": own | changes}))
        return mdiq.load_witness(path)

    with pytest.raises(mdiq.VerificationError, match="not those of its sub-tests"):
        loaded((witness.coefficients + 1e-9).tolist())
    doubled = document | {"sub_tests": own | {"coefficients": np.multiply(own["coefficients"], 2).tolist()}}
    path.write_text(json.dumps(doubled | {"coefficients": (2 * witness.coefficients).tolist()}))
    with pytest.raises(mdiq.VerificationError, match="exceed what can be proved"):
        mdiq.load_witness(path)
    ((first, second),) = own["settings"]
    for changes in (
        {"settings": [[[[0, [0, 0]], first[1]], second]]},
        {"settings": [[[[-1, [0, 1]], first[1]], second]]},
        {"settings": [[first, second], [first, []]], "shares": [1, 1]},
        {"settings": [[first, second]] * 2, "shares": [2, -1]},
        {"shares": [1, 1]},
        {"shares": [0.5]},
    ):
        with pytest.raises(mdiq.InputError, match="damaged"):
            loaded(**changes)
    # A cone that was written differently is proved afresh.
    document["proof"] |= {"cone": "other", "multipliers": document["proof"]["anchors"]}
    np.testing.assert_allclose(loaded().coefficients, witness.coefficients, atol=1e-5)


def choices(count):
    setting = st.tuples(st.integers(0, count - 1), st.permutations((0, 1)).map(tuple))
    return st.tuples(setting, setting)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.dictionaries(st.tuples(choices(4), choices(3)), st.integers(1, 100), min_size=1, max_size=5))
def test_no_mixture_of_chsh_tests_lets_local_boxes_pass_2(shares):
    a, b, x, y = np.indices((2, 2, 2, 2))
    mixture = Mixture(tuple(shares), tuple(shares.values()))
    coefficients = mixture.spread((-1.0) ** (a + b + x * y), (2, 2, 4, 3))
    assert most_from_local_boxes(coefficients) <= 2
    table = np.random.default_rng(0).random(coefficients.shape)
    assert np.vdot(coefficients, table) == pytest.approx(
        np.vdot((-1.0) ** (a + b + x * y), mixture.gathered(table))
    )


def on_every_bound(kind):
    """A local model whose many sub-tests lie on their bounds, so that some break them by luck."""
    if kind == "bell":
        # Bell's model of a shared direction: the correlation is linear in the angle.
        angles = np.abs(np.subtract.outer(np.arange(6), np.arange(6) + 0.5)) / 6
        signs = np.array([[1, -1], [-1, 1]])[:, :, None, None]
        return Scenario(Untrusted(6, 2)), (1 + signs * (1 - 2 * angles)) / 4
    scenario, table = steering((0, 90), 0.5**0.5)
    return Scenario(Untrusted(8, 2), scenario.measurements[1]), np.tile(table, (1, 1, 4, 1))


@pytest.mark.parametrize("kind", ["bell", "steering"])
@pytest.mark.parametrize(("runs", "miss_rate"), [(1, 0.001), pytest.param(60, 0.1, marks=pytest.mark.slow)])
def test_luck_among_many_sub_tests_certifies_nothing(kind, runs, miss_rate, only_sub_tests):
    scenario, table = on_every_bound(kind)
    samples = [simulation.sample_counts(scenario, table, 300, seed=seed) for seed in range(runs)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mdiq.MdiqWarning)
        found = [mdiq.certify(counts, confidence=1 - miss_rate).lower_bound for counts in samples]
        assert mdiq.estimate(samples[0]).estimate > 0.01
    assert np.count_nonzero(found) <= stats.binom.isf(0.01, runs, miss_rate)


def test_counts_too_few_to_teach_get_a_certificate(only_sub_tests, tmp_path):
    counts = simulation.sample_counts(*bell((0, 20, 90), (45, 110, 135), 0.9), 1)
    result = mdiq.certify(counts)
    result.save(tmp_path / "certificate.json")
    assert mdiq.verify(tmp_path / "certificate.json", counts).certificate.lower_bound == 0


def fit_of(scenario, table, trials, **errors):
    witness = mdiq.quantify(scenario, np.full(table.shape, 1 / 4)).witness
    return mdiq.evaluate(witness, simulation.sample_counts(scenario, table, trials), **errors).fit


@pytest.mark.parametrize(("rate", "trials"), [(1, 10**6), (1e-4, 10**9)])
def test_a_large_fit_passes_pure_states_and_rare_clicks(rate, trials, only_sub_tests):
    scenario, table = bell((0, 45, 90, 135), (0, 45, 90, 135), 1)
    table = rate * table
    table[1, 1] += 1 - rate
    fit = fit_of(scenario, table, trials)
    assert fit.acceptable
    # No-signalling leaves each pair its correlation, and each setting its marginal.
    assert fit.degrees_of_freedom == 3 * 16 - 16 - 8


def test_a_large_fit_names_signalling_and_sees_beyond_quantum_theory(only_sub_tests):
    a, b, x, y = np.indices((2, 2, 4, 4))
    scenario = Scenario(Untrusted(4, 2))
    signalling = 1 / 4 + 0.02 * (-1.0) ** a * (y == 3)
    with pytest.warns(mdiq.MdiqWarning, match="signalling: party A"):
        fit_of(scenario, signalling, 10**4)
    assert fit_of(scenario, signalling, 10**4, drift=0.04).acceptable
    # S = 3 at four of the pairs.
    beyond = (1 + 0.75 * (-1.0) ** (a + b + x * y) * (x > 1) * (y > 1)) / 4
    with pytest.warns(mdiq.MdiqWarning, match="trials that were dropped"):
        residuals = fit_of(scenario, beyond, 10**4).residuals
    assert np.abs(residuals[:, :, 2:, 2:]).mean() > 2 > np.abs(residuals[:, :, :2]).max()


def test_format_2_keeps_its_fit_however_large_it_is(monkeypatch):
    monkeypatch.setattr("mdiq._model.parties._AFFORDABLE", 0)
    folder = Path(__file__).parents[1] / "format_2"
    counts = mdiq.read_counts(folder / "simulated-steering.csv")
    stored = json.loads((folder / "steering.json").read_text())["fit"]["chi_squared"]
    again = mdiq.verify(folder / "steering.json", counts, retrain=False).certificate
    assert again.fit.chi_squared == pytest.approx(stored, rel=1e-5)


@pytest.mark.slow
def test_a_singlet_with_three_settings_shows_all_its_negativity():
    assert mdiq.quantify(*bell((0, 45, 90), (45, 90, 135), 1)).lower_bound == pytest.approx(0.5, abs=2e-3)


@pytest.mark.slow
def test_eight_settings_a_side_prove_what_their_chsh_tests_do():
    angles = 22.5 * np.arange(8)
    scenario, table = bell(angles, angles + 45, 0.93)
    counts = simulation.sample_counts(scenario, table, 2000)
    result = mdiq.certify(counts)
    pairs = [counts.n[:, :, [x, x + 4]][..., [x, x + 4]] for x in range(4)]
    # These are equally good. The greatest of their bounds would be no bound, but the luckiest of four.
    alone = np.mean([mdiq.certify(Counts(BELL, n, "complete")).lower_bound for n in pairs])
    assert alone < result.lower_bound < (3 * 0.93 - 1) / 4
    assert most_from_local_boxes(result.witness.coefficients) <= 0
    assert mdiq.verify(result, counts).fresh_bound == pytest.approx(result.lower_bound)
    assert mdiq.quantify(scenario, mdiq.regularize(scenario, counts.frequencies())).estimate > alone


@pytest.mark.slow
def test_sub_tests_of_one_chsh_value_and_other_correlations_are_not_mixed():
    scenario, table = bell((0, 45, 90, 135), (22.5, 67.5, 112.5, 157.5), 1)
    counts = simulation.sample_counts(scenario, table, 10**6)
    # These correlations lie on the edge of the quantum set, and so fix a singlet.
    assert 0.95 * 0.5 < mdiq.certify(counts).lower_bound <= 0.5


def steering_under_loss():
    """Two of these settings cannot steer at an efficiency below 1/2, and three can above 1/3."""
    effects = projectors(X, Y, Z)
    lossy = np.concatenate([0.45 * effects.conj(), np.broadcast_to(0.55 * np.eye(2), (3, 1, 2, 2))], axis=1)
    return Scenario(Untrusted(3, 3), analyser(effects)), born(werner(1), lossy, effects)


@pytest.mark.usefixtures("only_sub_tests")
def test_all_settings_are_taken_where_no_sub_test_shows_anything(monkeypatch):
    scenario, table = steering_under_loss()
    counts = simulation.sample_counts(scenario, table, 10**5)
    stated = mdiq.quantify(scenario, table, level=1).lower_bound
    assert mdiq.quantify(scenario, table).lower_bound == pytest.approx(stated, abs=1e-4)
    assert 0.7 * stated < mdiq.certify(counts).lower_bound < stated
    monkeypatch.setattr("mdiq._model.parties._BEARABLE", 10**4)
    beyond = mdiq.certify(counts, training_fraction=0.5)
    assert beyond.lower_bound == 0
    assert "level=1 (--level 1) takes all" in repr(beyond)
