import struct

import numpy as np
import pytest
from scipy.io import savemat

from core.reading.tables import LABELS, SECOND, N
from mdiq import InputError, read_counts
from mdiq._framework.registry import select
from mdiq.testing import checks_for


@pytest.mark.parametrize("compressed", [False, True])
def test_structs(tmp_path, compressed):
    labels = np.array(list(LABELS), dtype=object)
    runs = {"first": {"counts": N, "trials": 10**5}, "second": {"counts": SECOND, "trials": 10**6}}
    savemat(tmp_path / "run.mat", {"data": runs, "x": labels, "y": labels}, do_compression=compressed)
    with pytest.raises(InputError, match=r"--variable.*'data\.first\.counts'"):
        read_counts(tmp_path / "run.mat")
    for variable in ("data.second", "data.second.counts"):
        counts = read_counts(tmp_path / "run.mat", variable=variable)
        assert (counts.n.tolist(), counts.trials[0, 0]) == (SECOND.tolist(), 10**6)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def array(array_class, *parts):
    return element(14, element(6, struct.pack("<II", array_class, 0)) + b"".join(parts))


def test_objects_beside_the_counts_are_left_out(tmp_path):
    """A datetime is an opaque array with no shape, whose data are in a nameless array at the end."""
    shape = element(5, struct.pack("<ii", 1, 1))
    handle = array(13, shape, element(1, b""), element(6, bytes(4)))
    opaque = array(17, element(1, b"when"), element(1, b"MCOS"), element(1, b"datetime"), handle)
    path = tmp_path / "run.mat"
    savemat(path, {"n": N})
    content = path.read_bytes()
    path.write_bytes(
        content[:128] + opaque + content[128:] + array(9, shape, element(1, b""), element(2, b"x"))
    )
    counts = read_counts(path, inputs="bb84")
    np.testing.assert_array_equal(counts.n, N)
    assert any("MATLAB object" in notice for notice in counts.notices)


@pytest.fixture
def h5py():
    return pytest.importorskip("h5py")


def test_groups_and_attributes(tmp_path, h5py):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_dataset("run/counts", data=N, compression="gzip").attrs["trials"] = 10**5
        file["run"].attrs["x"] = file["run/y"] = list(LABELS)
        file["other/trials"] = 5
    counts = read_counts(tmp_path / "run.h5")
    assert (counts.n.tolist(), counts.trials[0, 0]) == (N.tolist(), 10**5)
    for check in checks_for(select("reader", "hdf5"), samples=[tmp_path / "run.h5"]):
        check()


def test_a_dataset_has_its_own_trials_only(tmp_path, h5py):
    path = tmp_path / "run.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("day/first", data=N).attrs["trials"] = 10**5
        file.create_dataset("day/second", data=SECOND).attrs["trials"] = 10**6
        file["day/third"] = N
    assert read_counts(path, inputs="bb84", variable="second").trials[0, 0] == 10**6
    assert read_counts(path, inputs="bb84", variable="third").trials is None
    with h5py.File(path, "a") as file:
        file["day"].attrs["trials"] = 10**5
    assert read_counts(path, inputs="bb84", variable="first").trials[0, 0] == 10**5
    with pytest.raises(InputError, match="could each be 'trials'"):
        read_counts(path, inputs="bb84", variable="second")


def test_columns_have_their_own_trials_only(tmp_path, h5py):
    path = tmp_path / "run.h5"
    with h5py.File(path, "w") as file:
        file["run/x"], file["run/y"], file["run/counts"] = ["H", "V"], ["V", "V"], [5, 6]
        file["dark/trials"] = 10
        file.create_dataset("run/background", data=[1, 2, 3]).attrs["trials"] = 20
    assert read_counts(path).trials is None
    with h5py.File(path, "a") as file:
        file["run/counts"].attrs["trials"] = file["run/x"].attrs["trials"] = 90
    assert read_counts(path).trials.tolist() == [[90], [90]]


def test_a_compound_dataset_is_a_table(tmp_path, h5py):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["table"] = np.array([("H", "V", 5), ("V", "V", 6)], [("x", "S1"), ("y", "S1"), ("count", int)])
    assert read_counts(tmp_path / "run.h5").n.ravel().tolist() == [5, 6]


def test_numbers_in_other_files_are_not_fetched(tmp_path, h5py):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_dataset("counts", data=N, external=[(tmp_path / "other.bin", 0, N.nbytes)])
    with pytest.raises(InputError, match="kept in other files"):
        read_counts(tmp_path / "run.h5", inputs="bb84")


def test_version_7_3_has_its_axes_reversed(tmp_path, h5py):
    def add(file, name, values, kind):
        file[name] = np.transpose(values)
        file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name].ref

    path = tmp_path / "run.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        add(file, "data/counts", N * 1.0, "double")
        add(file, "data/x", np.uint16([[ord(label)] for label in LABELS]), "char")
        cells = [add(file, f"#refs#/{label}", np.uint16([[ord(label)]]), "char") for label in LABELS]
        add(file, "data/y", np.array([cells], h5py.ref_dtype), "cell")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_array_equal(read_counts(path).n, N)
