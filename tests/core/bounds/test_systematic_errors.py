"""Each stated error against the separable device that fools the plain bound, and what a failed fit leaves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from mdiq import simulation
from mdiq._kernel.inequality import Inequality
from mdiq._model.model import model_of
from mdiq._proofs.party_errors import with_party_errors
from mdiq._proofs.stated_errors import StatedErrors
from support import states
from support.devices import bell_diagonal
from support.experiments import FOUR_STATES, MODELS, PAULI, werner_counts, werner_table
from support.formulas import effective_table

pytestmark = pytest.mark.filterwarnings("ignore::mdiq.MdiqWarning")
EDGE = werner_table(1 / 3)


def sweeping(step):
    """A separable state whose correlation is highest along whichever basis is being measured."""
    tables = [
        simulation.probabilities(PAULI, bell_diagonal(1 / 3 + step * (1.5 * axis - 0.5)))
        for axis in np.eye(3)
    ]
    return np.concatenate(
        [table[:, :, 2 * basis : 2 * basis + 2] for basis, table in enumerate(tables)], axis=2
    )


def variation(table, fixed):
    return max(np.maximum(sign * (table - fixed), 0).sum(axis=(0, 1)).max() for sign in (1, -1))


@pytest.mark.parametrize(
    "options", [{}, {"training_fraction": 0.3}, {"filtered": True}], ids=["sequential", "split", "filtered"]
)
@pytest.mark.parametrize("model", MODELS)
class TestFoolingDevices:
    def check(self, scenario, table, model, options, **errors):
        counts = simulation.sample_counts(scenario, table, 10**9, model=model)
        assert mdiq.certify(counts, **options).lower_bound > 0
        result = mdiq.certify(counts, **options, **errors)
        assert result.lower_bound == 0
        assert result.fit.acceptable

    def test_drift(self, model, options):
        self.check(PAULI, sweeping(0.01), model, options, drift=variation(sweeping(0.01), EDGE))

    def test_exposure(self, model, options):
        witness = mdiq.quantify(FOUR_STATES, werner_table(0.5, FOUR_STATES)[:1, :1]).witness
        table = werner_table(1 / 3, FOUR_STATES)[:1, :1] * (1 + 0.02 * np.sign(witness.coefficients.round(9)))
        self.check(FOUR_STATES, table, model, options, exposure_error=0.02)

    def test_all_together(self, model, options):
        # Inputs that are purer than stated, by a trace distance of 0.005, on top of the sweep and uneven exposure.
        stated = mdiq.Scenario([states.with_white_noise(state, 0.99) for state in PAULI.inputs[0]])
        factors = np.where(np.eye(6), 1.01, 0.99) / 2
        drift = variation(factors * sweeping(0.01), factors * EDGE) / (1 if model == "multinomial" else 0.495)
        self.check(
            stated,
            factors * sweeping(0.01),
            model,
            options,
            preparation_error=0.005,
            exposure_error=0.01,
            drift=drift,
        )


@given(seed=st.integers(0, 1000), size=st.floats(1e-4, 0.03), known=st.booleans(), parties=st.integers(2, 3))
def test_lowered_coefficients_hold_for_any_device_within_the_errors(seed, size, known, parties):
    rng, stated = (
        np.random.default_rng(seed),
        mdiq.Scenario(*["tetrahedron", "mub3", "tetrahedron"][:parties]),
    )
    side, lead = np.prod(stated.dims), (1,) * (parties - 1)
    elements = states.random_povm(side, 3, seed=seed, rank=side // 2)[:2].reshape(2, *lead, side, side)
    bent = [
        [(1 - size) * s + size * states.random_state(len(s), rng.integers(999), rank=1) for s in own]
        for own in stated.inputs
    ]
    ideal, observed = (effective_table(scenario, elements) for scenario in (stated, mdiq.Scenario(*bent)))
    model = model_of(stated, ideal)
    coefficients, observed = rng.normal(size=model.rows(ideal).shape), model.rows(observed)
    # Exposure and drift push each setting the way that flatters the coefficients most.
    observed = observed * (1 + size * np.sign((coefficients * observed).sum(axis=0)))
    shift = size * (1 if known else observed.sum(axis=0).mean()) * np.eye(2)[:, coefficients.argmax(axis=0)]
    observed = observed + shift * (coefficients.max(axis=0) > 0)
    errors = StatedErrors(size, 0, size, size)
    choices = with_party_errors(
        [Inequality(coefficients, 0 * coefficients)], model, errors, multinomial=known
    )
    for lowered in errors.of_settings.allowed_for(choices, multinomial=known):
        assert np.vdot(lowered.weights, observed) + lowered.offset <= np.vdot(coefficients, model.rows(ideal))


@pytest.mark.parametrize("model", MODELS)
def test_errors_cost_little(model):
    counts = werner_counts(0.94, 10**5, model)
    assert mdiq.certify(counts, drift=0.01).lower_bound > 0.43
    for error in (0.001, 0.01):
        assert mdiq.certify(counts, preparation_error=error).lower_bound > 0.453 - 3.5 * error


@pytest.mark.parametrize("model", MODELS)
def test_the_witness_is_chosen_knowing_the_errors(model):
    # For this state the least noisy coefficients are large, which makes drift dear.
    state = states.rotated(
        states.with_white_noise(states.schmidt_state([0.9, 0.19**0.5], (2, 2)), 0.97), (2, 2)
    )
    table = simulation.probabilities(PAULI, state)
    training, counts = (
        simulation.sample_counts(PAULI, table, 10**7, model=model, seed=seed) for seed in (1, 2)
    )
    blind = mdiq.evaluate(mdiq.certify(training).witness, counts, drift=0.05)
    assert mdiq.certify(counts, training=training, drift=0.05).lower_bound > blind.lower_bound + 0.005


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("keyword", ["preparation_error", "drift", "exposure_error"])
def test_erased_by_is_about_the_error_that_erases_the_bound(keyword, model):
    counts = werner_counts(0.45, 10**4, model)
    result = mdiq.certify(counts)
    size = result.erased_by[keyword]
    assert f" {100 * size:.2g}%" in next(line for line in repr(result).splitlines() if "erased by" in line)
    assert mdiq.certify(counts, **{keyword: 0.8 * size}).lower_bound > 0
    assert mdiq.certify(counts, **{keyword: 1.2 * size}).lower_bound == 0


@pytest.mark.parametrize("filtered", [False, True])
def test_a_device_that_fires_on_lost_inputs_is_covered_with_known_trials(filtered):
    # It is silent when its inputs arrive. The preparer loses them at the rates of a Bell measurement.
    counts = simulation.sample_counts(PAULI, 0.15 * werner_table(1)[:1, :1], 10**7)
    assert mdiq.certify(counts, filtered=filtered).lower_bound > 0
    assert mdiq.certify(counts, filtered=filtered, exposure_error=0.01).lower_bound == 0


def test_errors_that_depend_on_the_pair_need_the_range_proof():
    witness = mdiq.quantify(FOUR_STATES, werner_table(0.9, FOUR_STATES)[:1, :1]).witness
    edge = werner_table(1 / 3, FOUR_STATES)[:1, :1]
    counts = simulation.sample_counts(FOUR_STATES, edge + 0.02 * np.sign(witness.coefficients), 10**9)
    assert "own fixed error" in " ".join(mdiq.evaluate(witness, counts, preparation_error=0.01).assumptions)
    assert mdiq.evaluate(witness, counts, preparation_error=0.01, leakage=True).lower_bound == 0


class TestLeakage:
    def test_only_the_range_proof_covers_it_and_the_result_names_its_proof(self):
        # Under heavy loss, the device clicks only on the leaked part, which tells it the inputs.
        counts = simulation.sample_counts(PAULI, 1e-3 * werner_table(1), 10**8)
        same_space, leaking = (
            mdiq.certify(counts, preparation_error=1e-3, leakage=flag) for flag in (False, True)
        )
        assert same_space.lower_bound > 0
        assert "the operator proof" in " ".join(same_space.assumptions)
        assert leaking.lower_bound == 0
        lossless = mdiq.certify(werner_counts(0.94, 10**4), preparation_error=1e-3, leakage=True)
        assert lossless.lower_bound > 0.44
        assert "the range proof" in " ".join(lossless.assumptions)
        assert "leak into" in lossless.assumptions[0]

    def test_it_needs_known_trials(self):
        with pytest.raises(mdiq.InputError, match="known trials"):
            mdiq.certify(werner_counts(0.9, 100, "poisson"), preparation_error=1e-3, leakage=True)


class TestFiltering:
    partial = simulation.probabilities(
        PAULI, states.werner(0.94), [simulation.partial_bell_measurement()] * 2
    )

    @pytest.mark.parametrize("options", [{}, {"training_fraction": 0.3}])
    @pytest.mark.parametrize("model", MODELS)
    def test_useless_outcomes_are_discarded(self, model, options):
        counts = simulation.sample_counts(PAULI, 0.01 * self.partial, 10**7, model=model)
        result = mdiq.certify(counts, filtered=True, **options)
        assert 0.445 < result.lower_bound < 0.455
        assert result.bounds == "the state after local filtering"
        assert mdiq.verify(result, counts).certificate.filtered

    def test_a_witness_made_without_losses_serves_under_heavy_loss(self):
        witness, counts = (
            mdiq.quantify(PAULI, self.partial).witness,
            simulation.sample_counts(PAULI, 1e-5 * self.partial, 10**10),
        )
        assert 0.44 < mdiq.evaluate(witness, counts, filtered=True).lower_bound < 0.455

    @pytest.mark.parametrize("model", MODELS)
    @pytest.mark.usefixtures("bounds_alone")
    def test_picking_lucky_outcomes_of_a_separable_state_gains_nothing(self, model):
        draws = (werner_counts(1 / 3, 300, model, seed) for seed in range(30))
        assert (
            sum(mdiq.certify(counts, filtered=True, confidence=0.9).lower_bound > 0 for counts in draws) <= 3
        )


class TestFailedFit:
    def misfit(self, visibility, size, model):
        table = werner_table(visibility) * (1 + size * np.random.default_rng(0).choice([-1, 1], EDGE.shape))
        table /= table.sum(axis=(0, 1))
        return simulation.sample_counts(PAULI, table, 10**6, model=model), variation(
            table, werner_table(visibility)
        )

    @pytest.mark.parametrize("model", MODELS)
    def test_the_cautious_bound_allows_for_the_least_drift(self, model):
        counts, true_drift = self.misfit(0.9, 0.03, model)
        result = mdiq.certify(counts)
        assert 0.3 * true_drift < result.unstated_drift <= true_drift
        assert 0.35 < result.cautious_bound < min(result.lower_bound, 0.425)
        assert repr(result).startswith(f"negativity at least {str(result.cautious_bound)[:5]}")
        assert "99%" not in repr(result)
        assert "leave no trace" in repr(result)
        assert mdiq.verify(result, counts).certificate.cautious_bound == result.cautious_bound

        explained = mdiq.certify(counts, drift=result.unstated_drift)
        assert explained.fit.p_value == pytest.approx(0.5, abs=0.1)
        assert explained.cautious_bound == explained.lower_bound
        assert not mdiq.certify(counts, drift=0.7 * result.unstated_drift).fit.acceptable

    def test_a_product_measurement_on_wrong_inputs_gets_no_claim(self):
        wrong = mdiq.Scenario(["0", "1", "+", "+i"], ["0", [0.25, np.sqrt(1 - 0.25**2)], "+", "+i"])
        kets = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        elements = np.array([[states.projector(np.kron(a, b)) for b in kets] for a in kets])
        counts = simulation.sample_counts(
            FOUR_STATES, 0.99 * effective_table(wrong, elements) + 0.0025, 10**4
        )
        result = mdiq.certify(counts)
        assert not result.fit.acceptable
        assert result.cautious_bound == 0
        assert "no entanglement detected" in repr(result).splitlines()[0]
