"""One experiment, written in every form that laboratories use."""

import gzip

import numpy as np
import pytest

from core.reading.tables import (
    LABELS,
    LONG,
    OUTCOMES,
    PAIRS,
    WIDE,
    N,
    long_rows,
    matrix_rows,
    text,
    wide_rows,
)
from mdiq import InputError, read_counts
from mdiq._counts.counts import event_log


def blocks(title, corner="x\\y"):
    return [row for a, b in OUTCOMES for row in ([title.format(a, b)], *matrix_rows(N[a, b], corner), [])]


def beside(a):
    left, right = ([[f"a{a}b{b}", *[None] * 4], *matrix_rows(N[a, b], "")] for b in (0, 1))
    return [[*first, None, *second] for first, second in zip(left, right, strict=True)]


FORMS = {
    "counts named above": [["Input", "", "Outcome", "", "Counts"], ["x", "y", "a", "b", ""], *long_rows(N)],
    "outcomes named below": [["x", "y", "Outcome", "", "Counts"], ["", "", "a", "b", ""], *long_rows(N)],
    "parties below": [["Input", "", "Outcome", "", ""], ["A", "B", "A", "B", "cc"], *long_rows(N)],
    "parties above": [
        ["Alice", "", "Bob", "", "Counts"],
        ["input", "outcome", "input", "outcome", ""],
        *([x, a, y, b, n] for x, y, a, b, n in long_rows(N)),
    ],
    "wide, named below": [["x", "y", "Counts", "", "", ""], ["", "", *WIDE[2:]], *wide_rows(N)],
    "wide, in two levels": [["", "", 0, 0, 1, 1], ["x", "y", 0, 1, 0, 1], *wide_rows(N)],
    "wide, beside accidentals": [
        ["", "", "Coincidences", "", "", "", "Accidentals", "", "", ""],
        WIDE + WIDE[2:],
        *wide_rows(N, 1, 2, 3, 4),
    ],
    "wide, with units": [WIDE, ["", "", *["counts"] * 4], *wide_rows(N)],
    "wide, totals above": [["", "", *N.sum((2, 3)).ravel()], WIDE, *wide_rows(N)],
    "settings above": [["Rep rate", "80 MHz"], LONG, *long_rows(N)],
    "joined": [["setting", *LONG[2:]], *([x + y, *rest] for x, y, *rest in long_rows(N))],
    "joined, wide": [["Projection", *WIDE[2:]], *([f"|{x} {y}>", *rest] for x, y, *rest in wide_rows(N))],
    "matrices in blocks": blocks("a{}b{}"),
    "matrices under assignments": blocks("a={}, b={}", ""),
    "matrices under comments": blocks("# a{}b{}"),
    "matrices under digits": blocks("{}{}"),
    "matrices named in the corner": [row for a, b in OUTCOMES for row in matrix_rows(N[a, b], f"a{a}b{b}")],
    "matrices in a grid": [*beside(0), [], *beside(1)],
    "matrices with y down": [
        row for a, b in OUTCOMES for row in ([f"a{a}b{b}"], *matrix_rows(N[a, b].T, "y\\x"))
    ],
    "y across": [
        ["x", "a", "b", *LABELS],
        *([LABELS[x], a, b, *N[a, b, x]] for x in range(4) for a, b in OUTCOMES),
    ],
    "a block for each pair": [
        row
        for x, y in PAIRS
        for row in ([LABELS[x] + LABELS[y]], LONG[2:], *([a, b, N[a, b, x, y]] for a, b in OUTCOMES), [])
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_counts(read, form):
    counts = read(text(FORMS[form]))
    np.testing.assert_array_equal(counts.n, N)
    assert counts.scenario.labels == (tuple(LABELS),) * 2


@pytest.mark.parametrize(
    "content",
    [
        "psi+\nx\\y,H,V\nH,3,480\nV,47,5\npsi-\ny\\x,H,V\nH,4,490\nV,46,2\n",
        "psi+\n,H,V\nH,3,480\nV,47,5\npsi-\ny,H,V\nH,4,490\nV,46,2\n",
        "HH\na,b\n0,1\n0,0\n1,0\nHV\nb,a\n0,1\n",
        "HH\na,b\n0,1\n0,0\n1,0\nHV\n# b,a\n0,1\n",
        "HH\n00,01,10,11\n5,6,7,8\n\n\nHV\n11,10,01,00\n5,6,7,9\n",
    ],
    ids=["matrix", "plain corner", "log", "comment", "wide"],
)
def test_a_block_in_another_order_is_refused(read, content):
    with pytest.raises(InputError, match=r"row \d repeats the header in another order"):
        read(content, trials="complete")


@pytest.mark.parametrize("delimiter", ",\t ")
def test_a_matrix_alone_is_one_outcome(read, delimiter):
    rows = matrix_rows(N[0, 0])
    margins = [
        [*rows[0], "Total"],
        *([*row, sum(row[1:])] for row in rows[1:]),
        ["Total", *N[0, 0].sum(0), 0],
    ]
    for form in (rows, margins, matrix_rows(N[0, 0], ""), [rows[0][1:], *rows[1:]]):
        np.testing.assert_array_equal(read(text(form, delimiter)).n, N[:1, :1])


@pytest.mark.parametrize(
    ("index", "across"), [("xy", "ab"), ("xy", "ba"), ("xa", "yb"), ("x", "yab"), ("xab", "y"), ("ab", "xy")]
)
def test_pivots_as_frames_text_and_workbooks(tmp_path, index, across):
    frame = pytest.importorskip("pandas").DataFrame(long_rows(N), columns=LONG)
    for values, margins in (("count", False), (["count"], False), ("count", True)):
        pivot = frame.pivot_table(values, list(index), list(across), aggfunc="sum", margins=margins)
        pivot.to_csv(tmp_path / "run.csv")
        pivot.to_excel(tmp_path / "run.xlsx", engine="openpyxl")
        for source in (pivot, tmp_path / "run.csv", tmp_path / "run.xlsx"):
            np.testing.assert_array_equal(read_counts(source).n, N)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("{}{}.csv", lambda n: [LONG[2:], *([a, b, n[a, b]] for a, b in OUTCOMES)]),
        ("run_1_{}_{}.txt", lambda n: [WIDE[2:], n.ravel()]),
        ("x={},y={}.csv", lambda n: [["a", "b"], *([a, b] for a, b in OUTCOMES for _ in range(n[a, b]))]),
    ],
)
def test_one_file_for_each_pair(tmp_path, save, noticed, name, rows):
    for x, y in PAIRS:
        save(text(rows(N[..., x, y] // 50)), name.format(LABELS[x], LABELS[y]))
    save("# Notes", "README.md")
    counts = read_counts(tmp_path)
    np.testing.assert_array_equal(counts.n, N // 50)
    assert event_log(counts) is None
    assert noticed(counts, "Left out of the folder: 'README.md'")
    save(text(rows(N[..., 0, 0] // 50)), "dark_" + name.format("D", "D"))
    with pytest.raises(InputError, match="each hold a table"):
        read_counts(tmp_path)


def test_a_pair_s_file_that_is_not_understood_is_not_left_out(tmp_path, save):
    save("a,b,count\n0,0,5\n", "HH.csv")
    save("first,second,hits\n0,0,5\n", "HV.csv")
    with pytest.raises(InputError, match="file 'HV'"):
        read_counts(tmp_path)


def test_headerless_tables_and_index_labels(read):
    numbered = {"x": 1, "y": 2, "a": 3, "b": 4, "count": 5}
    positions = [[x + 1, y + 1, a, b, N[a, b, x, y]] for x, y in PAIRS for a, b in OUTCOMES]
    for rows, options in (
        (long_rows(N), {}),
        ([["My run"], list("pqrst"), *long_rows(N)], {}),
        (positions, {"inputs": "bb84"}),
    ):
        for delimiter in ", ":
            np.testing.assert_array_equal(read(text(rows, delimiter), columns=numbered, **options).n, N)
    saved = [[f"{value:.18e}" for value in row] for row in positions]
    np.testing.assert_array_equal(read(text(saved, " "), columns=numbered, inputs="bb84").n, N)
    wide = read(text(wide_rows(N)), columns={"x": 1, "y": 2, "outcomes": "3-6"})
    np.testing.assert_array_equal(wide.n.reshape(N.shape), N)
    np.testing.assert_array_equal(
        read(text([["", "", *WIDE[2:]], *wide_rows(N)]), columns={"x": 1, "y": 2}).n, N
    )
    with pytest.raises(InputError, match=r"no header row.*--columns.*x=1"):
        read(text(long_rows(N)))


@pytest.mark.parametrize(
    ("label", "parts"),
    [("x+z-", ("x+", "z-")), ("-y+z", ("y-", "z+")), ("H-V", ("H", "V")), ("HVD", ("H", "V", "D"))],
)
def test_joined_labels_are_split(read, label, parts):
    assert read(f"setting,count\n{label},5\n").scenario.labels == tuple((part,) for part in parts)


@pytest.mark.parametrize("label", ["+i-", "x+", "HQ"])
def test_a_joined_label_needs_exactly_one_reading(read, label):
    with pytest.raises(InputError, match="is not one input label for each party"):
        read(f"setting,count\n{label},5\n")


def test_gzip_is_unpacked_and_checked(read):
    packed = gzip.compress(text([LONG, *long_rows(N)]).encode("utf-16"))
    np.testing.assert_array_equal(read(packed, "run.csv.gz").n, N)
    assert read(gzip.compress(b'{"H,V": {"01": 7}}'), "run.json.gz", bit_order="AB").n.sum() == 7
    with pytest.raises(InputError, match="not a readable gzip file"):
        read(packed[:-9], "run.csv.gz")


def test_the_spellings_of_a_bell_state_are_one_outcome(read):
    counts = read("x,y,outcome,count\nH,H,phi+,1\nH,V,Φ+,2\nV,H,|ϕ⁺⟩,3\nV,V,Phi_plus,4\nV,V,Φ-,5\n")
    assert counts.n[:, 0].tolist() == [[[1, 2], [3, 4]], [[0, 0], [0, 5]]]


def test_frequencies_are_called_that(read, noticed):
    for scale in (1, 100):
        assert noticed(read(text([WIDE, *wide_rows(scale * N / N.sum((0, 1)))])), "These are frequencies")
    assert not noticed(read(text([WIDE, *wide_rows(N / 7)])), "These are frequencies")


def test_a_pivot_table_does_not_hide_another_sheet(tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(long_rows(N), columns=LONG)
    with pandas.ExcelWriter(tmp_path / "run.xlsx") as writer:
        frame.to_excel(writer, sheet_name="raw")
        frame.pivot_table("count", ["x", "y"], ["a", "b"]).to_excel(writer, sheet_name="net")
    with pytest.raises(InputError, match="each hold a table"):
        read_counts(tmp_path / "run.xlsx")
