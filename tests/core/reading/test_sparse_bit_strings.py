"""Bit strings for each setting, from JSON, tables and saved results."""

import gc
import gzip
import io
import json

import openpyxl
import pandas as pd
import pytest

from mdiq import InputError, TooLargeError, read_counts
from mdiq._reading import limits

GHZ = {"0.5": {"0011": 7}, "XXYY": {"0001": 2, "1000": 3}, "Z": {"0000": 5, "1111": 4}}
TABLE = "setting,bits,count\nZ,0000,5\nZ,1111,4\nXXYY,0001,2\nXXYY,1000,3\n0.5,0011,7\n"
ROWS = [line.split(",") for line in TABLE.splitlines()]
RUNS = "setting,bits,count,kind\nZ,00,5,raw\nZ,00,7,mitigated\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def result(*circuits):
    """What `Result.to_dict()` gives for circuits of four bits."""
    return {
        "results": [
            {"header": {"memory_slots": 4} | header, "shots": shots, "data": {"counts": counts}}
            for header, shots, counts in circuits
        ]
    }


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        (json.dumps(GHZ), "run.json", {}),
        (json.dumps(GHZ), "run.txt", {}),
        (json.dumps(GHZ).encode("utf-8-sig"), "run.json", {}),
        (json.dumps(GHZ).encode("utf-16"), "run.json", {}),
        (json.dumps(GHZ).encode("utf-16-le"), "run.json", {}),
        (gzip.compress(json.dumps(GHZ).encode(), mtime=0), "run.json.gz", {}),
        (json.dumps(GHZ | {"X": ["0000"]}), "run.json", {"where": {"setting": ["Z", "XXYY", 0.5]}}),
        (TABLE, "run.csv", {}),
        (TABLE.replace(",", " "), "run.txt", {}),
        (TABLE.replace(",", ";").replace(".", ","), "run.csv", {}),
        (
            "GHZ, 4 qubits\n\n# " + TABLE.replace("setting,bits,count", "Basis,Bitstring,Counts"),
            "run.csv",
            {},
        ),
        (TABLE.replace("bits,count", "word,hits"), "run.csv", {"columns": {"bits": "word", "count": "hits"}}),
        (TABLE.partition("\n")[2], "run.csv", {"columns": {"setting": 1, "bits": 2, "count": 3}}),
    ],
)
def test_files(read, content, name, options):
    counts = read(content, name, sparse=True, **options)
    assert counts.settings == GHZ
    assert counts.experiment == "tomography"
    assert counts.source.endswith(name)


def test_frames_and_workbooks_must_hold_bits_as_text(read):
    assert read_counts(pd.read_csv(io.StringIO(TABLE), dtype=str), sparse=True).settings == GHZ
    assert read(workbook(notes=[["GHZ"]], data=ROWS), "run.xlsx", sparse=True).settings == GHZ
    # All the strings lose the same zero, so their lengths show nothing.
    lost = pd.read_csv(io.StringIO("setting,bits,count\nZ,0111,5\nX,0100,4\n"))
    with pytest.raises(InputError, match="the frame: row 0 has the number 111 for its bits"):
        read_counts(lost, sparse=True)
    with pytest.raises(InputError, match=r"run.xlsx: sheet 'data': row 2 has the number 111"):
        read(workbook(data=[ROWS[0], ["Z", 111, 5]]), "run.xlsx", sparse=True)


def test_one_sheet_is_chosen(read):
    book = workbook(first=ROWS[:2], second=ROWS)
    assert read(book, "run.xlsx", sparse=True, sheet="second").settings == GHZ
    with pytest.raises(InputError, match="each hold a table"):
        read(book, "run.xlsx", sparse=True)


def test_without_counts_each_row_is_a_shot(read, noticed):
    counts = read("shot,setting,bits\n1,Z,01\n2,X,11\n3,Z,01\n", sparse=True)
    assert counts.settings == {"X": {"11": 1}, "Z": {"01": 2}}
    assert noticed(counts, "each row was taken as one shot")


def test_repeated_rows_are_chosen_or_added(read):
    assert read(RUNS, sparse=True, where={"kind": "raw"}).settings == {"Z": {"00": 5}}
    assert read(RUNS, sparse=True, columns={"ignore": "kind"}).settings == {"Z": {"00": 12}}
    assert read(RUNS.replace("kind", "run"), sparse=True).settings == {"Z": {"00": 12}}


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ('{"Z": {"00": 1, "00": 2}}', {}, "'00' is repeated"),
        ('{"Z": {"00": 1}, "Z": {"11": 2}}', {}, "'Z' is repeated"),
        ('{"Z": {"00": 0.6, "11": 0.4}}', {}, "mitigated"),
        ('{"Z": ["00"], "45": ["11"]}', {}, "radians, not degrees"),
        (TABLE.replace("0011", "11"), {}, "ragged.*0011 into 11"),
        (TABLE.replace("0011", "1.1E+19"), {}, "not a string of 0 and 1"),
        (TABLE.replace("XXYY", "XYY"), {}, "wrong length"),
        (TABLE.replace(",7", ",-7"), {}, "row 6.*negative"),
        (TABLE.replace(",7", ",6.5"), {}, "mitigated"),
        (TABLE.replace(",7", ","), {}, "missing"),
        (TABLE.replace(",7", ",7,000"), {}, "row 6 has more cells"),
        (TABLE.replace("count", "frequency"), {}, "'frequency' may hold the counts"),
        (TABLE.replace("count", ""), {}, "'' may hold the counts"),
        ("Z,1.1E+19,5\nZ,00,5\n", {"columns": {"setting": 1, "bits": 2, "count": 3}}, "1.1E"),
        (TABLE + TABLE, {}, "row 8 repeats"),
        (RUNS, {}, "row 3 repeats.*'kind'"),
        (RUNS.replace("kind", "counts"), {}, "could each hold the count"),
        (TABLE, {"where": {"bits": "0000"}}, "must not choose by the outcome"),
        (TABLE, {"where": {"setting": "Y"}}, "no row has"),
        (TABLE, {"experiment": "mdi"}, "trusted measurements"),
        (TABLE, {"experiment": "bell"}, "tomography or mdi"),
        (TABLE, {"exposure": 2}, "no exposure"),
        ("x,y,a,b,count\nH,H,0,0,5\n", {}, "setting, bits and count"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, options, words):
    with pytest.raises(InputError, match=f"run.csv: .*{words}"):
        read(content, sparse=True, **options)
    assert gc.isenabled()


@pytest.mark.parametrize(
    "options",
    [{"trials": 9}, {"inputs": "pauli"}, {"channel": True}, {"bit_order": "AB"}, {"intensities": {"s": 0.4}}],
)
def test_options_that_would_change_the_meaning_are_refused(options):
    with pytest.raises(InputError, match=f"`{next(iter(options))}`.* does not apply to sparse"):
        read_counts(GHZ, sparse=True, **options)


@pytest.mark.parametrize("options", [{"trials": "complete"}, {"fair_sampling": True}, {"sheet": "data"}])
def test_idle_options_are_noted(noticed, options):
    assert noticed(read_counts(GHZ, sparse=True, **options), f"`{next(iter(options))}`")


def test_only_memory_limits_a_long_document(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 10)
    assert read(json.dumps(GHZ), "run.json", sparse=True).settings == GHZ
    monkeypatch.setenv("MDIQ_MEMORY_GB", "1e-7")
    with pytest.raises(TooLargeError, match="memory"):
        read(json.dumps(GHZ), "run.json", sparse=True)


def test_a_saved_result(read, noticed):
    saved = result(
        ({"name": "Z"}, 5, {"0x0": 5}),
        ({"name": "ghz", "metadata": {"setting": "XXYY"}}, 5, {"0x1": 2, "0x8": 3}),
        ({"metadata": {"setting": 0.5}}, 7, {"0x3": 7}),
        ({"metadata": {"setting": "Z"}}, 4, {"0xf": 4}),
    )
    counts = read(json.dumps(saved), "run.json", sparse=True)
    assert counts.settings == GHZ
    assert noticed(counts, "4 gave 3 settings")


@pytest.mark.parametrize(
    ("circuit", "words"),
    [
        (({"name": "circuit-7"}, 5, {"0x0": 5}), "circuit 0 does not say its setting"),
        (({"name": "Z"}, 9, {"0x0": 5}), "had 9 shots, but has 5 counts"),
        (({"name": "Z"}, 5, {"0x0": 6, "0x1": -1}), "negative"),
    ],
)
def test_faulty_results(circuit, words):
    with pytest.raises(InputError, match=words):
        read_counts(result(circuit), sparse=True)
