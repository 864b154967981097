import gzip
import io
import os
import pickle

import numpy as np
import pytest
from scipy.io import savemat

from mdiq import InputError, TooLargeError, read_counts, read_inputs
from mdiq._reading import limits


def test_a_small_file_cannot_ask_for_a_huge_table(read):
    with pytest.raises(TooLargeError, match=r"cells \(1000 x 1000 x 12 x 12\)"):
        read("x,y,a,b\n" + "".join(f"mub3_1,mub3_1,{i},{i}\n" for i in range(1000)), inputs="mub3")


def test_an_array_header_cannot_ask_for_a_huge_array(read):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 4}
    )
    with pytest.raises(TooLargeError, match="unpacked bytes"):
        read(header.getvalue(), "run.npy", inputs="pauli")


def test_many_bits_cannot_ask_for_a_huge_table():
    with pytest.raises(TooLargeError, match="outcomes"):
        read_counts({"H,H": {}}, bit_order="AB" * 30)


def test_archives_are_measured_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    zeros = np.zeros((30, 30, 6, 6))
    np.savez_compressed(tmp_path / "run.npz", zeros)
    savemat(tmp_path / "run.mat", {"n": zeros}, do_compression=True)
    for path in (tmp_path / "run.npz", tmp_path / "run.mat"):
        assert path.stat().st_size < 1000
        with pytest.raises(TooLargeError, match="unpacked bytes exceed the limit of 100,000"):
            read_counts(path, inputs="pauli")


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_LINE_LENGTH", "MAX_DISTINCT", "MAX_CELLS"])
def test_text_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(TooLargeError, match=r"run\.csv: .*the limit of 1\b"):
        read("x,y,a,b,count\nH,H,0,0,1\nH,V,0,0,1\n")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (pickle.dumps({"n": [1, 2]}, 4), "run.pkl", "never loads"),
        (b"an old one", "run.mat", "-v7"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "run.xls", r"save it as plain \.xlsx"),
        (b"PK\x03\x04 and no more", "run.xlsx", "not a readable workbook or npz file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and so on", "run.csv", "is not text"),
    ],
)
def test_other_formats_are_named(read, content, name, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_a_path_must_be_a_file(tmp_path):
    with pytest.raises(InputError, match="the folder holds no table"):
        read_counts(tmp_path)
    with pytest.raises(InputError, match=r"not a regular file|cannot be read"):
        read_counts(os.devnull)
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_counts(tmp_path / "absent.csv")


def test_joint_outcomes_are_refused_as_soon_as_they_pass_the_limit(read):
    rows = "".join(f"H,H,a{i},b{i},1\n" for i in range(1449))
    with pytest.raises(TooLargeError, match=f"{1449**2:,} joint outcomes"):
        read(f"x,y,a,b,count\n{rows}H,H,never,reached,fault\n")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda patch: patch.setattr(limits, "MAX_DISTINCT", 9000), "runs exceed the limit of 9,000"),
        (
            lambda patch: patch.setenv("MDIQ_MEMORY_GB", "0.005"),
            "reading 9,501 input pairs and runs would need",
        ),
    ],
)
def test_runs_are_surveyed_before_they_are_kept(read, monkeypatch, change, message):
    change(monkeypatch)
    rows = [f"H,H,{'fault' if run == 8500 else 1},{run}\n" for run in range(9501)]
    with pytest.raises(TooLargeError, match=message):
        read("x,y,count,run\n" + "".join(rows))


def test_long_cells_deep_keys_and_packed_files(read, save, monkeypatch):
    assert read(f"x,y,count,note\nH,H,3,{'n' * 2**17}\n").n.item() == 3
    with pytest.raises(TooLargeError, match="row 2: a cell exceeds the limit of 131,072"):
        read(f"x,y,count,note\nH,H,3,{'n' * 2**17}n\n")
    for part in ("a", "'a' ", '"a.b"'):
        with pytest.raises(TooLargeError, match="dotted key exceeds the limit of 32"):
            read_inputs(save(".".join([part] * 33) + " = 1", "inputs.toml"))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(TooLargeError, match="unpacked bytes"):
        read(gzip.compress(b"\n" * 2000), "run.csv.gz")
