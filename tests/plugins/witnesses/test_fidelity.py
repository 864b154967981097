"""The fidelity, against states whose fidelity is known, and against separable ones."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mdiq
from mdiq import simulation
from support.experiments import werner_counts
from support.parties import PAULI, TOMOGRAPHY, X, Y, Z, analyser, born, projectors, random_bases
from support.states import projector, rotated, werner, with_white_noise

pytestmark = pytest.mark.filterwarnings("ignore::mdiq.MdiqWarning")
PHI = projector([1, 0, 0, 1])
BASES = projectors(X, Y, Z)
# H, V, D and R, each on one detector.
SINGLE = np.array([BASES[2, 0], BASES[2, 1], BASES[0, 0], BASES[1, 0]])[:, None]


def counts_of(state, trials, effects=BASES, model="multinomial", seed=0):
    scenario = mdiq.Scenario(analyser(effects))
    return simulation.sample_counts(scenario, born(state, effects, effects), trials, model=model, seed=seed)


def noisy(visibility):
    return with_white_noise(PHI, visibility)


@pytest.mark.parametrize(
    ("effects", "model", "trials"),
    [(BASES, "multinomial", 1000), (BASES, "poisson", 10**4), (SINGLE, "poisson", 10**5)],
    ids=["trials", "totals", "single projectors"],
)
def test_with_a_target_no_seed_matters_and_the_margin_is_at_most_3_03_standard_errors(effects, model, trials):
    counts = counts_of(noisy(0.9), trials, effects, model)
    first, second = (mdiq.evaluate("fidelity:target=phi+", counts, seed=seed) for seed in (0, 1))
    assert first.lower_bound == second.lower_bound
    assert first.estimate == pytest.approx(0.925, abs=3 * first.standard_error)
    assert 2 < (first.estimate - first.lower_bound) / first.standard_error <= 3.03
    assert first.implied["negativity"] == pytest.approx(first.lower_bound - 0.5, abs=1e-6)
    assert repr(first).startswith("fidelity with phi+ at least 0.9")


def test_the_best_maximally_entangled_state_is_learnt():
    counts = counts_of(rotated(noisy(0.9), (2, 2)), 10**4)
    certificate = mdiq.evaluate("fidelity", counts)
    assert 0.915 < certificate.lower_bound < 0.925
    assert mdiq.certify(counts).estimates["fidelity"] == pytest.approx(0.925, abs=0.005)


def test_two_bases_give_the_mean_of_their_correlators():
    counts = counts_of(noisy(0.9), 10**8, projectors(Z, X))
    for name in ("fidelity", "fidelity:target=phi+"):
        assert 0.899 < mdiq.evaluate(name, counts).lower_bound < 0.9


@settings(max_examples=5)
@given(seed=st.integers(0, 999))
def test_any_settings_give_a_lower_bound_on_the_fidelity_with_any_ket(seed):
    rng = np.random.default_rng(seed)
    ket = np.linalg.qr(rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4)))[0][0]
    counts = counts_of(with_white_noise(projector(ket), 0.9), 10**12, random_bases(rng, 2 + seed % 2, 2))
    bound = mdiq.evaluate(f"fidelity:target={';'.join(map(str, ket))}", counts, confidence=0.9999).lower_bound
    assert (0.92 if seed % 2 else 0) < bound < 0.925


def test_qutrits_give_a_schmidt_number():
    scenario = mdiq.Scenario(mdiq.Measurements("mub3"))
    table = simulation.probabilities(scenario, simulation.isotropic_state(3, 0.82))
    certificate = mdiq.evaluate("fidelity", simulation.sample_counts(scenario, table, 10**5))
    assert 0.835 < certificate.lower_bound < 0.84
    assert certificate.schmidt_number == 3
    assert certificate.implied["generalized-robustness"] == pytest.approx(3 * certificate.lower_bound - 1)


def test_a_process_gives_the_fidelity_of_its_choi_state():
    scenario = mdiq.Scenario("tetrahedron", PAULI, channel=True)
    table = simulation.channel_probabilities(scenario, simulation.depolarizing_channel(2, 0.8))
    certificate = mdiq.evaluate("fidelity:target=phi+", simulation.sample_counts(scenario, table, 10**6))
    assert 0.845 < certificate.lower_bound < 0.85
    assert certificate.bounds == "the channel's Choi state"


@pytest.mark.parametrize(
    ("target", "ket", "genuine"),
    [("ghz", [1, 0, 0, 0, 0, 0, 0, 1], 0.4125), ("w", [0, 1, 1, 0, 1, 0, 0, 0], 0.7375 / (2 + 2**0.5))],
)
def test_three_qubits(target, ket, genuine):
    state = with_white_noise(projector(ket), 0.9)
    effects = reduce(np.kron, [BASES.swapaxes(0, 1)] * 3)
    table = np.einsum("axij,ji->ax", effects, state).real.reshape((2,) * 3 + (3,) * 3)
    counts = simulation.sample_counts(mdiq.Scenario(PAULI, PAULI, PAULI), np.maximum(table, 0), 10**8)
    certificate = mdiq.evaluate(f"fidelity:target={target}", counts)
    assert 0.912 < certificate.lower_bound < 0.9125
    assert certificate.implied["genuine-negativity"] == pytest.approx(genuine, abs=1e-3)
    assert 0.25 < certificate.implied["negativity"] <= mdiq.entanglement(state, (2, 2, 2), cut="A|BC")
    with pytest.raises(mdiq.InputError, match="need a target"):
        mdiq.evaluate("fidelity", counts)


@pytest.mark.parametrize("suffix", ["npy", "txt"])
def test_a_certificate_holds_the_ket_of_a_file(suffix, tmp_path):
    path = tmp_path / f"ket.{suffix}"
    if suffix == "npy":
        np.save(path, np.array([[0.6], [0], [0], [0.8j]]))
    else:
        path.write_text("0.6\n0\n0\n0.8i\n")
    counts = counts_of(with_white_noise(projector([0.6, 0, 0, 0.8j]), 0.9), 10**6)
    mdiq.evaluate(f"fidelity:target={path}", counts).save(tmp_path / "saved.json")
    path.unlink()
    assert 0.92 < mdiq.verify(tmp_path / "saved.json", counts).certificate.lower_bound < 0.925


@pytest.mark.parametrize("name", ["fidelity", "fidelity:target=phi+"])
@pytest.mark.parametrize("state", [noisy(1 / 3), projector([1, 0, 0, 0])], ids=["Werner", "product"])
def test_separable_states_with_detectors_that_differ_by_two_certify_no_more_than_the_stated_rate(state, name):
    effects = BASES * np.array([1, 0.5])[None, :, None, None]
    runs = (counts_of(state, 1000, effects, "poisson", seed) for seed in range(12))
    misses = sum(mdiq.evaluate(name, counts, confidence=0.8).implied["negativity"] > 0 for counts in runs)
    assert stats.binom.sf(misses - 1, 12, 0.2) > 1e-3


@pytest.mark.usefixtures("bounds_alone")
def test_a_misaligned_analyser_fools_the_plain_bound_but_not_a_stated_error():
    # Both X analysers lean towards Z, along which the product state points.
    angle = 0.2
    leaning = projectors(np.cos(angle) * X + np.sin(angle) * Z, Y, Z)
    table = born(projector([1, 0, 0, 0]), leaning, leaning)
    counts = simulation.sample_counts(TOMOGRAPHY, table, 10**6)
    assert mdiq.evaluate("fidelity:target=phi+", counts).lower_bound > 0.5
    assert (
        mdiq.evaluate("fidelity:target=phi+", counts, measurement_error=np.sin(angle / 2)).lower_bound < 0.5
    )


def test_lost_trials_count_against_the_fidelity_unless_it_is_filtered():
    counts = simulation.sample_counts(TOMOGRAPHY, 0.7 * born(noisy(0.9), BASES, BASES), 10**6)
    assert 0.64 < mdiq.evaluate("fidelity:target=phi+", counts).lower_bound < 0.7 * 0.925
    assert 0.92 < mdiq.evaluate("fidelity:target=phi+", counts, filtered=True).lower_bound < 0.925


@pytest.mark.parametrize(
    ("name", "counts", "message"),
    [
        ("fidelity", werner_counts(0.9, 10), "--experiment tomography"),
        ("fidelity:target=nowhere.txt", counts_of(werner(0.9), 10), "or a file with a ket"),
        ("fidelity:target=1;1", counts_of(werner(0.9), 10), "normalised"),
        ("fidelity:target=1;0", counts_of(werner(0.9), 10), "2 amplitudes"),
    ],
)
def test_what_does_not_apply_is_refused(name, counts, message):
    with pytest.raises(mdiq.MdiqError, match=message):
        mdiq.evaluate(name, counts)


def test_one_setting_with_next_to_no_trials_is_left_out():
    trials = np.full((3, 3), 1000)
    trials[0, 1] = 1
    counts = counts_of(projector([0.6, 0, 0, 0.8]), trials)
    assert mdiq.evaluate("fidelity:target=0.6;0;0;0.8", counts).lower_bound > 0.95


@pytest.mark.parametrize("content", [np.array(1.0), np.eye(4), np.array(["a", "b"]), np.array([None, 1])])
def test_a_file_that_holds_no_ket_is_named(content, tmp_path):
    np.save(tmp_path / "ket.npy", content)
    with pytest.raises(mdiq.InputError, match=r"ket\.npy must hold a ket"):
        mdiq.evaluate(f"fidelity:target={tmp_path / 'ket.npy'}", counts_of(werner(0.9), 10))
