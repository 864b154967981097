"""The entanglement of formation beyond qubits and under loss, against its definition and Wootters' formula."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from mdiq import simulation
from mdiq._bounds.certify import learn_and_test
from mdiq._bounds.conclusion import conclusion_of
from mdiq._bounds.protocol import SEQUENTIAL, Protocol
from mdiq._proofs.by_outcome import by_outcome
from mdiq._proofs.cones.quantity import choose_quantity
from mdiq._proofs.witness import model_of_witness, provenance_of
from mdiq._results.fields import TrainingOptions
from mdiq._search.solving.runner import Runner
from mdiq.testing import checks_for
from mdiq_plugins.measures.entanglement_of_formation import EntanglementOfFormation
from support import states
from support.convex_roofs import entropy, formation, wootters
from support.experiments import BB84, PAULI, werner_table
from support.formulas import born_table, effective_table

FORMATION = EntanglementOfFormation()
WERNER = formation((3 * 0.94 - 1) / 2)
seeds = st.integers(0, 10**6)


def isotropic_formation(side, fidelity):
    """The least mean entropy of two kets, each with one large Schmidt weight, that twirl into this state."""
    largest = np.cos(np.linspace(0, np.arccos(side**-0.5), 1501))[:, None] ** 2
    weights = np.hstack([largest, *[(1 - largest) / (side - 1)] * (side - 1)])
    fidelities = np.sqrt(weights).sum(axis=1) ** 2 / side
    entropies = np.array([entropy(row) for row in weights])
    above = fidelities > fidelity
    shares = (fidelity - fidelities[~above]) / (fidelities[above, None] - fidelities[~above])
    return (shares * entropies[above, None] + (1 - shares) * entropies[~above]).min()


def isotropic(side, fidelity):
    return states.with_white_noise(states.maximally_entangled(side), (side**2 * fidelity - 1) / (side**2 - 1))


@pytest.mark.parametrize(
    ("side", "fidelity"), [(3, 0.4), (3, 0.8), (3, 0.95), (4, 0.6), (4, 0.9), (11, 0.794)]
)
def test_known_isotropic_states_get_their_value(side, fidelity):
    truth = isotropic_formation(side, fidelity)
    assert truth - 1e-5 <= mdiq.entanglement(isotropic(side, fidelity), measure=FORMATION) <= truth


@pytest.mark.parametrize("side", [3, pytest.param(4, marks=pytest.mark.slow)])
def test_data_on_isotropic_states_reach_their_value(side):
    scenario = mdiq.Scenario(f"complete{side}")
    # One joint Bell outcome recovers the state once in side^4 trials.
    table = simulation.probabilities(scenario, isotropic(side, 0.85))[:1, :1]
    truth = isotropic_formation(side, 0.85)
    exact = mdiq.quantify(scenario, table, FORMATION)
    for value in (side**4 * exact.lower_bound, side**4 * exact.witness.evaluate(table), exact.filtered_bound):
        assert truth - 1e-5 <= value <= truth
    counts = simulation.sample_counts(scenario, table, 10**9)
    assert side**4 * mdiq.estimate(counts, FORMATION).estimate == pytest.approx(truth, rel=0.01)
    assert 0.99 * truth < side**4 * mdiq.certify(counts, FORMATION).lower_bound < truth
    assert 0.99 * truth < mdiq.certify(counts, FORMATION, filtered=True).lower_bound < truth


@given(seeds, st.integers(2, 40), st.floats(0.02, 30), st.floats(0, 2))
def test_no_tangent_lies_above_a_kets_entropy(seed, side, evenness, point):
    weights = np.random.default_rng(seed).dirichlet([evenness] * side)
    linear = np.sqrt(2 / (side * (side - 1))) * (np.sqrt(weights).sum() ** 2 - 1)
    for touching in (point, max(linear, 0)):
        slope, threshold = FORMATION.tangent_at(touching, (side, side + 1))
        assert slope * linear - threshold <= entropy(weights)


@given(st.integers(2, 1000), st.floats(0, 1))
def test_a_tangent_gives_no_less_than_the_curve_for_any_dimension(side, share):
    linear = share * FORMATION.maximum((side, side))
    slope, threshold = FORMATION.tangent_at(linear, (side, side))
    assert slope * linear - threshold >= FORMATION.report(linear) - 1e-10


@pytest.mark.parametrize("survival", [0.5, 0.01, 1e-4])
def test_loss_lowers_the_value_in_proportion(survival):
    table = simulation.with_losses(werner_table(0.94), survival)
    assert WERNER - 1e-6 <= mdiq.quantify(PAULI, table, FORMATION).lower_bound / survival <= WERNER


def test_each_outcome_has_its_own_tangent():
    # The first party's input meets a Bell pair in one outcome, and a ket of concurrence 0.6 in the other.
    kets = [states.projector([1, 0, 0, 1]), states.projector([0, 3, 1, 0])]
    table = born_table(PAULI, states.werner(1.0), [kets, kets[:1]])
    found = mdiq.quantify(PAULI, table, FORMATION).lower_bound
    assert found == pytest.approx((1 + formation(0.6)) / 16, rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"training_fraction": 0.3, "preparation_error": 1e-4}], ids=str)
def test_lossy_counts_certify_nearly_that_and_verify(options, tmp_path):
    counts = simulation.sample_counts(PAULI, 0.16 * werner_table(0.94)[:1, :1], 10**6)
    certificate = mdiq.certify(counts, FORMATION, **options)
    assert 0.95 * WERNER < 100 * certificate.lower_bound < WERNER
    assert abs(certificate.estimate - WERNER / 100) < 4 * certificate.standard_error
    path = tmp_path / "saved.json"
    certificate.save(path)
    assert mdiq.verify(path, counts, retrain=False).certificate.lower_bound == pytest.approx(
        certificate.lower_bound
    )
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"lower_bound": 1.01 * certificate.lower_bound})
    )
    with pytest.raises(mdiq.VerificationError, match="states lower_bound"):
        mdiq.verify(path, counts)


def test_the_two_tests_share_the_miss_rate():
    counts = simulation.sample_counts(PAULI, werner_table(0.94)[:1, :1], 10**4)
    quantity = choose_quantity(FORMATION, "dps1", (2, 2), None)
    analysis = learn_and_test(
        counts, Protocol(0.99, SEQUENTIAL, seed=0), quantity, Runner(), TrainingOptions()
    )
    conclusion = conclusion_of(analysis)
    assert (
        conclusion.linear.test.schedule.miss_rate + conclusion.second.test.schedule.miss_rate
        == pytest.approx(0.01)
    )


@pytest.mark.parametrize("trials", [100, pytest.param(10**5, marks=pytest.mark.slow)])
def test_without_loss_the_bound_is_that_of_the_concurrence(trials):
    counts = simulation.sample_counts(PAULI, werner_table(0.9), trials)
    concurrence = mdiq.certify(counts, "concurrence").lower_bound
    assert mdiq.certify(counts, FORMATION).lower_bound == pytest.approx(formation(concurrence), rel=1e-9)


@pytest.mark.parametrize(("scenario", "coupled"), [(PAULI, False), (BB84, False), (BB84, True)])
def test_no_device_shows_more_than_its_outcomes_have(scenario, coupled):
    skewed = 0.9 * states.projector([0.85, 0, 0, 0.53]) + 0.1 * np.eye(4) / 4
    table = simulation.probabilities(scenario, skewed)[:1, :2]
    witness = mdiq.quantify(scenario, table, FORMATION, sum_to_identity=coupled).witness
    model = model_of_witness(witness)
    rows, offset = by_outcome(witness.coefficients, provenance_of(witness), model).witness()
    coefficients = model.table(rows, 0.0)
    assert np.vdot(coefficients, table) + offset > 0.03
    products = [states.random_separable_state((2, 2), seed, 1) for seed in range(40)]
    near = [0.9 * skewed + 0.1 * states.random_state(4, seed, 1) for seed in range(40)]
    for element in (*products, *near, skewed):
        # An element of trace 1 fires on a quarter of the inputs, and recovers its transpose.
        shown = np.einsum("abxy,xy->ab", coefficients, effective_table(scenario, element)).max() + offset
        assert shown <= formation(wootters(element)) / 4 + 1e-12


def test_a_separable_device_that_mimics_the_losses_shows_nothing():
    witness = mdiq.quantify(PAULI, werner_table(0.94)[:1, :1], FORMATION).witness
    for state in (states.werner(1 / 3), states.projector([1, 0, 0, 0])):
        counts = simulation.sample_counts(PAULI, simulation.probabilities(PAULI, state)[:1, :1], 10**6)
        assert mdiq.evaluate(witness, counts).lower_bound == 0
        assert mdiq.certify(counts, FORMATION).lower_bound == 0


def test_a_subclass_with_its_own_report_has_no_tangents():
    class InNats(EntanglementOfFormation):
        def report(self, linear):
            return np.log(2) * super().report(linear)

    assert mdiq.entanglement(states.werner(0.94), measure=InNats()) == pytest.approx(np.log(2) * WERNER)


def test_wrong_tangents_are_caught():
    class Steep(EntanglementOfFormation):
        def tangent_at(self, linear, dims):
            return linear, -0.1 * (min(dims) > 2)

    [check] = [check for check in checks_for(Steep()) if check.name == "tangents_are_sound"]
    with pytest.raises(AssertionError, match="above the curve"):
        check()
    with pytest.raises(mdiq.PluginError, match="`tangent_at` of"):
        mdiq.entanglement(isotropic(3, 0.9), measure=Steep())
