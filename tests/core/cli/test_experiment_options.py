"""Tomography, steering, Bell and decoy tables on the command line."""

from pathlib import Path

import numpy as np
import pytest

import mdiq
from support.parties import X, Y, Z, born, chsh, projectors
from support.states import werner


def save(name, table, settings, seed=0):
    n = np.random.default_rng(seed).poisson(4000 * table)
    rows = [f"{settings[x]},{settings[y]},{a},{b},{n[a, b, x, y]}" for a, b, x, y in np.ndindex(n.shape)]
    Path(name).write_text("\n".join(["x,y,a,b,count", *rows]))


@pytest.mark.parametrize(
    ("table", "settings", "told", "said"),
    [
        (born(werner(0.9), *[projectors(X, Y, Z)] * 2), "XYZ", "--experiment tomography", ""),
        (
            born(werner(0.9), *[projectors(X, Z)] * 2),
            "XZ",
            "--experiment steering --level 1",
            "--fair-sampling",
        ),
        (chsh(2.7), "01", "--experiment bell --level 1", "--complete"),
    ],
    ids=["tomography", "steering", "bell"],
)
def test_a_witness_lends_its_parties(cli, table, settings, told, said):
    save("first.csv", table, settings)
    save("second.csv", table, settings, seed=1)
    assert cli(f"certify first.csv {said}").refused("--experiment")
    assert cli(f"certify first.csv {told} {said} --save-certificate c.json").code == 0
    assert cli(f"verify c.json first.csv {said} --json").records[0]["bound_reproduced"]
    lent = cli(f"evaluate c.json second.csv {said}")
    assert "negativity at least 0." in lent.out
    assert "The parties were taken from the witness" in lent.out
    if said:
        assert cli("evaluate c.json second.csv").refused("--fair-sampling")


def test_a_witness_gives_known_labels_no_other_meaning(cli):
    tilted = projectors(0.8 * X + 0.6 * Y, Z)
    analyser = mdiq.Measurements({x: dict(enumerate(own)) for x, own in zip("XZ", tilted, strict=True)})
    table = born(werner(0.9), tilted, tilted)
    mdiq.quantify(mdiq.Scenario(analyser), table).witness.save("w.json")
    save("run.csv", table, "XZ")
    assert cli("evaluate w.json run.csv").refused("--inputs gives others")


def test_inspect_shows_the_experiment_and_the_pulses(cli):
    save("run.csv", chsh(2.7), "01")
    assert (
        cli("inspect run.csv --experiment bell --complete --json").records[0]["understood"]["experiment"]
        == "bell"
    )
    Path("decoy.csv").write_text("x,y,mu_a,mu_b,count,sent\nH,V,s,s,9,100\nH,V,d,d,1,100\n")
    record = cli("inspect decoy.csv --intensities s=0.5:0.4,d=0.1 --json").records[0]
    assert record["inputs"] == {"A": ["H at 0.1", "H at 0.5"], "B": ["V at 0.1", "V at 0.4"]}
    assert cli("inspect decoy.csv --intensities s").refused("LABEL=MEAN", code=2)
    assert "only the intensity" in cli("certify decoy.csv --intensities s=0.5,d=0.1 --by mu_a").err


def test_a_batch_warns_once_about_failed_fits(cli):
    save("good.csv", chsh(2.7), "01")
    for seed, name in enumerate(("first.csv", "second.csv")):
        # The first party's outcome depends on the second's setting.
        save(name, chsh(2.7) * np.array([[1, 2], [1, 1]])[:, None, None, :], "01", seed)
    outcome = cli("certify first.csv good.csv second.csv --experiment bell --complete --level 1")
    assert outcome.err == "Warning: No quantum device explains the counts of first.csv, second.csv.\n"
