"""`inspect`, `--where` and `--by`."""

from pathlib import Path

import numpy as np
import pytest

import mdiq
from mdiq._cli.reading import ReadOptions
from mdiq._counts.counts import event_log


@pytest.fixture
def sweep():
    """The three files of the folder in one table, told apart by their visibility."""
    rows = []
    for name, visibility in {"high": "0.94", "middle": "0.60", "low": "0.2"}.items():
        header, *lines = Path(f"{name}.csv").read_text().splitlines()
        rows += [f"{line},{visibility}" for line in lines]
    Path("sweep.csv").write_text("\n".join([f"{header},v", *rows]))


@pytest.mark.usefixtures("sweep")
def test_a_sweep_gives_the_bounds_of_its_separate_files(cli):
    assert cli("certify sweep.csv").refused("--by")
    separate = [record["lower_bound"] for record in cli("certify high.csv middle.csv low.csv --json").records]
    records = cli("certify sweep.csv --by v --json --save-certificate {file}.json").records
    assert [record["lower_bound"] for record in records] == separate
    assert [record["file"] for record in records] == [f"sweep.csv[v={v}]" for v in ("0.94", "0.60", "0.2")]
    assert cli("verify sweep-v=0.60.json sweep.csv --where v=0.6").code == 0
    assert cli("verify sweep-v=0.60.json sweep.csv --where v=0.2").code == 1
    assert len(cli("inspect sweep.csv --by v --where v=0.2 --where v=.94 --json").records) == 2
    assert cli("certify sweep.csv --by power").refused("names 'power'")
    assert cli("certify sweep.csv --where v").refused("COLUMN=VALUE", 2)


@pytest.mark.usefixtures("sweep")
def test_inspect_shows_totals_or_how_far_it_came(cli):
    [record] = cli("inspect high.csv --json").records
    assert (record["counts"], record["measured_pairs"]) == (360_000, 36)
    assert record["each_pair"]["trials"] == [10_000, 10_000]
    assert sum(record["outcomes"]["B"].values()) == 360_000
    shown = cli("inspect high.csv sweep.csv")
    assert shown.code == 1
    assert "360,000 in 36 of 36 input pairs" in shown.out
    assert "left out: 'v'" in shown.out
    assert "differ by more than chance" in shown.err


def test_the_order_of_events_survives_borrowed_inputs():
    scenario = mdiq.Scenario({"up": [1, 0], "down": [0, 1]})
    witness = mdiq.quantify(scenario, np.full((2, 1, 2, 2), 0.5)).witness
    Path("log.csv").write_text("x,y,outcome\ndown,up,1\nup,up,0\nup,down,1\n")
    assert event_log(ReadOptions().read("log.csv", witness)).tolist() == [6, 0, 5]
