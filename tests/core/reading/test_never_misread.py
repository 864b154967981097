"""Whatever else a file holds, its counts are read or it is refused."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.reading.tables import LONG, MEANS, SECOND, THIRD, WIDE, N, long_rows, text, wide_rows
from mdiq import InputError, read_counts

OTHER = np.random.default_rng(2).poisson(MEANS[::-1])
FEW = np.random.default_rng(3).poisson(2, N.shape)
FORMS = pytest.mark.parametrize(
    ("header", "rows"), [(LONG, long_rows), (WIDE, wide_rows)], ids=["long", "wide"]
)


def grouped(header, rows, column, groups):
    return text([[*header, column], *(row for value, n in groups.items() for row in rows(n, value))])


@FORMS
@pytest.mark.parametrize("column", ["run", "day"])
@pytest.mark.parametrize(
    "groups",
    [
        {1: N, 2: SECOND, 3: THIRD},
        {1: N, 2: SECOND, 3: THIRD, 4: N + SECOND + THIRD},
        {"Σ": N + SECOND + THIRD, 1: N, 2: SECOND, 3: THIRD},
        {1: N, 2: SECOND, "so far": N + SECOND, 3: THIRD, "Total": N + SECOND + THIRD},
        {1: N, 2: SECOND, 3: THIRD, "typical": np.round((N + SECOND + THIRD) / 3)},
    ],
    ids=["runs", "total", "total first", "subtotal", "mean"],
)
def test_runs_add_up_and_their_sums_do_not(read, header, rows, column, groups):
    np.testing.assert_array_equal(read(grouped(header, rows, column, groups)).n, N + SECOND + THIRD)


@FORMS
@pytest.mark.parametrize(
    ("column", "groups", "message"),
    [
        ("basis", {"xx": N, "zz": OTHER}, r"'xx', 'zz' in 'basis' differ by more.*--where.*basis=xx"),
        ("run", {1: N, 2: OTHER}, "in 'run' differ by more than chance"),
        ("power", {1: N, 2: SECOND + THIRD}, "in 'power' differ by more than chance"),
        ("notes", {"": N, "blocked": FEW}, "in 'notes' differ by more than chance"),
        ("run", {1: N, 2: N}, "agree better than chance"),
        ("run", {1: N, 2: N + SECOND}, "agree better than chance"),
        ("kind", {"raw": N, "net": N - FEW}, "agree better than chance"),
        ("run", {1: N, 2: SECOND, "Total": N + SECOND + 1}, "'Total' in 'run' are not the sum"),
    ],
)
def test_groups_that_are_not_runs_are_refused_until_chosen(read, header, rows, column, groups, message):
    content = grouped(header, rows, column, groups)
    with pytest.raises(InputError, match=message):
        read(content)
    for value, n in groups.items():
        np.testing.assert_array_equal(read(content, where={column: value}).n, n)
    if "Total" not in groups:
        np.testing.assert_array_equal(read(content, columns={"run": column}).n, sum(groups.values()))


@pytest.mark.parametrize("mean", [0.3, 4, 30, 5000])
@pytest.mark.parametrize("column", ["run", "sample"])
def test_honest_runs_are_not_refused(read, mean, column):
    rng = np.random.default_rng(0)
    for runs in (2, 2, 3, 5, 12):
        groups = dict(enumerate(rng.poisson(mean * MEANS / MEANS.mean(), (runs, *N.shape))))
        listed = [
            row for value, n in groups.items() for row in long_rows(n, value) if row[4] or row[2:4] == [0, 0]
        ]
        unnumbered = [LONG, *(row[:-1] for row in listed)]
        for table in ([[*LONG, column], *listed], unnumbered):
            np.testing.assert_array_equal(read(text(table), exposure=1).n, sum(groups.values()))


def test_runs_may_drift_and_differ_in_length(read):
    drifted = np.random.default_rng(4).poisson(9 * MEANS * np.random.default_rng(5).normal(1, 0.05, N.shape))
    np.testing.assert_array_equal(read(grouped(LONG, long_rows, "run", {1: N, 2: drifted})).n, N + drifted)


def test_a_column_that_splits_an_event_log_is_tested(read):
    log = "x,y,a,b,basis\n" + "H,H,0,0,zz\n" * 90 + "H,H,0,1,zz\n" * 10 + "H,H,0,0,xx\nH,H,0,1,xx\n" * 50
    with pytest.raises(InputError, match="in 'basis' differ"):
        read(log)
    assert read(log, where={"basis": "XX"}).n.ravel().tolist() == [50, 50]


@pytest.mark.parametrize("title", ["Accidentals", "# accidentals", "Dark counts,10 s", "After realigning"])
def test_a_titled_block_must_be_chosen(read, title):
    content = text([["Coincidences"], LONG, *long_rows(N), [], [title], LONG, *long_rows(SECOND)])
    with pytest.raises(InputError, match=r"block=Coincidences|row 68"):
        read(content)
    if "," not in title:
        np.testing.assert_array_equal(read(content, where={"block": "Coincidences"}).n, N)


def test_comments_between_runs_are_remarks(read):
    rows = [["# Monday"], LONG, *long_rows(N), ["# Tuesday"], LONG, *long_rows(SECOND)]
    np.testing.assert_array_equal(read(text(rows)).n, N + SECOND)
    np.testing.assert_array_equal(read(text([*rows[:34], ["# dark counts high"], *rows[34:66]])).n, N)


@pytest.mark.parametrize(("pasted", "message"), [(slice(5, 6), "only some of"), (slice(4, 8), "as copies")])
def test_rows_that_were_pasted_twice_are_refused(read, pasted, message):
    with pytest.raises(InputError, match=message):
        read(text([LONG, *long_rows(N), *long_rows(N)[pasted]]), exposure=1)


@pytest.mark.parametrize("header", [[["duration/s"]], [["integration time / ms"]], [["exposure"], ["Hz"]]])
def test_an_exposure_may_have_any_unit(read, header):
    rows = [[*(LONG if first else [""] * 5), *row] for first, row in zip((True, False), header, strict=False)]
    assert (read(text([*rows, *long_rows(N, 2)])).exposure == 2).all()


def test_numbered_blocks_are_runs(read):
    parts = {"Run 1": N, "Run 2": SECOND, "Both": N + SECOND}
    content = text([row for title, n in parts.items() for row in ([title], WIDE, *wide_rows(n))])
    np.testing.assert_array_equal(read(content).n, N + SECOND)


@pytest.mark.parametrize("label", ["Σ", "2", "all"])
def test_outcomes_that_are_sums_are_skipped(read, noticed, label):
    margins = np.pad(N, [(0, 1), (0, 1), (0, 0), (0, 0)])
    margins[2], margins[:, 2] = margins.sum(0), np.pad(N.sum(1), [(0, 1), (0, 0), (0, 0)])
    margins[2, 2] = N.sum((0, 1))
    for extra in ([(2, 2)], [(0, 2), (1, 2)], [(0, 2), (1, 2), (2, 0), (2, 1), (2, 2)]):
        sums = [
            [row[0], row[1], *(label if k == 2 else k for k in outcome), n]
            for outcome in extra
            for row, n in zip(wide_rows(N), margins[outcome].ravel(), strict=True)
        ]
        counts = read(text([LONG, *long_rows(N), *sums]), trials="complete")
        np.testing.assert_array_equal(counts.n, N)
        assert noticed(counts, "hold sums of others")


def test_a_row_of_sums_needs_no_label(read):
    rows = [WIDE, *wide_rows(N), ["合計", "", *N.sum((2, 3)).ravel()]]
    np.testing.assert_array_equal(read(text(rows)).n, N)


@pytest.mark.parametrize(
    "name", ["Coinc/s", "counts/s", "cc per s", "Counts (Hz)", "coinc_cps", "count rate"]
)
def test_a_rate_is_no_count(read, noticed, name):
    for content in (f"x,y,{name}\nH,H,5\n", f"x,y,a,b,{name}\nH,H,0,0,5\n"):
        with pytest.raises(InputError, match=r"A rate, as in .* is not a count"):
            read(content)
    assert noticed(read(content, columns={"count": name}), "is not a count")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,a,b,count\n,,,,1/s\nH,H,0,0,5\n", "is not a count"),
        (",,Rate (Hz),\nx,y,00,11\nH,H,5,6\n", "is not a count"),
        ("Rates (Hz)\n,H,V\nH,5,6\nV,7,8\n", "is not a count"),
        ("x,y,a,b,Coincidences incl. accidentals\nH,H,0,0,5\n", "there is no count column"),
        (text([[*LONG[:4], "no"], *long_rows(N)]), "'no' may be one"),
        (
            text(
                [["x", "y", "A", "B", "cc"], *([*row[:2], row[2] / 10, 90.5, row[3]] for row in wide_rows(N))]
            ),
            "singles",
        ),
    ],
)
def test_other_numbers_are_not_taken_for_counts_or_outcomes(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def with_column(name, values):
    return text([[*WIDE, name], *([*row, value] for row, value in zip(wide_rows(N), values, strict=True))])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("time", [10, 20] * 8),
        ("gates", [5, 5, 5, 6] * 4),
        ("t", ["10 s", "20 s"] * 8),
        ("cc/s", N.sum((0, 1)).ravel() / ([1, 2] * 8)),
    ],
)
def test_a_column_that_may_be_the_exposure_needs_a_role(read, name, values):
    with pytest.raises(InputError, match=f"column '{name}' differs between input pairs"):
        read(with_column(name, values))
    for options in ({"columns": {"ignore": name}}, {"trials": 10**5}):
        np.testing.assert_array_equal(read(with_column(name, values), **options).n, N)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("time", [10] * 16),
        ("time", np.cumsum([10, 11] * 8)),
        ("pair", range(1, 17)),
        ("A (kHz)", [95.1, 89.9] * 8),
        ("Temp (C)", [21.1, 21.3] * 8),
        ("E", [0.7, -0.7] * 8),
        ("tot", N.sum((0, 1)).ravel()),
        ("cc/s", N.sum((0, 1)).ravel() / 10),
    ],
)
def test_harmless_columns_are_left_out(read, name, values):
    np.testing.assert_array_equal(read(with_column(name, values)).n, N)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"basis": "yy"}}, "no row has 'yy' in column 'basis', which holds 'xx', 'zz'"),
        ({"where": {"bases": "xx"}}, r"--where\) names 'bases', but 0 of the columns"),
        ({"where": "basis=xx"}, "must map columns to values"),
        ({"where": {"basis": "xx", "a": 0}, "trials": "complete"}, "are not every attempt"),
    ],
)
def test_a_wrong_choice_of_rows_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(grouped(LONG, long_rows, "basis", {"xx": N, "zz": OTHER}), **options)


SUMS, NAMES = "Total Σ sum both all mean check 4 99", "n N run time rate A B H x none a1 outcome counts"
WORDS = st.sampled_from([*f"{SUMS} {NAMES} Accidentals dark background raw".split(), "", "Run 2", "# note"])
EXTRAS = st.sampled_from([N, FEW, OTHER, N - FEW, N // 10, 2 * N, np.full_like(N, 20)])


@st.composite
def decorated_tables(draw):
    wide = draw(st.booleans())
    header, make = (WIDE, wide_rows) if wide else (LONG, long_rows)
    header, rows = list(header), make(N)
    for addition in draw(st.lists(st.sampled_from(["total", "subtotals", "note", "block"]), max_size=3)):
        # A sum that is labelled as an input, or as no click, is a valid row of counts.
        word = draw(WORDS.filter(lambda word: word not in ("A", "H", "none")))
        if addition == "total":
            sums = (
                N.sum((2, 3)).ravel().tolist()
                if wide
                else [draw(st.sampled_from(["", word]))] * 2 + [N.sum()]
            )
            rows.append([word, draw(st.sampled_from(["", word])), *sums])
        elif addition == "subtotals" and not wide:
            rows += [[*row[:2], word, word, sum(row[2:])] for row in wide_rows(N)]
        elif addition == "note":
            rows.insert(
                draw(st.integers(0, len(rows))), [word, *draw(st.lists(st.integers(0, 99), max_size=1))]
            )
        elif addition == "block":
            rows += [
                *draw(st.lists(st.sampled_from([[], [word], header[:]]), max_size=3)),
                *make(draw(EXTRAS)),
            ]
    for name in draw(st.lists(WORDS.filter(lambda word: word not in ("4", "99", "none")), max_size=2)):
        values = draw(
            st.sampled_from([[7], [3, 9, 4], range(1000), N.ravel(), ["ok", "redo"], [95.1, 89.9], [""]])
        )
        for number, row in enumerate(rows):
            if len(row) == len(header):
                row.append(name if row[:2] == header[:2] else values[number % len(values)])
        header.append(name)
    return text([*draw(st.lists(st.lists(WORDS, max_size=2), max_size=2)), header, *rows])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(decorated_tables())
def test_totals_notes_blocks_and_columns_never_give_other_counts(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "decorated.csv"
    path.write_text(content, encoding="utf-8")
    with suppress(InputError):
        counts = read_counts(path)
        np.testing.assert_array_equal(counts.n, N)
        assert (counts.trials, counts.exposure) == (None, None)


@pytest.mark.parametrize(
    "content",
    [
        "x,y,a,b,count\nA0,B0,0,0,50\nA0,B0,1,1,50\nA0,B1,0,0,100\nA0,B1,1,1,3\nA1,B0,0,0,7\nA1,B1,0,1,9\n",
        "x,y,00,11\nA0,B0,30,20\nA0,B1,24,26\nA1,B0,60,40\nA1,B1,10,9\nΣ,Σ,124,95\n",
    ],
    ids=["long", "wide"],
)
def test_a_setting_that_happens_to_equal_those_above_is_no_sum(read, content):
    assert read(content, experiment="bell", trials="complete").n.sum() == 219


@pytest.mark.parametrize(
    ("content", "lone"),
    [
        ("x,y,outcome\n" + "H,V,psi-\nH,V,psi+\n" * 1000 + "H,V,ps1-\n", "'ps1-'"),
        (text([LONG, *long_rows(N)[:-1], ["V", "V", 1, "l", 70]]), "'l'"),
        ("x,y,outcome\n" + "H,V,psi-\n" * 1000 + "H,V,\n", None),
        ("x,y,outcome\n" + "H,V,0\n" * 1000 + "H,V,1\n" * 3 + "H,V,2\n", None),
        (text([LONG, *long_rows(N)[:4]]), None),
        (text([WIDE, *wide_rows(N)[:1]]), None),
    ],
    ids=["log", "table", "no click", "other rare outcomes", "one pair", "wide"],
)
def test_an_outcome_in_one_row_only_may_be_a_misprint(read, noticed, content, lone):
    counts = read(content)
    assert noticed(counts, f"in many: {lone}.") if lone else not noticed(counts, "misprint")
