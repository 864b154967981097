import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdiq import InputError, MdiqError, read_counts

HEADER = "x,y,a,b,count,exposure"
ROWS = ["+x,-y,0,0,1200,0.5", "+x,-y,0,1,7,0.5", "+x,-y,1,1,30,0.5", "-z,-y,0,0,4,1", "-z,-y,1,0,5,1"]
CLEAN = "\n".join([HEADER, *ROWS, ""])
EXPECTED = np.array([[[1200, 4], [7, 0]], [[0, 5], [30, 0]]])[..., None]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "padded": CLEAN.replace(",", " , "),
    "spaces": "# x and y are the inputs\n# " + CLEAN.replace(",", "   ").replace("30   0.5", "30 0.5 # odd"),
    "comma header over spaces": "# x, y, a, b, count, exposure\n" + "\n".join(ROWS).replace(",", " "),
    "commented header": "#" + CLEAN,
    "decimal commas": "sep=;\n" + GERMAN,
    "grouped by points": GERMAN.replace("1200", "1.200"),
    "grouped by commas": CLEAN.replace("1200", '"1,200"'),
    "grouped by spaces": GERMAN.replace("1200", "1\N{NARROW NO-BREAK SPACE}200"),
    "exponent": CLEAN.replace("1200", "1.2e3"),
    "upper case": CLEAN.upper(),
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "sign last": CLEAN.replace("+x", "xp").replace("-y", "y-").replace("-z", "z_minus"),
    "outcomes as floats": CLEAN.replace("-z,-y,0,0", "-z,-y,0.0,0.0"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": codecs.BOM_UTF32_LE + CLEAN.encode("utf-32-le"),
    "code page": ("Zählraten\n" + CLEAN.replace("-", "\N{EN DASH}")).encode("cp1252"),
    "titles": "Counts for x and y,,,,,\nMarch 2024\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "units": CLEAN.replace("\n", "\n,,,,,s\n", 1),
    "footer": CLEAN + "Total,,,,1246,\n,,,,\nExported by the counter\n",
    "subtotal": CLEAN + "-z,-y,total,,9,1\n",
    "joined files": "\n".join([HEADER, *ROWS[:3], "\N{ZERO WIDTH NO-BREAK SPACE}" + HEADER, *ROWS[3:]]),
    "other names": CLEAN.replace(
        HEADER, "Alice input,Input_B,outcome A,Bob's result,Coincidences,Duration (s)"
    ),
    "reversed columns": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split()),
    "extra columns": f",{HEADER},notes\n" + "".join(f'{i},{row},"a,\nb"\n' for i, row in enumerate(ROWS)),
    "commented row": "id," + CLEAN.replace("\n", "\n1,", 5) + "#1," + ROWS[0],
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_counts(read, form):
    counts = read(SAVED[form])
    np.testing.assert_array_equal(counts.n, EXPECTED)
    assert counts.exposure.tolist() == [[0.5], [1]]
    assert counts.scenario.labels == (("x+", "z-"), ("y-",))
    assert counts.outcomes == (("0", "1"), ("0", "1"))


@given(st.permutations(ROWS))
def test_row_order_does_not_matter(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("order") / "run.csv"
    path.write_text("\n".join([HEADER, *rows]))
    np.testing.assert_array_equal(read_counts(path).n, EXPECTED)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=4) | st.sampled_from([b",", b'"', b"\n", b"#", b";"]))
def test_damage_is_read_or_refused_with_the_file_name(tmp_path_factory, position, damage):
    path = tmp_path_factory.mktemp("damage") / "run.csv"
    path.write_bytes(CLEAN[:position].encode() + damage + CLEAN[position + 1 :].encode())
    try:
        source = read_counts(path).source
    except MdiqError as error:
        source = str(error)
    assert source.startswith(str(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(",7,", ",seven,"), r"run\.csv: row 3, column 'count': 'seven' is not a number"),
        (CLEAN.replace(",7,", ",-7,"), "row 3, column 'count': '-7' is negative"),
        (CLEAN.replace(",7,", ",1e999,"), "row 3, column 'count'"),
        (CLEAN.replace(",7,", ",1_0,"), "row 3, column 'count'"),
        (CLEAN.replace(",7,", ",,"), "row 3, column 'count' holds no number"),
        (CLEAN.replace("+x", "#NAME?"), "row 2, column 'x': '#NAME.' is what a spreadsheet makes of"),
        (CLEAN.replace("-y", "=-y"), "row 2, column 'y'.*formula"),
        (CLEAN.replace("0.5", "0,5"), "row 2 has 7 cells, but the header has 6"),
        (CLEAN + "-z,-y,1", "row 7 has 3 cells"),
        (CLEAN + "-z\t-y\t1\t1\t8\t1", "row 7 has 1 cells"),
        (CLEAN + ",-y,1,1,8,1", "row 7, column 'x' is blank"),
        (CLEAN + "-z,-y,,,9,1", "row 7, column 'a' is blank"),
        (CLEAN + "-z,-y,0,all,9,1", "row 7, column 'b': 'all' may be a summary"),
        (CLEAN + "-z,-y,0,sum,9,1", "row 7, column 'b': 'sum' may be a summary"),
        (CLEAN + "Dark counts\n" + ROWS[0], "'Dark counts' in 'block' have different titles"),
        (ROWS[0] + "\n" + CLEAN, "row 1 .* above the header in row 2"),
        (f'{HEADER},note\n{ROWS[0]},ok\n{ROWS[1]},"\n{ROWS[2]},"\n', "row 3: a quotation mark is not closed"),
        (CLEAN.replace("exposure", "coincidences"), "'count', 'coincidences' could each be 'count'"),
        (CLEAN.replace("exposure", "z"), "do not match the outcomes"),
        (CLEAN.replace("count", "counts (1/s)"), "there is no count column, but this one holds numbers"),
        ("x,y,A,B,cc\nH,H,901,902,1\nH,V,903,904,2\nV,H,905,906,4\nV,V,907,908,3", "like singles counts"),
        ("\n".join(ROWS), "no header row"),
        (HEADER, "no counts below the header"),
        ("", "the file is empty"),
    ],
)
def test_faults_are_refused_with_their_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("number", ["1.234", "1,234"])
def test_a_number_with_two_readings_needs_the_decimal_mark(read, number):
    text = f"x;y;a;b;count\nH;H;0;0;{number}\n"
    with pytest.raises(InputError, match=r"row 2, column 'count'.* may be .*--decimal"):
        read(text)
    assert read(text, decimal=number[1]).n.item() == 1.234
    assert read(text, decimal=".,".replace(number[1], "")).n.item() == 1234


def test_commas_between_columns_suggest_a_decimal_point(read, noticed):
    counts = read('x,y,a,b,count\nH,H,0,0,"1,234"\nH,H,0,1,1.125\n')
    assert counts.n.ravel().tolist() == [1234, 1.125]
    assert noticed(counts, "may be 1234 or 1.234")
    assert noticed(counts, "not whole numbers")


def test_columns_can_be_named_and_the_rest_are_noticed(read, noticed):
    text = "left,right,d1,d2,hits,time,temperature\nH,V,0,1,12,30,21\n"
    names = {"x": "LEFT", "y": "right", "a": "d1", "b": "d2", "count": "hits", "exposure": "time"}
    counts = read(text, columns=names)
    assert (counts.n.item(), counts.exposure.item()) == (12, 30)
    assert noticed(counts, "Ignored columns: 'temperature'")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"cuont": "count"}}, "unknown or repeated role 'cuont'"),
        ({"columns": {"trials": "shots"}}, "names 'shots', but 0 of the columns"),
        ({"columns": {"trials": "count", "count": "count"}}, "one column two roles"),
        ({"columns": ["x", "y"]}, "must map roles to names"),
        ({"encoding": "hex"}, "not a text encoding"),
        ({"encoding": "utf-16"}, "cannot be decoded"),
        ({"decimal": ";"}, "must be '.' or ','"),
        ({"trials": [[9000], [9000]]}, "an array of trials needs `inputs`"),
        ({"exposure": 1}, r"\(x\+, y-\) has exposure 0.5 in the data but 1 by the options"),
    ],
)
def test_bad_options_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_missing_rows_are_zero_and_missing_pairs_unmeasured(read, noticed):
    counts = read("x,y,a,b,count\nH,H,0,0,3\nH,V,1,0,4\nV,V,0,0,5\n")
    np.testing.assert_array_equal(counts.n[:, 0], [[[3, 0], [np.nan, 5]], [[0, 4], [np.nan, 0]]])
    assert noticed(counts, "unmeasured: (V, H)")
    assert noticed(counts, "taken as zero (3 in all)")
    assert noticed(counts, "conclusive events only")


def test_a_stated_encoding_keeps_labels(read, noticed):
    content = "x,y,outcome,count\nH,H,да,3\n".encode("cp1251")
    assert read(content, encoding="cp1251").outcomes[0] == ("да",)
    assert noticed(read(content), "Windows-1252")


@pytest.mark.parametrize("header", ["x,y,z,a,b,c", "x1,x2,x3,a1,a2,a3", "in_A,in_B,in_C,out_A,out_B,out_C"])
def test_three_parties(read, header):
    counts = read(f"{header},count\nH,H,V,0,0,1,3\nH,H,D,1,0,0,4\n")
    assert counts.n.shape == (2, 1, 2, 1, 1, 2)
    assert (counts.n[0, 0, 1, 0, 0, 1], counts.n[1, 0, 0, 0, 0, 0], counts.n.sum()) == (3, 4, 7)


def test_a_single_outcome_column_suggests_a_channel(read, noticed):
    text = "x,y,BSM,count\nH,H,psi-,3\nH,H,psi+,4\n"
    assert read(text).n.tolist() == [[[[4]]], [[[3]]]]
    assert noticed(read(text), "--channel")
    counts = read(text, channel=True)
    assert counts.scenario.channel
    assert not noticed(counts, "--channel")


def test_an_option_for_another_format_is_noticed(read, noticed):
    assert noticed(read(CLEAN, sheet="Run 1"), "`sheet` (--sheet) does not apply")
