"""Work that will not fit is refused before it starts."""

import os
import subprocess
import sys

import numpy as np
import pytest

import mdiq
from mdiq import _memory, simulation
from mdiq_plugins.separable.dps import DPS
from support import states
from support.experiments import PAULI, werner_table

VARIABLE = "MDIQ_MEMORY_GB"


def test_a_huge_extension_is_refused_with_its_size_and_a_way_out(monkeypatch):
    monkeypatch.setenv(VARIABLE, "4")
    with pytest.raises(mdiq.TooLargeError, match=f"dps9.*GB.*limit is 4 GB.*lower level.*{VARIABLE}"):
        mdiq.entanglement(states.maximally_entangled(5), measure="random-robustness", separable=DPS(9))


def test_a_dense_solver_is_refused_and_a_lean_one_suggested(monkeypatch):
    monkeypatch.setenv(VARIABLE, "0.03")
    state = states.rotated(states.tiles(), (3, 3))
    with pytest.raises(mdiq.TooLargeError, match=r"cvxopt.*scs"):
        mdiq.entanglement(state, measure="random-robustness", separable="dps2", solver="cvxopt")


@pytest.mark.parametrize(
    "call",
    [
        lambda table: mdiq.quantify(PAULI, table),
        lambda table: mdiq.regularize(PAULI, table),
        lambda table: mdiq.certify(mdiq.Counts(PAULI, np.round(100 * table))),
        lambda table: mdiq.estimate(mdiq.Counts(PAULI, np.round(100 * table))),
        lambda table: simulation.probabilities(PAULI, states.werner(1)),
    ],
    ids=["quantify", "regularize", "certify", "estimate", "simulate"],
)
def test_every_entry_point_heeds_the_limit(call, monkeypatch):
    table = werner_table(0.9)
    monkeypatch.setenv(VARIABLE, "1e-6")
    with pytest.raises(mdiq.TooLargeError, match=VARIABLE):
        call(table)


@pytest.mark.parametrize("limit", ["plenty", "nan", "-1"])
def test_a_limit_that_is_no_size_is_named(limit, monkeypatch):
    table = werner_table(0.9)
    monkeypatch.setenv(VARIABLE, limit)
    with pytest.raises(mdiq.InputError, match=f"{VARIABLE}.*{limit}"):
        mdiq.quantify(PAULI, table)


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/memory.max": "2000", "slurm/job_7/step_0/memory.max": "max"},
            2000,
        ),
        (
            "0::/user.slice/run.scope",
            {"user.slice/run.scope/memory.high": "1500", "memory.max": "9000"},
            1500,
        ),
        ("5:cpu:/other\n4:memory:/slurm/job", {"memory/slurm/job/memory.limit_in_bytes": "3000"}, 3000),
        ("0::/outside/the/container", {"memory.max": "4000"}, 4000),
    ],
)
def test_the_limits_of_control_groups_are_seen(tmp_path, own, files, expected):
    for name, text in {
        "proc/self/cgroup": own,
        **{f"sys/fs/cgroup/{n}": t for n, t in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert min(_memory._group_limits(tmp_path)) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_ulimit_is_seen():
    script = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30,) * 2)\n"
    script += "from mdiq._memory import memory_limit; print(memory_limit())"
    environment = {name: value for name, value in os.environ.items() if name != VARIABLE}
    assert 2**28 < float(subprocess.check_output([sys.executable, "-c", script], env=environment)) < 2**30
