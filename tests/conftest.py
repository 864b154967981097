import gc
from pathlib import Path

import pytest
from hypothesis import settings

import mdiq

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SOLVERS = ("scs", "cvxopt", "clarabel", "qics")

# The libraries and the collected tests are many objects, which the garbage collector would search again and again.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--solver", help="the only solver that test_each_solver.py may use")


@pytest.fixture
def only_solver(request, monkeypatch):
    """The name given by --solver, or None. The others then take no cone, so none can step in after a failure."""
    name = request.config.getoption("--solver")
    if name is not None:
        solvers = {info.name: info for info in mdiq.plugins() if info.kind == "solver"}
        assert solvers.pop(name).problem is None
        for other in solvers.values():
            monkeypatch.setattr(type(other.plugin), "cones", frozenset())
    return name


@pytest.fixture(params=SOLVERS)
def solver(request):
    pytest.importorskip(request.param)
    return request.param


@pytest.fixture
def unrendered_reports(monkeypatch):
    """A report's figures are made, but not turned into SVG. That takes seconds, and changes no word of the page."""
    monkeypatch.setattr("mdiq._reporting.report.render", lambda figure, kind: b"")


@pytest.fixture
def bounds_alone(monkeypatch):
    """For tests that take many bounds: no fit test and no `erased_by`, neither of which changes `lower_bound`."""
    for module in ("certify", "evaluate"):
        monkeypatch.setattr(f"mdiq._bounds.{module}.fit_with_warning", lambda *_, **__: None)
    monkeypatch.setattr("mdiq._bounds.issuing.erasing_errors", lambda *_, **__: {})


def measured(name):
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / name
    if not folder.is_dir():
        pytest.skip(f"{folder} is missing: measured counts have their own licences, and are not shipped")
    return folder


@pytest.fixture(scope="session")
def geneva():
    return measured("geneva-2017")


@pytest.fixture(scope="session")
def measured_tomography():
    return measured("tomography")


@pytest.fixture(scope="session")
def measured_bell():
    return measured("bell")


@pytest.fixture(scope="session")
def measured_coincidences():
    return measured("coincidences")


@pytest.fixture(scope="session")
def measured_ghz():
    return measured("ghz")
