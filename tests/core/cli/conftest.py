import shlex

import pytest

import mdiq
from core.cli.running import Outcome, werner_counts
from mdiq._cli.app import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with counts of Werner states: negativity 0.455, 0.2 and 0."""
    monkeypatch.chdir(tmp_path)
    for seed, (name, visibility) in enumerate({"high": 0.94, "middle": 0.6, "low": 0.2}.items()):
        mdiq.write_counts(werner_counts(visibility, seed), f"{name}.csv")
    return tmp_path


@pytest.fixture(autouse=True)
def _no_job_is_long(monkeypatch):
    """What a command says must not depend on how busy the machine is."""
    monkeypatch.setattr("mdiq._progress.LONG_SECONDS", 1e6)


@pytest.fixture
def cli(capsys):
    def invoke(line, *more):
        return Outcome(run([*shlex.split(line), *more]), *capsys.readouterr())

    return invoke


@pytest.fixture
def witness(folder):
    mdiq.estimate(werner_counts(0.94, seed=9)).witness.save("w.json")
