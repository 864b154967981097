import zipfile

import numpy as np
import openpyxl
import pytest

from mdiq import InputError, read_counts

ROWS = [["x", "y", "a", "b", "count", "exposure"], ["+x", 0, 0, 1, 5, 1.125], ["+x", "+", 1.0, 1, "7", 2]]
EXPECTED = [[[[0, 5]]], [[[7, 0]]]]


@pytest.fixture
def workbook(tmp_path):
    def workbook(edit=("", ""), **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "draft.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as old,
            zipfile.ZipFile(tmp_path / "run.xlsx", "w") as new,
        ):
            assert any(edit[0].encode() in old.read(name) for name in old.namelist())
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(*(text.encode() for text in edit)))
        return tmp_path / "run.xlsx"

    return workbook


def test_the_only_sheet_with_a_table_is_read(workbook, noticed):
    counts = read_counts(workbook(notes=[["nothing"]], data=[["Run 7"], [], *([None, *r] for r in ROWS)]))
    assert counts.n.tolist() == EXPECTED
    assert counts.exposure.tolist() == [[2, 1.125]]
    assert noticed(counts, "Sheet 'data' was read")


def test_several_tables_need_a_choice(workbook):
    path = workbook(first=ROWS[:2], second=ROWS)
    with pytest.raises(InputError, match=r"'first', 'second' each hold a table.*--sheet"):
        read_counts(path)
    with pytest.raises(InputError, match="there is no sheet 'third'"):
        read_counts(path, sheet="third")
    assert read_counts(path, sheet="second").n.tolist() == EXPECTED


def test_a_wrong_declared_size_cuts_nothing_off(workbook):
    assert read_counts(workbook(('ref="A1:F3"', 'ref="A1:F2"'), data=ROWS)).n.tolist() == EXPECTED


def test_a_formula_gives_its_saved_value_or_is_refused(workbook):
    rows = [*ROWS[:2], ["+x", "+", 1, 1, "=3+4", 2]]
    with pytest.raises(InputError, match=r"run\.xlsx: sheet 'data': row 3, column 'count': '=3\+4'"):
        read_counts(workbook(data=rows))
    assert read_counts(workbook(("</f>", "</f><v>7</v>"), data=rows)).n.tolist() == EXPECTED


def test_a_label_lost_to_a_formula_is_explained(workbook):
    with pytest.raises(InputError, match=r"row 4, column 'x'.*takes for a formula"):
        read_counts(workbook(data=[*ROWS, ["#NAME?", 0, 0, 0, 1, 1]]))


def test_a_damaged_workbook_is_refused(workbook):
    with pytest.raises(InputError, match="not a readable xlsx file"):
        read_counts(workbook(("</row>", "</r>"), data=ROWS))


@pytest.fixture
def frame():
    return pytest.importorskip("pandas").DataFrame(ROWS[1:], columns=ROWS[0]).astype({"count": int, "y": str})


def test_frames_plain_indexed_and_pivoted(frame):
    pivoted = frame.pivot(index=["x", "y"], columns=["a", "b"], values="count")
    for source in (frame, frame.set_index(["x", "y"]), frame.convert_dtypes(), pivoted):
        assert read_counts(source).n.tolist() == EXPECTED
    assert read_counts(frame).source is None


def test_a_fault_in_a_frame_is_placed_as_by_iloc(frame):
    with pytest.raises(InputError, match="the frame: row 1, column 'count'"):
        read_counts(frame.assign(count=[5, -7]))


def test_an_array_is_pointed_to_counts():
    with pytest.raises(InputError, match=r"mdiq\.Counts"):
        read_counts(np.ones((2, 2, 6, 6)))
