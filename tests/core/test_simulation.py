import numpy as np
import pytest

import mdiq
from mdiq import simulation
from support import states
from support.experiments import PAULI, QUBIT_QUTRIT, only_pairs, partial_bell_table, werner_table
from support.formulas import born_table


@pytest.mark.parametrize(("dims", "shares"), [((2, 3), (3, 2)), ((3, 2), (2, 4)), ((2, 3, 2), (2, 2, 3))])
def test_probabilities_are_the_born_rule(dims, shares):
    scenario = mdiq.Scenario(
        *(states.random_inputs(d, 2 + i % 2, seed=i, rank=2) for i, d in enumerate(dims))
    )
    state = states.random_state(np.prod(shares), seed=7)
    povms = [states.random_povm(size, 3 - i % 2, seed=i) for i, size in enumerate(np.multiply(dims, shares))]
    expected = born_table(scenario, state, povms)
    assert simulation.probabilities(scenario, state, povms) == pytest.approx(expected, abs=1e-14)


def test_named_states():
    assert simulation.werner_state(0.7) == pytest.approx(states.werner(0.7))
    assert simulation.isotropic_state(3, 0.55) == pytest.approx(states.isotropic_of_fidelity(3, 0.6))
    assert simulation.ghz_state(3, 0.8) == pytest.approx(states.ghz(0.8))


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_bell_measurement_is_a_basis_of_maximally_entangled_states(dimension):
    elements = simulation.bell_measurement(dimension)
    assert np.einsum("aij,bji->ab", elements, elements) == pytest.approx(np.eye(dimension**2), abs=1e-14)
    assert elements.sum(axis=0) == pytest.approx(np.eye(dimension**2), abs=1e-14)
    assert elements[0] == pytest.approx(states.maximally_entangled(dimension))
    marginals = np.einsum("aikjk->aij", elements.reshape(-1, *[dimension] * 4))
    assert np.allclose(marginals, np.eye(dimension) / dimension)


def test_partial_bell_measurement_merges_the_rest():
    elements = simulation.partial_bell_measurement(3, resolved=2)
    assert elements[:2] == pytest.approx(simulation.bell_measurement(3)[:2])
    assert elements[2] == pytest.approx(np.eye(9) - elements[0] - elements[1])


def test_depolarizing_channel_mixes_in_white_noise():
    state = states.random_state(3, seed=0)
    output = sum(k @ state @ k.conj().T for k in simulation.depolarizing_channel(3, 0.6))
    assert output == pytest.approx(states.with_white_noise(state, 0.6))


def test_channel_probabilities_are_the_born_rule():
    scenario = mdiq.Scenario(
        states.random_inputs(2, 3, seed=0), states.random_inputs(2, 2, seed=1), channel=True
    )
    kraus, povm = states.random_unitary(6, seed=2)[:, :2].reshape(2, 3, 2), states.random_povm(6, 3, seed=3)
    table = simulation.channel_probabilities(scenario, kraus, povm)
    assert table.shape == (3, 1, 3, 2)
    for a, _, x, y in np.ndindex(table.shape):
        output = sum(k @ scenario.inputs[0][x] @ k.conj().T for k in kraus)
        assert table[a, 0, x, y] == pytest.approx(np.trace(povm[a] @ np.kron(output, scenario.inputs[1][y])))


def test_independent_losses_are_lossy_measurements():
    state, povms = states.random_state(4, seed=0), [states.random_povm(4, 2, 1), states.random_povm(6, 3, 2)]
    lossy = [[(1 - p) * np.eye(len(povm[0])), *(p * povm)] for p, povm in zip((0.3, 0.8), povms, strict=True)]
    table = simulation.with_losses(simulation.probabilities(QUBIT_QUTRIT, state, povms), (0.3, 0.8))
    assert table == pytest.approx(born_table(QUBIT_QUTRIT, state, lossy), abs=1e-14)


def test_joint_losses_keep_unmeasured_pairs_unmeasured():
    ideal = only_pairs(werner_table(0.9), ~np.eye(6, dtype=bool))
    lossy = simulation.with_losses(ideal, 0.25)
    assert lossy[1:, 1:] == pytest.approx(0.25 * ideal, nan_ok=True)
    assert lossy[0, 0] == pytest.approx(0.75 + 0 * ideal[0, 0], nan_ok=True)
    assert lossy.sum(axis=(0, 1)) == pytest.approx(ideal.sum(axis=(0, 1)), nan_ok=True)


@pytest.mark.parametrize("model", ["multinomial", "poisson"])
def test_counts_have_their_model_s_mean_and_variance(model):
    table, trials = partial_bell_table(QUBIT_QUTRIT)[1:], np.arange(100, 148).reshape(4, 12) * 10
    draws = [simulation.sample_counts(QUBIT_QUTRIT, table, trials, model=model, seed=s) for s in range(100)]
    variance = trials * table * (1 - table * (model == "multinomial"))
    scores = np.array([(counts.n - trials * table) / np.sqrt(variance) for counts in draws])
    assert abs(scores.mean()) < 4 / np.sqrt(scores.size)
    assert scores.var() == pytest.approx(1, abs=4 * np.sqrt(2 / scores.size))
    if model == "poisson":
        assert draws[0].trials is None
        assert draws[0].exposure == pytest.approx(trials / trials.max())
    else:
        assert np.array_equal(draws[0].trials, trials)


def test_the_seed_fixes_the_draw_and_counts_say_that_they_are_simulated():
    first, again, other = (simulation.sample_counts(PAULI, werner_table(0.9), 50, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.n, again.n)
    assert not np.array_equal(first.n, other.n)
    assert first.source == "simulated"


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (simulation.werner_state, (1.1,), "visibility"),
        (simulation.isotropic_state, (1,), "dimension"),
        (simulation.partial_bell_measurement, (2, 4), "resolved"),
        (simulation.probabilities, (QUBIT_QUTRIT, states.werner(1)), r"dimension 4.*\[2, 3\]"),
        (simulation.probabilities, (PAULI, 2 * states.werner(1)), "the shared state has trace 2"),
        (simulation.probabilities, (PAULI, states.werner(1), [[np.eye(4)]]), "each of the 2 parties"),
        (
            simulation.probabilities,
            (PAULI, states.werner(1), [[np.eye(4)], [np.eye(4)] * 2]),
            "party B.*more than 1",
        ),
        (
            simulation.probabilities,
            (PAULI, states.werner(1), [[-np.eye(4)]] * 2),
            "element 0 of party A.*positive",
        ),
        (simulation.probabilities, (PAULI, states.werner(1), mdiq.Measurements("pauli")), "parties, not 1"),
        (simulation.relay, (PAULI, 0.1), "a list of mean photon numbers"),
        (simulation.relay, (PAULI, []), "one or more intensities"),
        (simulation.channel_probabilities, (PAULI, [np.eye(2)]), "channel=True"),
        (simulation.with_losses, (werner_table(1), 1.5), "survival"),
        (simulation.with_losses, (werner_table(1), [0.5] * 3), "each party"),
        (simulation.sample_counts, (PAULI, 2 * werner_table(1), 10), "more than 1"),
        (simulation.sample_counts, (PAULI, werner_table(1), 10.5), "whole number"),
        (simulation.sample_counts, (PAULI, werner_table(1), -1), "positive"),
    ],
)
def test_bad_arguments_are_named(function, arguments, message):
    with pytest.raises(mdiq.InputError, match=message):
        function(*arguments)
