"""Dividing by totals, or by efficiencies, magnifies errors. Each separable device here hides in that."""

import numpy as np
import pytest

import mdiq
from mdiq import Counts, Measurements, Scenario, Untrusted, simulation
from support import states
from support.formulas import negativity

pytestmark = pytest.mark.filterwarnings("ignore::mdiq.MdiqWarning")
SAME_BASIS = np.eye(3, dtype=bool)


def analyser(efficiencies, axes=None):
    axes = np.eye(3) if axes is None else axes
    return Measurements(
        {
            name: {a: efficiencies[a] * states.bloch((1 - 2 * a) * axis) for a in (0, 1)}
            for name, axis in zip("XYZ", axes, strict=True)
        }
    )


def recorded(scenario, table, size=10**7, **options):
    return Counts(scenario, np.random.default_rng(0).poisson(size * table), **options)


def same_bases(scenario, table):
    return Counts(scenario, np.where(SAME_BASIS, recorded(scenario, table).n, np.nan))


def test_an_error_in_faint_effects_is_magnified_with_them():
    stated = analyser([0.1, 0.1])
    true = analyser([0.1, 0.1], np.cos(0.2) * np.eye(3) + np.sin(0.2) * (1 - np.eye(3)) / np.sqrt(2))
    error = np.abs(np.linalg.eigvalsh(true.effects - stated.effects)).max()
    mixture = sum(np.kron(*[states.bloch(sign * np.ones(3) / np.sqrt(3))] * 2) for sign in (1, -1)) / 2
    table = simulation.probabilities(Scenario(true), mixture)[::-1]
    counts = same_bases(Scenario(stated), table)
    witness = mdiq.certify(same_bases(Scenario(stated), 0.99 * table + 1e-6)).witness
    assert mdiq.certify(counts).lower_bound > 0.1
    for result in (
        mdiq.certify(counts, measurement_error=error),
        mdiq.evaluate(witness, counts, measurement_error=error),
    ):
        assert result.lower_bound == 0
        assert result.measurement_error == pytest.approx(10 * error)
        assert mdiq.verify(result, counts).certificate.lower_bound == 0


def test_drift_is_magnified_by_unequal_efficiencies():
    scenario = Scenario(analyser([1, 0.2]))
    table = simulation.probabilities(scenario, states.werner(1 / 3))
    table /= table.sum(axis=(0, 1))
    for basis, sign in enumerate((1, -1, 1)):
        table[[0, 1], [0, 1], basis, basis] += sign * np.array([-0.01, 0.01])
    assert mdiq.certify(same_bases(scenario, table)).lower_bound > 0.04
    assert mdiq.certify(same_bases(scenario, table), drift=0.01).lower_bound == 0


def test_leakage_needs_trials_that_were_counted():
    # The channel blocks the qubit, and reads the input from the leaked part.
    process = Scenario("tetrahedron", Measurements("pauli"), channel=True)
    table = 0.005 * simulation.channel_probabilities(process, [np.eye(2)])
    with pytest.raises(mdiq.InputError, match="known trials"):
        mdiq.certify(recorded(process, table), preparation_error=0.005, leakage=True)
    assert (
        mdiq.certify(
            recorded(process, table, trials=10**7), preparation_error=0.005, leakage=True
        ).lower_bound
        == 0
    )


def test_fair_sampling_of_a_box_does_not_excuse_a_device_with_quantum_inputs():
    scenario, state = (
        Scenario(Untrusted(2, 2), "tetrahedron"),
        states.schmidt_state([0.995, np.sqrt(1 - 0.995**2)], (2, 2)),
    )
    local_filter = np.kron(np.eye(2), np.diag([0.1, 1]))
    table = simulation.probabilities(
        scenario, state, [None, local_filter @ simulation.bell_measurement()[:1] @ local_filter]
    )
    result = mdiq.certify(
        recorded(scenario, table, 10**8, fair_sampling=True), level=1, training_fraction=0.3
    )
    assert result.lower_bound > negativity(state, (2, 2))
    assert result.bounds.startswith("the state after local filtering")


def test_an_analysers_setting_is_said_to_be_secret():
    # A device that hears the setting measures its input in that basis, and needs no entanglement.
    scenario = Scenario("pauli", Measurements("pauli"))
    table = np.einsum("xij,ybji->bxy", scenario.inputs[0], Measurements("pauli").effects).real[None]
    result = mdiq.certify(simulation.sample_counts(scenario, table / 4, 10**4))
    assert result.lower_bound > 0.1
    assert "learns an analyser's setting" in " ".join(result.assumptions)
    assert "whose settings nothing else learns" in repr(result)


def lossy_measure_and_prepare(sharpness):
    """Three inputs in a plane, and a lossy measurement that sends on only an answer for each of two settings."""

    def in_plane(angle):
        return states.bloch([np.sin(angle), 0, np.cos(angle)])

    inputs = np.array([in_plane(2 * np.pi * k / 3) for k in range(3)])
    # Found by a search for the largest steering value once each input is divided by its own total.
    angles, weights = [1.011, -0.095, 1.901, -2.802], [1.751, 0.262, 0.383, 1.325]
    effects = np.array([weight * in_plane(angle) for angle, weight in zip(angles, weights, strict=True)])
    effects /= np.linalg.eigvalsh(effects.sum(axis=0))[-1]
    answers = sharpness * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    outcomes = np.array([1 + answers, 1 - answers]) / 2
    return inputs, np.einsum("kij,xji,bky->bxy", effects, inputs, outcomes).real[None]


def test_a_channel_that_loses_some_inputs_more_fakes_entanglement_only_under_a_claim_that_says_so():
    inputs, table = lossy_measure_and_prepare(np.sqrt(0.5))
    process = Scenario(inputs, Measurements({"Z": {0: "H", 1: "V"}, "X": {0: "D", 1: "A"}}), channel=True)
    counts = recorded(process, table / 2)
    assert mdiq.certify(counts).lower_bound > 0.03
    regularised = mdiq.regularize(process, counts.frequencies())
    for result in (mdiq.certify(counts), mdiq.estimate(counts), mdiq.quantify(process, regularised)):
        assert result.bounds == "the channel's Choi state, if it loses every state alike"
    filtered = mdiq.certify(recorded(process, table / 2, exposure=1))
    assert (filtered.lower_bound, filtered.bounds) == (0, "the channel's Choi state after local filtering")
    known = mdiq.certify(recorded(process, table / 2, trials=10**7))
    assert (known.lower_bound, known.bounds) == (0, "the channel's Choi state")


@pytest.mark.parametrize("trials", [10**7, None])
def test_fair_sampling_of_a_box_does_not_excuse_the_channel_before_it(trials):
    inputs, table = lossy_measure_and_prepare(1)
    scenario = Scenario(inputs, Untrusted(2, 2), channel=True)
    assert mdiq.quantify(scenario, table / table.sum(axis=1), level=1).lower_bound > 0.05
    counts = recorded(scenario, table / 2, trials=trials, fair_sampling=True)
    assert mdiq.certify(counts, level=1, training_fraction=0.3).lower_bound == 0


@pytest.mark.parametrize("box", [False, True], ids=["tomography", "steering"])
def test_clicks_are_not_the_trials_of_an_analyser_that_loses_events(box, tmp_path):
    # A slight diattenuation, which no balancing undoes. Taken as all trials, the clicks would inflate the bound.
    up = states.bloch(np.ones(3) / np.sqrt(3))
    dimming = up + np.sqrt(0.999) * (np.eye(2) - up)
    effects = 0.85 * dimming @ Measurements("pauli").effects @ dimming
    lossy = Measurements({name: dict(enumerate(own)) for name, own in zip("XYZ", effects, strict=True)})
    scenario = Scenario(Untrusted(3, 2) if box else lossy, lossy)
    table = simulation.probabilities(
        Scenario(Measurements("pauli") if box else lossy, lossy), states.werner(0.8)
    )
    counts = recorded(scenario, table, 10**5, fair_sampling=box)
    mdiq.write_counts(counts, tmp_path / "run.csv")
    remedy = "list its missing click" if box else "leave out the trials"
    for trials in ("complete", counts.n.sum(axis=(0, 1))):
        with pytest.raises(mdiq.InputError, match=remedy):
            Counts(scenario, counts.n, trials)
        with pytest.raises(mdiq.InputError, match=remedy):
            mdiq.read_counts(tmp_path / "run.csv", inputs=scenario, trials=trials)


@pytest.mark.parametrize("size", [100, 10**6])
def test_trials_that_hide_an_analysers_losses_give_no_bound(size):
    scenario = Scenario(analyser([0.7, 0.7]))
    table = simulation.probabilities(scenario, states.werner(0.7))
    counts = simulation.sample_counts(scenario, table, 10 * size)
    assert 0 < mdiq.certify(counts).lower_bound < 0.275
    result = mdiq.certify(Counts(scenario, counts.n, counts.n.sum(axis=(0, 1)).max()))
    assert result.lower_bound is None
    assert "click more often" in repr(result)


@pytest.mark.parametrize("channel", [False, True])
def test_balancing_does_not_make_clicks_the_trials_of_a_device_with_quantum_inputs(channel):
    scenario = Scenario("tetrahedron", analyser([0.7, 0.7]), channel=channel)
    with pytest.raises(mdiq.InputError, match="cannot list every trial"):
        Counts(scenario, np.full((1, 2, 4, 3), 100), "complete")
