from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SOLVERS = ("scs", "cvxopt", "clarabel", "qics")


@pytest.fixture(params=SOLVERS)
def solver(request):
    pytest.importorskip(request.param)
    return request.param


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
