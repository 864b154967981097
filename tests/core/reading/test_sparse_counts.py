"""`SparseCounts` itself, and its round trips through files."""

import json
import pickle
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mdiq import InputError, SparseCounts, read_counts, write_counts
from mdiq._counts.sparse import layout_of, records_in_chunks, records_of, sparse_hash

STANDARD = [[90, 1, 0], [4, 80, 2], [0, 7, 70]]
FOURIER = [[60, 0, 5], [3, 75, 9], [1, 0, 85]]


@st.composite
def shots(draw):
    """Lists of strings by setting. They differ from one string in few bits, so they share long beginnings."""
    qubits = draw(st.sampled_from([2, 7, 8, 9, 56, 57, 64, 65, 120, 200]))
    base = draw(st.integers(0, 2**qubits - 1))
    flips = st.sets(st.integers(0, qubits - 1), max_size=2)
    strings = flips.map(lambda bits: f"{base ^ sum(1 << bit for bit in bits):0{qubits}b}")
    angles = st.floats(-6, 6).map(lambda angle: repr(angle + 0.0))
    names = st.sampled_from(["Z", "X", "Y".ljust(qubits, "I"), "XY".ljust(qubits, "Z")]) | angles
    return draw(st.dictionaries(names, st.lists(strings, min_size=1, max_size=12), min_size=1, max_size=4))


@given(shots())
def test_records_are_the_distinct_strings_in_ascending_order(settings):
    counts = SparseCounts(settings)
    expected = [
        (name, *item) for name in sorted(settings) for item in sorted(Counter(settings[name]).items())
    ]
    [(indices, bits, _)] = records_in_chunks(counts)
    names = [layout_of(counts).names[index] for index in indices]
    strings = ["".join(map(str, row)) for row in bits]
    assert list(zip(names, strings, records_of(counts).counts, strict=True)) == expected


@given(shots())
def test_the_hash_depends_on_the_counts_and_not_on_their_form(settings):
    mixed = {
        name: Counter(strings) if len(strings) % 2 else strings[::-1] for name, strings in settings.items()
    }
    assert sparse_hash(SparseCounts(dict(reversed(mixed.items())))) == sparse_hash(SparseCounts(settings))
    name, strings = next(iter(settings.items()))
    assert sparse_hash(SparseCounts(settings | {name: strings * 2})) != sparse_hash(SparseCounts(settings))


@given(suffix=st.sampled_from([".json", ".csv", ".tsv"]), settings=shots())
def test_bit_strings_read_back(tmp_path_factory, suffix, settings):
    path = tmp_path_factory.getbasetemp() / f"shots{suffix}"
    write_counts(SparseCounts(settings), path)
    read = read_counts(path, sparse=True)
    assert read.settings == {name: Counter(strings) for name, strings in settings.items()}
    assert sparse_hash(read) == sparse_hash(SparseCounts(settings))


@given(side=st.integers(2, 12), bases=st.integers(1, 4), seed=st.integers(0, 999))
def test_matrices_read_back(tmp_path_factory, side, bases, seed):
    matrices = np.random.default_rng(seed).poisson(1 + 900 * np.eye(side), (bases, side, side))
    counts = SparseCounts(dict(zip("dcba", matrices, strict=False)))
    path = tmp_path_factory.getbasetemp() / "matrices.json"
    write_counts(counts, path)
    assert list(json.loads(path.read_text()).values()) == matrices.tolist()
    assert sparse_hash(read_counts(path, sparse=True)) == sparse_hash(counts)


def test_many_strings_in_many_settings():
    numbers = np.random.default_rng(0).integers(0, 8, (300, 30, 2))
    settings = {repr(k / 100): [f"{a:060b}{b:060b}" for a, b in pairs] for k, pairs in enumerate(numbers)}
    assert SparseCounts(settings).settings == {name: Counter(strings) for name, strings in settings.items()}


def test_spellings_of_settings_and_strings():
    counts = SparseCounts({"-x_z": {"0 11": 2.0, "011": 1, "111": 0}, "y": np.array(["000"]), -0.0: ("101",)})
    assert counts.settings == {"0.0": {"101": 1}, "XIZ": {"011": 3}, "Y": {"000": 1}}
    np.testing.assert_array_equal(layout_of(counts).angles, [0, np.nan, np.pi / 2])
    assert layout_of(counts).shots.tolist() == [1, 3, 1]
    assert pickle.loads(pickle.dumps(counts)).settings == counts.settings


def test_a_large_sparse_matrix_is_never_made_dense():
    matrix = sparse.eye_array(20_000, dtype=int)
    tracemalloc.start()
    counts = SparseCounts({"standard": matrix, "Fourier": 2 * matrix})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert layout_of(counts).shots.tolist() == [20_000, 40_000]
    assert peak < 200 * 40_000


def test_exposure_is_one_matrix_or_one_for_each_basis():
    matrices = {"a": [[5, 0], [1, 6]], "b": [[7, 2], [0, 8]]}
    first = [[2, 4], [6, 8]]
    second = [[9, 6], [3, 3]]
    for exposure, expected in [
        (first, [1, 3, 4, 1, 2, 4]),
        ([first, second], [1, 3, 4, 3, 2, 1]),
        ({"b": second, "a": first}, [1, 3, 4, 3, 2, 1]),
    ]:
        assert records_of(read_counts(matrices, sparse=True, exposure=exposure)).exposure.tolist() == expected
    for exposure, words in [
        ([first] * 3, "2 bases, and 3"),
        ({"a": first}, "'b' is missing"),
        (0, "positive"),
    ]:
        with pytest.raises(InputError, match=words):
            SparseCounts(matrices, exposure=exposure)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "at least one setting"),
        ({"Z": ["0011", "11"]}, "ragged: the outcome '11' at the setting 'Z'"),
        ({"Z": ["0011", "011", "00111"]}, "ragged"),
        ({"XYZ": ["0011"]}, "wrong length: 3 letters, for strings of 4 bits"),
        ({"Z": {"00": 0.52, "11": 0.48}}, "not a whole number.*mitigated"),
        ({"X": ["00"], "Z": {"00": 5, "11": -1}}, "'11' at the setting 'Z' is negative"),
        ({"Z": {"00": "5"}}, "not a number"),
        ({"Z": {"0x3": 5}}, "not a string of 0 and 1"),
        ({"Z": {3: 5}}, "not a string of 0 and 1"),
        ({"Z": {"00": 0}}, "'Z' has no counts"),
        ({"Z": ["00"], "X": []}, "'X' has no counts"),
        ({"Z": ["0", "1"]}, "fewer than two bits"),
        ({"Z": ["00"], "ZZ": ["11"]}, "given twice"),
        ({"parity": ["00"]}, "not a Pauli string"),
        ({"a": STANDARD, "b": [[1, 0], [0, 1]]}, "unequal.*side 3.*has 2"),
        ({"a": [90, 80, 70]}, "Diagonals alone"),
        ({"a": [[1, 0], [0]]}, "ragged"),
        ({"a": STANDARD[:2]}, "must be square"),
        ({"a": [[9, -1], [0, 9]]}, "row 1, column 2 in the matrix of 'a' is negative"),
        ({"a": np.ma.masked_equal(STANDARD, 4)}, "row 2, column 1.*missing"),
        ({"a": STANDARD, "Z": ["00"]}, "holds no matrix"),
    ],
)
def test_refusals_name_the_cause(settings, words):
    with pytest.raises(InputError, match=words):
        SparseCounts(settings)


@pytest.mark.parametrize(
    ("counts", "name", "words"),
    [
        (SparseCounts({"a": STANDARD}), "run.csv", "written to a .json file"),
        (SparseCounts({"a": STANDARD}, exposure=np.add(FOURIER, 1)), "run.json", "lose the exposure"),
        (SparseCounts({"a": STANDARD, "total": FOURIER}), "run.json", "would not read back"),
        (SparseCounts({"Z": ["00"]}), "run.xlsx", ".json, .csv or .tsv"),
    ],
)
def test_what_a_format_cannot_hold_is_not_written(tmp_path, counts, name, words):
    with pytest.raises(InputError, match=f"cannot write.*{name}.*{words}"):
        write_counts(counts, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_written_bits_and_angles_are_text_to_a_spreadsheet(tmp_path):
    write_counts(SparseCounts({"Z": ["0011"], -0.5: ["1000"]}), tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_text() == "setting,bits,count\n'-0.5,'1000,1\nZ,'0011,1\n"
