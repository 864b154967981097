"""No job is silent. No test here depends on how long anything takes."""

import logging
import threading

import pytest

import mdiq
from mdiq import _progress
from mdiq._cli.app import run
from mdiq._progress import Watch, keeping, report_progress, watched
from mdiq_plugins.solvers.scs import SCS
from support import states
from support.experiments import PAULI, werner_counts, werner_table
from support.large import ghz_counts, two_bases_counts


class Spoke(BaseException):
    """Ends a job at its first line."""


def first_line(job):
    def stop(line):
        raise Spoke(line)

    with pytest.raises(Spoke) as spoken, keeping(Watch(stop)):
        job()
    return str(spoken.value)


@pytest.fixture
def clock(monkeypatch):
    """The time, which only the test moves."""
    now = [0.0]
    monkeypatch.setattr(_progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(Watch, "start", lambda self: None)
    return now


@pytest.fixture
def _no_cone(monkeypatch):
    monkeypatch.setattr("mdiq._proofs.cones.quantity.Quantity.form", lambda self: pytest.fail("too late"))


@pytest.mark.usefixtures("clock", "_no_cone")
@pytest.mark.parametrize("call", [mdiq.certify, mdiq.estimate])
@pytest.mark.parametrize("measure", ["negativity", "entanglement-of-formation", "relative-entropy"])
def test_large_qudits_are_pointed_to_their_family_before_any_work(call, measure):
    line = first_line(lambda: call(two_bases_counts(11), measure))
    assert line.startswith("This may take")
    assert "--witness unbiased-bases" in line


@pytest.mark.usefixtures("clock", "_no_cone")
def test_many_qubits_are_pointed_to_their_families_before_any_work():
    counts = ghz_counts(6, all_settings=False)
    line = first_line(lambda: mdiq.certify(counts, cut="ABC|DEF"))
    assert "--witness ghz or --witness graph:edges=line" in line


@pytest.mark.usefixtures("clock")
def test_a_solve_is_announced_before_it_starts_with_a_lower_level(monkeypatch):
    monkeypatch.setattr("mdiq._search.solving.runner.solving_seconds", lambda solver, problem: 200.0)
    monkeypatch.setattr(SCS, "solve", lambda self, problem: pytest.fail("too late"))
    table = werner_table(0.9)
    line = first_line(lambda: mdiq.quantify(PAULI, table, "generalized-robustness", separable="dps2"))
    assert line.startswith("This may take about 3 minutes.")
    assert "dps1" in line


@pytest.mark.usefixtures("clock")
def test_small_jobs_say_nothing(caplog):
    mdiq.certify(werner_counts(0.9, 10_000), "generalized-robustness")
    mdiq.certify(two_bases_counts(3))
    assert not caplog.records


@pytest.mark.usefixtures("clock")
@pytest.mark.filterwarnings("error")
def test_a_program_hears_once_through_the_logger_and_the_certificate_not_at_all(monkeypatch, caplog):
    counts = werner_counts(0.9, 1000)
    quiet = mdiq.certify(counts, "generalized-robustness")
    monkeypatch.setattr(_progress, "LONG_SECONDS", 0.0)
    told = mdiq.certify(counts, "generalized-robustness")
    assert [(record.name, record.levelno) for record in caplog.records] == [("mdiq", logging.WARNING)]
    assert told.to_dict() == quiet.to_dict()


def test_the_pace_of_the_first_steps_forecasts_the_rest(clock):
    lines = []
    with keeping(Watch(lines.append)):
        for done in range(4):
            report_progress("solving", done, 21)
            clock[0] += 3
    assert lines == ["This may take about 60 s."]


def test_what_a_part_of_a_job_sets_ends_with_it(clock):
    with keeping(Watch(print)) as watch:
        with watched():
            watch.faster = "Walk."
            report_progress("learning", 7, 8)
        assert (watch.faster, watch.steps) == ("", {})


def test_a_solve_that_outlasts_its_forecast_is_not_silent(monkeypatch):
    monkeypatch.setattr(_progress, "LONG_SECONDS", 0.01)
    monkeypatch.setattr("mdiq._search.solving.runner.solving_seconds", lambda solver, problem: 0.0)
    heard = threading.Event()

    class Stuck(SCS):
        def solve(self, problem):
            assert heard.wait(60)
            return super().solve(problem)

    def hear(line):
        if line.startswith("Still working") and "solving, 0 of 1 done" in line:
            heard.set()

    with keeping(Watch(hear)) as watch:
        watch.start()
        value = mdiq.entanglement(states.werner(0.8), measure="generalized-robustness", solver=Stuck())
    assert value == pytest.approx(0.7, abs=1e-5)
    assert not watch._thread.is_alive()


def test_a_command_speaks_on_standard_error_though_that_is_no_terminal(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("mdiq._search.witnesses.watching._least_seconds", lambda task, fits: 40.0)
    mdiq.write_counts(werner_counts(0.9, 1000), tmp_path / "run.csv")
    assert run(["certify", str(tmp_path / "run.csv"), "--json"]) == 0
    out, err = capsys.readouterr()
    assert "This may take about 40 s." in err
    assert "may take" not in out
