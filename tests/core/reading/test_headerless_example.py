import runpy
import sys
from pathlib import Path

import numpy as np

from mdiq import read_counts

EXAMPLE = str(Path(__file__).resolve().parents[3] / "docs" / "examples" / "read_headerless_table.py")


def test_a_simulated_folder(tmp_path, monkeypatch, capsys):
    # Each cell holds its own row and column, counted from 1.
    np.savetxt(tmp_path / "C1.txt", np.add.outer(100 * np.arange(1, 37), np.arange(1, 31)), "%d", "\t")
    monkeypatch.setattr(sys, "argv", [EXAMPLE, str(tmp_path)])
    counts = runpy.run_path(EXAMPLE, run_name="__main__")["read_table"](tmp_path / "C1.txt")
    assert "36 of 36 input pairs" in capsys.readouterr().out
    assert counts.n[:, :, 1, 0].tolist() == [
        [207, 208, 215, 213],
        [209, 210, 216, 214],
        [219, 221, 226, 228],
        [220, 222, 225, 227],
    ]
    assert (counts.n[0, 0, 0, 5], counts.n[0, 0, 4, 0], counts.n[0, 0, 5, 4]) == (1707, 2507, 3607)
    assert counts.exposure[4].tolist() == [0.5, 0.5, 0.5, 0.5, 0.25, 0.25]


def test_the_geneva_raw_files_give_the_counts_of_their_tables(geneva):
    read_table = runpy.run_path(EXAMPLE)["read_table"]
    paths = sorted(geneva.glob("C*.csv"))
    assert len(paths) == 11
    for path in paths:
        raw, table = read_table(geneva / "raw" / f"{path.stem}.txt"), read_counts(path)
        assert raw.scenario == table.scenario
        np.testing.assert_array_equal(raw.n, table.n)
        np.testing.assert_array_equal(raw.exposure, table.exposure)
