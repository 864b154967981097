"""`certify` as it learns: how tight it is, what it expects, random settings, and its certificates."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import mdiq
from mdiq import simulation
from mdiq._bounds.protocol import SEQUENTIAL, Protocol
from support import devices, states
from support.experiments import MODELS, PAULI, werner_counts, werner_table
from support.formulas import negativity

pytestmark = pytest.mark.filterwarnings("ignore::mdiq.MdiqWarning")


def median_bound(visibility, trials, model="multinomial", runs=15, **options):
    draws = (werner_counts(visibility, trials, model, seed) for seed in range(runs))
    return np.median([mdiq.certify(counts, **options).lower_bound for counts in draws])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("trials", "least", "least_if_expected"),
    [(20, 0.16, 0.38), (100, 0.403, 0.427), pytest.param(1000, 0.4445, 0.447, marks=pytest.mark.slow)],
)
@pytest.mark.usefixtures("bounds_alone")
def test_few_counts_go_a_long_way(trials, least, least_if_expected, model):
    assert least <= median_bound(0.94, trials, model) < 0.455
    assert least_if_expected <= median_bound(0.94, trials, model, expected=werner_table(0.9)) < 0.455


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("trials", [10**6, 10**13])
@pytest.mark.usefixtures("bounds_alone")
def test_at_many_counts_the_margin_is_near_the_gaussian_limit(trials, model):
    results = [mdiq.certify(werner_counts(0.94, trials, model, seed)) for seed in range(9)]
    margins = [(result.estimate - result.lower_bound) / result.standard_error / 2.326 for result in results]
    assert 1 < np.median(margins) < 1.15


def test_outcomes_that_show_different_states_are_not_pooled_into_one():
    elements = states.random_povm(4, 4, seed=3, rank=1)
    table = simulation.probabilities(
        PAULI, states.maximally_entangled(2), [elements, simulation.bell_measurement()]
    )
    truth = mdiq.quantify(PAULI, table).lower_bound
    result = mdiq.certify(simulation.sample_counts(PAULI, table, 10**5))
    assert truth - 6 * result.standard_error < result.lower_bound < truth


def test_the_certificates_witness_serves_fresh_counts():
    witness = mdiq.certify(werner_counts(0.94, 1000)).witness
    assert 0.45 < witness.evaluate(werner_table(0.94)) <= 0.455
    assert 0.44 < mdiq.evaluate(witness, werner_counts(0.94, 1000, seed=1)).lower_bound < 0.455


class TestExpectations:
    state = states.rotated(states.werner(0.94), (2, 2))

    def test_a_wrong_one_costs_little_at_many_counts(self):
        counts = simulation.sample_counts(PAULI, simulation.probabilities(PAULI, self.state), 10**5)
        plain, misled = (mdiq.certify(counts, expected=expected) for expected in (None, werner_table(1)))
        assert plain.lower_bound - plain.standard_error < misled.lower_bound < negativity(self.state, (2, 2))

    @pytest.mark.parametrize("model", MODELS)
    @pytest.mark.usefixtures("bounds_alone")
    def test_hope_alone_certifies_nothing(self, model):
        for trials in (2, 20, 1000):
            assert median_bound(1 / 3, trials, model, runs=5, expected=werner_table(1)) == 0
        assert (
            mdiq.certify(
                mdiq.Counts(PAULI, np.zeros((4, 4, 6, 6)), 100), expected=werner_table(1)
            ).lower_bound
            == 0
        )

    def test_the_counts_cannot_be_their_own_expectation(self):
        counts = werner_counts(1 / 3, 100)
        for expected in (counts.n, counts.frequencies(), mdiq.regularize(PAULI, counts.frequencies())):
            with pytest.raises(mdiq.InputError, match="made from these counts"):
                mdiq.certify(counts, expected=expected)


class TestRandomOrder:
    honest = devices.draw_cells(
        werner_table(0.94)[None],
        np.zeros(30_000, dtype=int),
        np.random.default_rng(0).integers(36, size=30_000),
        np.random.default_rng(1),
    )

    @pytest.mark.parametrize("trials", ["complete", None])
    def test_a_log_covers_memory_and_a_table_only_drift(self, trials):
        log = devices.logged(self.honest, trials)
        ordered = mdiq.certify(log, random_order=True)
        table = mdiq.certify(mdiq.Counts(PAULI, log.n, trials), random_order=True)
        assert (ordered.robust_to, table.robust_to, mdiq.certify(log).robust_to) == (
            ("drift", "memory"),
            ("drift",),
            (),
        )
        assert 0.43 < ordered.lower_bound < 0.455
        assert 0.44 < table.lower_bound < 0.455
        assert "any drift or memory" in repr(ordered)
        assert "but not remember" in " ".join(table.assumptions)
        assert "best trials" in ordered.bounds

    def test_a_given_witness_is_tested_in_order_too(self):
        witness, log = mdiq.quantify(PAULI, werner_table(0.9)).witness, devices.logged(self.honest)
        result = mdiq.evaluate(witness, log, random_order=True)
        assert result.robust_to == ("drift", "memory")
        assert 0.44 < mdiq.verify(result, log).certificate.lower_bound < 0.455

    def test_settings_taken_in_turn_let_drift_fake_entanglement(self):
        log = devices.logged(devices.drifting_log(20_000, 0, in_turn=True))
        assert mdiq.certify(log).lower_bound > 0.3
        with pytest.raises(mdiq.InputError, match="not drawn at random"):
            mdiq.certify(log, random_order=True)

    @pytest.mark.parametrize(
        ("device", "trials"),
        [
            (devices.drifting_log, "complete"),
            (devices.drifting_log, None),
            (devices.remembering_log, "complete"),
            (devices.quitting_log, None),
        ],
    )
    @pytest.mark.usefixtures("bounds_alone")
    def test_separable_devices_that_drift_or_remember_certify_nothing(self, device, trials):
        logs = (devices.logged(device(6000, seed), trials) for seed in range(25))
        bounds = [
            mdiq.certify(log, random_order=True, confidence=0.9, expected=werner_table(0.4)).lower_bound
            for log in logs
        ]
        assert np.count_nonzero(bounds) <= 4

    def test_conclusive_events_are_cut_to_one_of_128_lengths_that_share_alpha(self):
        whole, cut = (self.plan(devices.logged(self.honest, trials)) for trials in ("complete", None))
        # 30,000 is 111 0101 0011 0000 in binary.
        assert [sum(block.total for block in plan.blocks) for plan in (whole, cut)] == [30_000, 7 * 2**12]
        assert (whole.miss_rate, cut.miss_rate) == pytest.approx((0.01, 0.01 / 128))

    def plan(self, counts):
        return Protocol(0.99, SEQUENTIAL, seed=0, random_order=True).test(counts).schedule

    def test_alpha_is_shared_among_the_sets_of_settings_that_could_have_been_drawn(self):
        # Whatever set S is drawn, the test on S may miss with its own rate, given that no trial fell outside S.
        chances, trials, spent = np.array([[0.45, 0.35], [0.12, 0.08]]), 16, 0
        scenario, rng = mdiq.Scenario(["0", "+"]), np.random.default_rng(0)
        for kept in np.reshape(list(product((0, 1), repeat=4))[1:], (-1, 2, 2)):
            inside = chances * kept
            draws = (
                rng.multinomial(trials, inside.ravel() / inside.sum()).reshape(2, 2) for _ in range(1000)
            )
            drawn = next(each for each in draws if np.array_equal(each > 0, kept))
            plan = self.plan(mdiq.Counts(scenario, drawn[None, None], "complete", chances))
            assert plan.robust_to == ("drift",)
            spent += plan.miss_rate * inside.sum() ** trials
        assert 0.009 < spent <= 0.01

    @pytest.mark.usefixtures("bounds_alone")
    def test_rare_settings_that_were_not_drawn_fake_nothing(self):
        # The witness uses the matching bases alone, and every other pair expects one trial.
        scenario, rng, bounds = mdiq.Scenario("mub3"), np.random.default_rng(0), []
        good, edge = (
            simulation.probabilities(scenario, simulation.isotropic_state(3, v)) for v in (0.95, 1 / 4)
        )
        useful = np.ptp(good, axis=(0, 1)) > 1e-9
        chances = np.where(useful, (400 - (~useful).sum()) / useful.sum(), 1) / 400
        witness = mdiq.quantify(scenario, good).witness
        rest = witness.coefficients[..., ~useful].sum(axis=-1)[..., None, None] / useful.sum()
        witness = replace(witness, coefficients=np.where(useful, witness.coefficients + rest, 0))
        for _ in range(30):
            trials = rng.multinomial(400, chances.ravel())
            table = rng.multinomial(trials, edge.reshape(-1, trials.size).T).T.reshape(edge.shape)
            if trials[useful.ravel()].all():
                result = mdiq.evaluate(
                    witness, mdiq.Counts(scenario, table, "complete", chances), random_order=True
                )
                bounds.append(result.lower_bound)
        assert len(bounds) > 20
        assert np.count_nonzero(bounds) <= 1
        assert result.robust_to == ()
        assert "too few trials" in repr(result)

    def test_unequal_chances_must_be_stated(self):
        rng, chances = np.random.default_rng(0), np.outer([1, 1, 1, 1, 3, 3], [1, 1, 1, 1, 3, 3]) / 100
        counts = simulation.sample_counts(
            PAULI, werner_table(0.6), rng.multinomial(10**6, chances.ravel()).reshape(6, 6)
        )
        with pytest.raises(mdiq.InputError, match="give them as the exposure"):
            mdiq.certify(counts, random_order=True)
        stated = mdiq.Counts(PAULI, counts.n, counts.trials, chances)
        assert 0.19 < mdiq.certify(stated, random_order=True).lower_bound < 0.2

    def test_trials_that_are_too_even_get_no_claim_about_drift(self):
        result = mdiq.certify(werner_counts(0.9, 1000), random_order=True)
        assert result.robust_to == ()
        assert "too even" in repr(result)

    def test_verify_needs_the_same_order_but_not_the_same_layout(self, tmp_path):
        log, path = devices.logged(self.honest), tmp_path / "saved.json"
        mdiq.certify(log, random_order=True).save(path)
        mirrored = mdiq.Scenario(PAULI.inputs[0], PAULI.inputs[1][::-1])
        moved = devices.logged(self.honest // 6 * 6 + 5 - self.honest % 6, scenario=mirrored)
        assert mdiq.verify(path, moved).certificate.robust_to == ("drift", "memory")
        for other in (devices.logged(self.honest[::-1]), mdiq.Counts(PAULI, log.n, "complete")):
            with pytest.raises(mdiq.VerificationError, match="event log"):
                mdiq.verify(path, other)


class TestCertificates:
    counts = werner_counts(0.9, 300)

    @pytest.fixture
    def path(self, tmp_path):
        mdiq.certify(self.counts, "generalized-robustness", drift=0.001).save(tmp_path / "saved.json")
        return tmp_path / "saved.json"

    def test_only_retraining_runs_a_solver(self, path, monkeypatch):
        monkeypatch.setattr("mdiq._search.solving.runner.Runner.solve", None)
        assert (
            mdiq.verify(path, self.counts, retrain=False).certificate.lower_bound
            == json.loads(path.read_text())["lower_bound"]
        )

    def test_saving_again_loses_nothing(self, path):
        mdiq.load_certificate(path).save(again := path.with_name("again.json"))
        assert again.read_text() == path.read_text()

    def inflated(self, witnesses):
        return [
            witnesses[0] | {"coefficients": (1.01 * np.array(witnesses[0]["coefficients"])).tolist()},
            *witnesses[1:],
        ]

    @pytest.mark.parametrize(
        ("key", "change"),
        [
            ("earlier_witnesses", lambda self, witnesses: self.inflated(witnesses)),
            ("round_starts", lambda _, starts: [starts[0], *starts[:-1]]),
            ("round_starts", lambda _, starts: [*starts[:-1], starts[-1] + 1]),
            ("drift", lambda _, drift: 2 * drift),
            ("exposure_error", lambda _, __: 0.01),
            ("filtered", lambda _, __: True),
            ("robust_to", lambda _, __: ["drift"]),
            ("cautious_bound", lambda _, bound: 1.01 * bound),
            ("erased_by", lambda _, sizes: sizes | {"drift": 0.9}),
        ],
    )
    def test_an_edit_is_rejected(self, path, key, change):
        document = json.loads(path.read_text())
        path.write_text(json.dumps(document | {key: change(self, document[key])}))
        with pytest.raises(mdiq.VerificationError):
            mdiq.verify(path, self.counts)
