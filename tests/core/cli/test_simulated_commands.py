from math import log2
from pathlib import Path

import numpy as np
import pytest

import mdiq


@pytest.mark.parametrize(
    ("setup", "method", "truth", "subject"),
    [
        ("", "", 0.455, "the shared state"),
        ("--inputs bb84 --visibility 0.9", "", 0.4, "the shared state"),
        ("--resolved 1", "", 0.0284375, "the shared state"),
        ("--survival 0.5", "", 0.455 * 0.5, "the shared state"),
        ("--survival 0.5,0.8", "", 0.455 * 0.4, "the shared state"),
        ("--survival 0.1 --model poisson", "", 0.455, "after local filtering"),
        ("--state isotropic --dimension 3 --visibility 0.7", "", (4 * 0.7 - 1) / 3, "the shared state"),
        ("--state ghz --visibility 1 --inputs tetrahedron", "--cut 'A|BC'", 0.5, "the shared state"),
        ("--state depolarizing --visibility 0.8", "", 0.35, "Choi state"),
        ("--state depolarizing --visibility 0.8 --survival 0.5", "", 0.175, "Choi state"),
        ("--state ket.npy --dimension 3,2 --visibility 0.9", "", 0.45 - 0.1 / 6, "the shared state"),
        ("--state bell.npy --visibility 0.6", "", 0.2, "the shared state"),
    ],
)
def test_simulated_counts_certify_just_under_the_truth(cli, setup, method, truth, subject):
    np.save("ket.npy", np.array([1, 0, 0, 1j, 0, 0]) / np.sqrt(2))
    np.save("bell.npy", np.outer([0, 1, 1, 0], [0, 1, 1, 0]) / 2)
    written = cli(f"simulate -o run.csv --trials 1e6 {setup}")
    assert (written.code, written.out) == (0, ""), written
    assert "simulated" in written.err
    [record] = cli(f"certify run.csv --json --confidence 0.9999 {method}").records
    assert 0.95 * truth < record["lower_bound"] < truth
    assert subject in record["bounds"]


def test_standard_output_gets_the_same_seeded_table(cli):
    cli("simulate -o run.csv --seed 5")
    assert cli("simulate --seed 5").out == Path("run.csv").read_text() != cli("simulate --seed 6").out
    assert "--channel" in cli("simulate --state depolarizing").err


@pytest.mark.parametrize(
    ("setup", "words", "code"),
    [
        ("--state wener", "--state is werner", 2),
        ("--dimension 3", "--state isotropic", 1),
        ("--parties 3", "two parties", 1),
        ("--state isotropic --dimension 3 --inputs pauli", "dimensions (2, 2)", 1),
        ("--state isotropic --dimension 100", "limit", 1),
        ("--survival 0.5,0.5,0.5", "--survival", 2),
        ("--resolved 4", "resolved", 1),
        ("--trials 2.5", "whole number", 1),
        ("--state gone.npy", "gone.npy: cannot be read", 1),
        ("--state objects.npy", "not a readable .npy", 1),
        ("--state six.npy", "--dimension", 1),
        ("--state six.npy --dimension 2,3 -o six.npy", "which this command reads", 2),
    ],
)
def test_a_bad_setup_gets_one_message(cli, setup, words, code):
    np.save("objects.npy", np.array([{}], dtype=object))
    np.save("six.npy", np.eye(6) / 6)
    outcome = cli(f"simulate {setup}")
    assert outcome.refused(words, code), outcome


def test_plan_gives_trials_that_reach_the_target(cli, monkeypatch):
    monkeypatch.setattr("mdiq._bounds.planning._RUNS", 10)
    [plan] = cli("plan --target 0.15 --visibility 0.6 --json").records
    assert plan["limit"] == pytest.approx(0.2, abs=1e-4)
    bounds = []
    for seed in range(5):
        cli(f"simulate -o run.csv --visibility 0.6 --trials {plan['trials']} --seed {seed}")
        bounds.append(mdiq.certify(mdiq.read_counts("run.csv")).lower_bound)
    assert 0.15 < np.median(bounds) < 0.18


def test_plan_refuses_a_target_out_of_reach(cli):
    assert cli("plan --target 0.46").refused("at most 0.455")


def test_the_demo_follows_the_papers_formulas(cli):
    *sweep, certified = cli("demo --json --plot figure.svg").records
    factors = {"negativity": 1, "random-robustness": 4, "absolute-robustness": 2, "generalized-robustness": 2}
    assert {record["measure"] for record in sweep} == {*factors, "distillable-upper-bound"}
    assert (sweep[0]["bell_fraction"], sweep[-1]["bell_fraction"]) == (0.29, 0.94)
    for record in sweep:
        negativity = max(0, (3 * record["bell_fraction"] - 1) / 4)
        factor = factors.get(record["measure"])
        ideal = factor * negativity if factor else log2(1 + 2 * negativity)
        assert record["ideal"] == pytest.approx(ideal)
        assert abs(max(record["estimate"], 0) - ideal) < 5 * record["standard_error"]
        assert record["source"] == "simulated"
    assert 0.44 < certified["lower_bound"] < 0.455
    assert "Simulated counts" in Path("figure.svg").read_text()


def test_the_demo_says_that_it_is_simulated_and_takes_other_measures(cli):
    text = cli("demo -m log-negativity").out
    assert text.startswith("Simulated data")
    assert f"{log2(1 + 2 * 0.455):.3f}" in next(line for line in text.splitlines() if " ideal " in line)
    assert "log-negativity at least 0.9" in text
