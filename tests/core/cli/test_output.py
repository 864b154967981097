import csv
import io
import os
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdiq
from core.cli.running import werner_counts
from mdiq._cli.tables import table


def test_a_table_rounds_bounds_down_and_says_the_rest_once(cli):
    line = "certify high.csv middle.csv low.csv -m negativity,random-robustness"
    text = cli(f"{line} --verbose").out
    assert cli(line).out.count("assumes:") == 1
    for record in cli(f"{line} --json").records:
        shown = re.search(rf"^{record['file']} +{record['measure']} +(.+?)  ", text, re.MULTILINE)[1]
        if record["file"] == "low.csv":
            assert shown == "no entanglement detected"
        else:
            assert record["lower_bound"] * 0.999 < float(shown) <= record["lower_bound"]
        assert all(text.count(assumption) == 1 for assumption in record["assumptions"])
    assert "99% confidence" in text
    assert "the shared state [negativity]" in text
    assert "the recovered states only [random-robustness]" in text
    assert "separable cone" not in text
    assert len(re.findall(r" passed\b", text)) == 6
    assert re.search(r"missing axioms: LOCC monotonicity.* \[random-robustness\]", text)


def test_a_table_gives_no_erasing_error_where_nothing_was_detected(cli):
    counts = werner_counts(0.4, model="poisson")
    drifted = counts.n.copy()
    drifted[..., 0, 2] *= 2
    mdiq.write_counts(mdiq.Counts(counts.scenario, drifted), "drift.csv")
    [record] = cli("certify drift.csv --json").records
    assert record["lower_bound"] > record["cautious_bound"] == 0
    assert re.search(
        r"drift.csv +no entanglement detected .* FAILED\n", cli("certify high.csv drift.csv").out
    )


@given(width=st.integers(1, 120), name=st.text("ab/ 量", min_size=1, max_size=150))
def test_no_width_cuts_a_number_or_loses_a_name(width, name):
    rows = [[name, "1.2345e-12", "no entanglement detected"], ["Z", "-123456.789", "0.1234 units"]]
    lines = table(["F", "one", "two"], rows, width, numeric=("one", "two"))
    text = "\n".join(lines)
    assert {"1.2345e-12", "-123456.789", "0.1234", "entanglement"} <= set(text.split())
    assert all(text.count(character) == name.count(character) for character in "b/量")
    assert width < 40 or max(map(len, lines)) <= width


def test_a_name_breaks_at_its_hyphens_and_a_number_does_not():
    rows = [["twice-negativity", "1.2e-05"], ["entanglement-weight", "0.5"]]
    lines = table(["measure", "value"], rows, 22, numeric=("value",))
    assert [line.split() for line in lines[2:]] == [
        ["twice-", "1.2e-05"],
        ["negativity"],
        ["entanglement-", "0.5"],
        ["weight"],
    ]


def test_csv_has_the_numbers_of_json(cli):
    rows = list(csv.DictReader(io.StringIO(cli("certify high.csv low.csv --csv").out)))
    for row, record in zip(rows, cli("certify high.csv low.csv --json").records, strict=True):
        assert row["file"] == record["file"]
        assert [float(row[key]) for key in ("lower_bound", "estimate", "fit_p_value")] == [
            record["lower_bound"],
            record["estimate"],
            record["fit"]["p_value"],
        ]


@pytest.mark.parametrize(
    "name", ["=1+1.csv", "+1.csv", "-1.csv", "@SUM(1).csv", " =1.csv", "\t=1.csv", "a;=1.csv"]
)
def test_a_file_name_cannot_become_a_formula(cli, name):
    shutil.copy("high.csv", name)
    text = cli("estimate --csv --", name).out
    for delimiter in ",;":
        cells = list(csv.reader(io.StringIO(text), delimiter=delimiter))[1]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize("others", [(), ("low.csv",), ("--csv",)])
def test_markup_and_control_characters_stay_text(cli, others):
    name = "[red]:smile:\x1b[2J\n.csv"
    shutil.copy("high.csv", name)
    outcome = cli("certify", name, "no" + name, *others)
    for text in (outcome.out, outcome.err):
        assert r"[red]:smile:\x1b[2J\n.csv" in text
        assert "\x1b" not in text


def test_patterns_give_each_result_its_own_files(cli):
    saves = "--save-certificate c-{file}-{measure}.json --save-witness w-{file}-{measure}.json"
    for record in cli(f"certify high.csv middle.csv -m negativity,random-robustness --json {saves}").records:
        name = f"{Path(record['file']).stem}-{record['measure']}.json"
        assert mdiq.load_certificate(f"c-{name}").lower_bound == record["lower_bound"]
        assert mdiq.load_witness(f"w-{name}").measure == record["measure"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("estimate high.csv low.csv --save-witness out.json", "several results"),
        ("estimate high.csv -m negativity,log-negativity --save-witness {file}.json", "several results"),
        ("estimate high.csv other/high.csv --save-witness {file}.json", "several results"),
        ("certify high.csv --save-witness out.json --save-certificate ./out.json", "both write"),
        ("estimate high.csv --save-witness {file}.csv", "which this command reads"),
        ("estimate high.csv --report link.html", "which this command reads"),
        ("estimate high.csv --plot other/../hard.svg", "which this command reads"),
        ("certify high.csv --training low.csv --save-witness low.csv", "which this command reads"),
        ("evaluate w.json high.csv --save-certificate w.json", "which this command reads"),
        ("estimate --save-witness high.csv low.csv", "no witness or certificate"),
        ("estimate --report high.csv low.csv", ".html"),
        ("demo --plot figure.bmp", ".png"),
    ],
)
def test_outputs_that_would_lose_something_are_refused(cli, folder, witness, line, words):
    Path("other").mkdir()
    shutil.copy("low.csv", "other/high.csv")
    Path("link.html").symlink_to("high.csv")
    os.link("high.csv", "hard.svg")

    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*.*")}

    before = contents()
    outcome = cli(line)
    assert outcome.refused(words, 2), outcome
    assert contents() == before


def test_an_earlier_witness_may_be_replaced(cli, witness):
    assert cli("estimate high.csv -m random-robustness --save-witness w.json").code == 0
    assert mdiq.load_witness("w.json").measure == "random-robustness"


def test_a_failed_save_or_plot_loses_nothing_else(cli):
    outcome = cli(
        "certify high.csv --json --save-witness no/w.json --save-certificate c.json --plot no/p.svg"
    )
    assert outcome.records[0]["lower_bound"] == mdiq.load_certificate("c.json").lower_bound
    assert (outcome.code, outcome.err.count("Error: cannot write no/")) == (1, 2)


def test_each_result_is_plotted_at_its_files_visibility(cli, monkeypatch):
    calls, draw = [], mdiq.plot.results

    def spy(results, *, bell_fractions):
        calls.append(list(zip([result.source for result in results], bell_fractions, strict=True)))
        return draw(results, bell_fractions=bell_fractions)

    monkeypatch.setattr(mdiq.plot, "results", spy)
    cli(
        "certify high.csv gone.csv low.csv -m negativity,log-negativity --plot p.png",
        "--bell-fraction=.94,.5,.2",
    )
    assert calls == [[("high.csv", 0.94)] * 2 + [("low.csv", 0.2)] * 2]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("unrendered_reports")
def test_the_report_holds_the_command(cli):
    assert cli("certify high.csv --seed 7 --report r.html").code == 0
    assert "mdiq certify high.csv --seed 7 --report r.html" in Path("r.html").read_text()
