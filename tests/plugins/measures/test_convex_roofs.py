"""Concurrence, entanglement of formation and tangle, against Wootters' formula and the definitions."""

import base64
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from mdiq import simulation
from mdiq._proofs.cones.quantity import choose_quantity
from mdiq_plugins.measures.concurrence import Concurrence
from mdiq_plugins.measures.entanglement_of_formation import EntanglementOfFormation
from mdiq_plugins.measures.tangle import Tangle
from support import states
from support.convex_roofs import entropy, formation, wootters
from support.experiments import BB84, PAULI, fair_sampling_trap, werner_table
from support.formulas import born_table, effective_table, negativity

CONCURRENCE, FORMATION, TANGLE = Concurrence(), EntanglementOfFormation(), Tangle()
OF_CONCURRENCE = {CONCURRENCE: float, FORMATION: formation, TANGLE: np.square}
each_measure = pytest.mark.parametrize("measure", OF_CONCURRENCE, ids=lambda measure: measure.name)
seeds = st.integers(0, 10**6)


def damped(share):
    """A Bell pair of this share beside |00>. Its concurrence is the share, and its best filter is infinite."""
    return share * states.projector([0, 1, 1, 0]) + (1 - share) * states.projector([1, 0, 0, 0])


# Its concurrence lies well above twice its negativity.
SKEWED = states.with_white_noise(damped(0.6), 0.99)


class SolvedConcurrence(Concurrence):
    def closed_form(self, operators, dims, separable):
        return None


@given(seeds, st.integers(1, 4))
def test_wootters_formula(seed, rank):
    state = states.random_state(4, seed, rank)
    truth = wootters(state)
    assert truth - 1e-7 <= mdiq.entanglement(state, measure=CONCURRENCE) <= truth + 1e-13
    assert mdiq.entanglement(state, measure=FORMATION) == pytest.approx(formation(truth), abs=1e-7)


each_route = pytest.mark.parametrize(
    "measure", [CONCURRENCE, SolvedConcurrence()], ids=["closed form", "cone"]
)


@each_route
@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_states_whose_best_filter_is_infinite(share, measure):
    assert share - 1e-5 <= mdiq.entanglement(states.rotated(damped(share), (2, 2)), measure=measure) <= share


@each_route
@given(seeds, st.integers(1, 2), st.floats(0.01, 0.999), st.sampled_from([0, 1e-12, 1e-9, 1e-6]))
def test_random_states_whose_best_filter_is_infinite_or_nearly(measure, seed, rank, share, noise):
    # Beside |00>, any state on |01> and |10> has twice its coherence as its concurrence.
    state = np.zeros((4, 4), dtype=complex)
    state[0, 0] = 1 - share
    state[1:3, 1:3] = share * states.random_state(2, seed, rank)
    state = states.with_white_noise(state, 1 - noise)
    truth = 2 * max(0, abs(state[1, 2]) - np.sqrt(state[0, 0].real * state[3, 3].real))
    # The longest filter, of anchor 300, gives up as much as 1 / (4 * 300^2).
    assert truth - 3e-6 <= mdiq.entanglement(states.rotated(state, (2, 2), seed), measure=measure) <= truth


def test_the_tangle_of_two_qubits_is_the_squared_concurrence(solver):
    for state in (states.random_state(4, 1, rank=3), states.werner(0.8)):
        truth = wootters(state) ** 2
        assert truth - 1e-5 <= mdiq.entanglement(state, measure=TANGLE, solver=solver) <= truth


@given(seeds, st.integers(1, 4))
def test_the_tangle_of_random_states(seed, rank):
    state = states.random_state(4, seed, rank)
    truth = wootters(state) ** 2
    assert truth - 1e-5 <= mdiq.entanglement(state, measure=TANGLE) <= truth + 1e-13


def test_the_tangle_beyond_qubits():
    # A flag on the second party tells which of two kets is shared, so the roof is their mean.
    kets = [np.array([[0.8, 0, 0], [0, 0.6, 0]]), np.array([[0, 0, 1], [0, 0, 0]])]
    state = states.rotated(sum(states.projector(ket.ravel()) for ket in kets) / 2, (2, 3))
    truth = (2 * 0.8 * 0.6) ** 2 / 2
    assert truth - 1e-3 <= mdiq.entanglement(state, (2, 3), TANGLE) <= truth
    with pytest.raises(mdiq.TooLargeError, match="Choose concurrence"):
        mdiq.entanglement(states.maximally_entangled(5), measure=TANGLE)


@given(seeds, st.integers(2, 6), st.floats(0.05, 3))
def test_larger_kets_get_a_lower_bound(seed, side, evenness):
    weights = np.random.default_rng(seed).dirichlet([evenness] * side)
    ket, truth = np.diag(np.sqrt(weights)).ravel(), 2 * np.sqrt(np.triu(np.outer(weights, weights), 1).sum())
    assert mdiq.entanglement(ket, measure=CONCURRENCE) <= truth
    # The conversion must hold at the true concurrence too, since the shared state may be of any size.
    assert FORMATION.report(truth) <= entropy(weights) + 1e-12


@pytest.mark.parametrize("side", [3, 5])
def test_the_bounds_are_tight_on_maximally_entangled_states(side):
    state = states.rotated(states.maximally_entangled(side), (side, side))
    assert mdiq.entanglement(state, measure=CONCURRENCE) == pytest.approx(np.sqrt(2 - 2 / side))
    assert mdiq.entanglement(state, measure=FORMATION) == pytest.approx(np.log2(side))
    assert CONCURRENCE.maximum((side, 7)) ** 2 == pytest.approx(TANGLE.maximum((7, side))) == 2 - 2 / side


def test_only_two_qubits_are_called_exact():
    exact = [choose_quantity(FORMATION, "dps1", dims, None).exact for dims in ((2, 2), (2, 3), (3, 3))]
    assert exact == [True, False, False]


def test_the_conversion_to_bits_is_convex():
    bits = [FORMATION.report(concurrence) for concurrence in np.linspace(0, 1.4, 281)]
    assert np.diff(bits, 2).min() > 0


@given(seeds, st.floats(-3, 99))
def test_no_anchor_names_a_filter_that_amplifies(seed, exponent):
    matrix = CONCURRENCE.filter_at(10**exponent * np.random.default_rng(seed).normal(size=3), (2, 2))
    local = matrix[::2, ::2].astype(np.clongdouble)
    assert np.array_equal(matrix, np.kron(matrix[::2, ::2], np.eye(2)))
    assert 1 - 1e-8 < abs(local[0, 0] * local[1, 1] - local[0, 1] * local[1, 0]) <= 1


@each_measure
def test_complete_data_give_the_shared_states_value(measure):
    state = states.rotated(SKEWED, (2, 2))
    truth = OF_CONCURRENCE[measure](wootters(state))
    result = mdiq.quantify(PAULI, simulation.probabilities(PAULI, state), measure)
    assert wootters(state) > 2 * negativity(state, (2, 2)) + 0.1
    assert truth - 1e-5 <= result.lower_bound <= truth


@each_measure
def test_loss_scales_the_value(measure):
    found = mdiq.quantify(PAULI, werner_table(0.9)[:2], measure).lower_bound
    assert found == pytest.approx(OF_CONCURRENCE[measure](0.85) / 2, abs=1e-5)


@each_measure
def test_two_bases_on_a_werner_state(measure):
    # The worst state with these correlations is Bell-diagonal, of concurrence 2 v - 1.
    result = mdiq.quantify(BB84, werner_table(0.9, BB84), measure)
    assert result.lower_bound == pytest.approx(OF_CONCURRENCE[measure](0.8), abs=1e-4)


@pytest.mark.parametrize("seed", [1, 3])
def test_the_search_for_a_filter_reaches_what_the_tangles_program_does(seed):
    state = 0.85 * states.projector([0.85, 0, 0, 0.53]) + 0.15 * states.random_state(4, seed)
    table = simulation.probabilities(BB84, state)[:1, :1]
    found, plain, tangle = (
        16 * mdiq.quantify(BB84, table, measure).lower_bound
        for measure in (CONCURRENCE, "negativity", TANGLE)
    )
    assert found == pytest.approx(np.sqrt(tangle), abs=2e-4)
    assert 2 * plain + 1e-3 < found <= wootters(state)


@each_measure
@pytest.mark.parametrize("weights", [(0.5, 0.49, 0.01), (0.8, 0.15, 0.05), (0.34, 0.33, 0.33)])
def test_qubit_inputs_never_overrate_a_larger_shared_state(measure, weights):
    # Each party makes a Bell measurement on its input and the first two of its three levels.
    two_levels = np.kron(np.eye(2), np.eye(3, 2))
    povm = two_levels @ simulation.bell_measurement() @ two_levels.T
    table = born_table(PAULI, states.schmidt_state(np.sqrt(weights), (3, 3)), [povm, povm])
    tangle, seen = 2 - 2 * np.square(weights).sum(), 2 * np.sqrt(weights[0] * weights[1])
    expected, truth = {
        CONCURRENCE: (seen, np.sqrt(tangle)),
        FORMATION: ((1 - weights[2]) * formation(seen / (1 - weights[2])), entropy(weights)),
        TANGLE: (seen**2 / (1 - weights[2]), tangle),
    }[measure]
    found = mdiq.quantify(PAULI, table, measure).lower_bound
    assert found == pytest.approx(expected, abs=1e-3)
    assert found <= truth


@pytest.mark.parametrize("scenario", [PAULI, BB84], ids=["complete", "incomplete"])
@each_measure
def test_certificates_are_useful_saved_and_not_fooled(measure, scenario, tmp_path):
    state = 0.9 * states.projector([0.85, 0, 0, 0.53]) + 0.1 * states.projector([0, 1, 0, 0])
    table = simulation.probabilities(scenario, states.with_white_noise(state, 0.98))[:1, :2]
    counts = simulation.sample_counts(scenario, table, 10**7)
    best = mdiq.quantify(scenario, table, measure).lower_bound
    certificate = mdiq.certify(counts, measure)
    assert 0.9 * best < certificate.lower_bound < best
    assert mdiq.estimate(counts, measure).estimate == pytest.approx(best, rel=0.05)

    certificate.save(tmp_path / "saved.json")
    again = mdiq.verify(tmp_path / "saved.json", counts).certificate
    assert again.lower_bound == pytest.approx(certificate.lower_bound)
    # The worst separable device for an outcome is a product ket, so the witness must be negative on them all.
    coefficients = mdiq.load_witness(tmp_path / "saved.json").coefficients
    products = np.array([states.random_separable_state((2, 2), seed, 1) for seed in range(200)])
    assert np.einsum("abxy,kxy->abk", coefficients, effective_table(scenario, products)).max() <= 0


@each_measure
def test_separable_devices_show_nothing(measure):
    assert mdiq.quantify(*fair_sampling_trap(), measure).lower_bound == 0
    # On the edge of the separable set, and skewed so that a filter is tempting.
    skew = np.kron(np.diag([1, 0.2]), np.eye(2))
    edge = skew @ states.werner(1 / 3) @ skew
    for scenario in (PAULI, BB84):
        table = simulation.probabilities(scenario, edge / np.trace(edge))[:1, :2]
        assert mdiq.quantify(scenario, table, measure).lower_bound == 0
        assert mdiq.certify(simulation.sample_counts(scenario, table, 10**5), measure).lower_bound == 0


@pytest.mark.parametrize("factor", [0, 1, 2, 1e50])
def test_no_anchor_vouches_for_an_inflated_witness(factor, tmp_path):
    path = tmp_path / "witness.json"
    mdiq.quantify(PAULI, simulation.probabilities(PAULI, SKEWED)[:1, :1], CONCURRENCE).witness.save(path)
    saved = json.loads(path.read_text())
    saved["coefficients"] = (1.1 * np.array(saved["coefficients"])).tolist()
    anchors = saved["proof"]["anchors"]
    anchors["base64"] = base64.b64encode(factor * np.frombuffer(base64.b64decode(anchors["base64"]))).decode()
    path.write_text(json.dumps(saved))
    with pytest.raises(mdiq.VerificationError):
        mdiq.load_witness(path)


def test_anchors_of_the_wrong_shape_are_named():
    class Careless(Concurrence):
        def anchors(self, operators, dims):
            return np.zeros((1, 3))

    with pytest.raises(mdiq.PluginError, match="`anchors` of concurrence"):
        mdiq.quantify(PAULI, werner_table(0.9), Careless())
