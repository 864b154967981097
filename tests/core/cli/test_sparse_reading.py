import subprocess
import sys

import pytest

from mdiq._cli.reading import ReadOptions


@pytest.fixture(autouse=True)
def shots(folder):
    (folder / "ghz.csv").write_text("delay,setting,bits,count\n1,Z,000,5\n1,X,011,4\n2,Z,000,3\n")


def test_inspect(cli):
    [record] = cli("inspect --sparse ghz.csv --where delay=1 --json").records
    assert record["settings"] == {"X": 4, "Z": 5}
    assert record["dims"] == [2, 2, 2]
    assert "X (4), Z (5)" in cli("inspect --sparse ghz.csv --where delay=1").out
    refused = cli("inspect --sparse ghz.csv")
    assert refused.code == 1
    assert "bits: bits" in refused.out
    assert "'delay'" in refused.err


def test_each_value_of_a_column():
    read = [selection.read(None) for selection in ReadOptions(sparse=True, by="delay").selections("ghz.csv")]
    assert [counts.source for counts in read] == ["ghz.csv[delay=1]", "ghz.csv[delay=2]"]
    assert read[1].settings == {"Z": {"000": 3}}


@pytest.mark.slow
def test_dense_counts_do_not_import_the_sparse_readers():
    script = "import sys; from mdiq._cli.app import run; run(['certify', 'low.csv']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "mdiq._cli.reading" in loaded
    assert not {"mdiq._reading.sparse", "mdiq._counts.sparse"} & set(loaded)
