"""Confidence bounds with black boxes, and the local models that try to fool them."""

import json
import re
import warnings

import numpy as np
import pytest

import mdiq
from mdiq import Counts, Scenario, Untrusted, simulation
from mdiq._cli.app import run
from mdiq._counts.counts import with_event_log
from support.parties import BELL, PAULI, X, Z, born, chsh, projectors
from support.states import werner

LINE = 4 * 2**0.5 - 4
A, B, SETTING_A, SETTING_B = np.indices((2, 2, 2, 2))


def quietly(counts, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mdiq.MdiqWarning)
        return mdiq.certify(counts, **options)


@pytest.mark.usefixtures("unrendered_reports")
def test_chsh_counts_are_certified_saved_and_verified(tmp_path):
    counts, path = simulation.sample_counts(BELL, chsh(2.6), 10**5), tmp_path / "certificate.json"
    result = mdiq.certify(counts)
    assert 0.6 / LINE - 0.015 < result.lower_bound < 0.6 / LINE
    assert (result.level, result.experiment, result.bounds) == (3, "bell", "the shared state")
    assert any("must not signal" in sentence for sentence in result.assumptions)
    assert "<A[0] B[0]>" in repr(result)
    assert "level 3" in repr(result)
    result.save(path)
    assert mdiq.verify(path, counts).certificate.lower_bound == pytest.approx(result.lower_bound)
    mdiq.write_report(result, tmp_path / "report.html")
    assert "&lt;A[0] B[0]&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"level": 2}))
    with pytest.raises(mdiq.VerificationError, match="level"):
        mdiq.verify(path)


def test_the_inequality_found_is_chsh():
    # Entanglement weight is (S - 2)/(2 sqrt 2 - 2), and 1/(2 sqrt 2 - 2) is 1.207.
    expected = "1.207 <A[0] B[0]> + 1.207 <A[0] B[1]> + 1.207 <A[1] B[0]> - 1.207 <A[1] B[1]> <= 2.414"
    assert expected in repr(mdiq.quantify(BELL, chsh(2.5), "entanglement-weight", level=1))


def test_no_local_strategy_breaks_the_inequality_as_it_is_written():
    # The coefficient 1/(4 sqrt 2 - 4) is rounded up, and a local strategy reaches twice it.
    text = repr(mdiq.quantify(BELL, chsh(2.5)))
    size, limit = re.search(r"inequality: +(\S+) .* <= (\S+)", text).groups()
    assert 2 * float(size) == pytest.approx(1.2072)
    assert 1.2072 <= float(limit) < 1.2075


def test_steering_counts_and_a_separate_witness():
    scenario = Scenario(Untrusted(3, 2), PAULI)
    table = simulation.probabilities(scenario, werner(0.94))
    first, second = (simulation.sample_counts(scenario, table, 10**4, seed=seed) for seed in (0, 1))
    result = mdiq.evaluate(mdiq.estimate(first).witness, second, measurement_error=1e-3)
    assert 0.39 < result.lower_bound < 0.42767
    assert (result.level, result.experiment) == (2, "steering")
    assert "not measurement-device-independent" in repr(result)


@pytest.mark.usefixtures("bounds_alone")
def test_local_boxes_on_the_bound_are_seldom_certified():
    found = [
        quietly(simulation.sample_counts(BELL, chsh(2), 500, seed=seed), level=1, confidence=0.9)
        for seed in range(30)
    ]
    assert sum(result.lower_bound > 0 for result in found) <= 3


def test_a_local_model_that_exploits_losses():
    # A hidden variable guesses A's setting, and A clicks only if the guess is right.
    scenario, table = Scenario(Untrusted(2, ["0", "1", "none"])), np.zeros((3, 3, 2, 2))
    for guess, bit, x, y, honest in np.ndindex(2, 2, 2, 2, 10):
        table[bit if x == guess else 2, bit ^ (guess * y) if honest > 1 else honest, x, y] += 1 / 40
    listed = simulation.sample_counts(scenario, table, 10**5)
    assert mdiq.certify(listed).lower_bound == 0
    with pytest.raises(mdiq.InputError, match="drop trials"):
        Counts(BELL, listed.n[:2, :2], 10**5)
    coincidences = 0.8 * listed.n[:2, :2] // 1 + 1000
    fooled = quietly(Counts(BELL, coincidences, fair_sampling=True), level=1)
    assert fooled.lower_bound > 0.1
    assert fooled.bounds == "the shared state, if sampling is fair"
    assert any("Fair sampling" in sentence for sentence in fooled.assumptions)
    with pytest.raises(mdiq.VerificationError):
        mdiq.verify(fooled, Counts(BELL, coincidences, "complete"))


@pytest.mark.parametrize("random_order", [False, True])
def test_a_local_model_that_exploits_unequal_settings(random_order):
    # Equal answers win at every setting but (1, 1), which is rare: 97% of the games.
    chances = np.array([[0.4, 0.3], [0.27, 0.03]])
    n = np.random.default_rng(0).multinomial(10**5, ((A == B) / 2 * chances).ravel()).reshape(A.shape)
    assert n[A ^ B == SETTING_A * SETTING_B].sum() > 0.96 * n.sum()
    counts = Counts(BELL, n, "complete", chances)
    assert mdiq.certify(counts, level=2, random_order=random_order).lower_bound == 0


def test_a_log_with_random_settings_covers_memory():
    log = np.random.default_rng(1).choice(16, 20_000, p=chsh(2.7).ravel() / 4)
    counts = with_event_log(Counts(BELL, np.bincount(log).reshape(A.shape), "complete"), log)
    result = mdiq.certify(counts, level=2, random_order=True)
    assert result.robust_to == ("drift", "memory")
    assert 0.3 < result.lower_bound < 0.7 / LINE


def test_rare_clicks_are_certified():
    # Eberhard's weakly entangled state at 80% efficiency, emitted in one trial of a thousand.
    def polarisers(*angles):
        seen = 0.8 * projectors(*(np.cos(2 * t) * Z + np.sin(2 * t) * X for t in np.radians(angles)))[:, 0]
        return np.stack([seen, np.eye(2) - seen], axis=1)

    ket = np.array([0.3, 0, 0, 1]) / 1.09**0.5
    table = 1e-3 * born(np.outer(ket, ket), polarisers(4, -26), polarisers(-4, 26))
    table[1, 1] += 1 - 1e-3
    clauser_horne = (
        (table[0, 0] * [[1, 1], [1, -1]]).sum() - table[0, :, 0, 0].sum() - table[:, 0, 0, 0].sum()
    )
    result = mdiq.certify(simulation.sample_counts(BELL, table, 10**9))
    assert result.fit.acceptable
    assert 0.8 * 4 * clauser_horne / LINE < result.lower_bound < 1e-3 * 0.3 / 1.09
    assert clauser_horne > 0


def test_the_fit_names_signalling():
    table = chsh(2.4) + 0.02 * (-1.0) ** A * SETTING_B
    with pytest.warns(mdiq.MdiqWarning, match="signalling: party A"):
        result = mdiq.certify(simulation.sample_counts(BELL, table, 10**5), level=1)
    assert len(result.fit.causes) == 1
    assert result.cautious_bound < result.lower_bound


def test_boxes_match_by_their_labels():
    witness = mdiq.quantify(BELL, chsh(2.6), level=1).witness
    counts = simulation.sample_counts(BELL, chsh(2.6), 10**4)
    reordered = Counts(
        Scenario(Untrusted(["1", "0"], 2), Untrusted(2, ["1", "0"])), counts.n[:, ::-1, ::-1], "complete"
    )
    assert 0 < mdiq.evaluate(witness, counts).lower_bound == mdiq.evaluate(witness, reordered).lower_bound
    with pytest.raises(mdiq.InputError, match="lacks the setting"):
        mdiq.evaluate(witness, Counts(Scenario(Untrusted(2, 3)), np.ones((3, 3, 2, 2)), "complete"))


def test_the_simulated_boxes_reach_tsirelsons_bound():
    correlators = ((-1.0) ** (A + B) * simulation.probabilities(BELL, werner(1))).sum(axis=(0, 1))
    assert np.abs(correlators.sum() - 2 * correlators).max() == pytest.approx(8**0.5)


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ("--experiment tomography --survival 0.5 --model poisson", 0.455),
        ("--experiment process --state depolarizing", 0.455),
        ("--experiment steering --inputs bb84 --visibility 0.9 --level 1", 0.20736),
        # At level 1, S = 2.5 proves 0.18835.
        ("--experiment bell --visibility 0.88388 --survival 0.3 --model poisson --level 1", 0.18835),
    ],
)
def test_plans_from_the_command_line(options, limit, capsys, monkeypatch):
    monkeypatch.setattr("mdiq._bounds.planning._RUNS", 4)
    assert run(["plan", "--target", "0.1", "--json", *options.split()]) == 0
    assert json.loads(capsys.readouterr().out)[0]["limit"] == pytest.approx(limit, abs=1e-3)


@pytest.mark.parametrize(
    ("experiment", "shape"), [("bell", (3, 3)), ("steering", (3, 2)), ("tomography", (2, 2))]
)
def test_simulated_losses_give_only_a_box_an_outcome(experiment, shape):
    from mdiq._cli.experiment import Experiment

    setup = Experiment("werner", None, (), None, None, None, (0.9, 0.8), "multinomial", experiment)
    scenario, table = setup.expected()
    assert simulation.sample_counts(scenario, table, 10).n.shape[:2] == shape
    np.testing.assert_allclose(table.sum(axis=(0, 1)), 0.72 if experiment == "tomography" else 1)
    np.testing.assert_allclose(setup.table_for(scenario), table)
