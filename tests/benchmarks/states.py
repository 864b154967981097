"""Time large states, three parties and start-up, and print a Markdown table. Arguments pick cases by name.

Calls are given in CPU time, and whole processes in wall time. Every case runs in a new process. The first five
use only what release 1.0 has: to compare releases, run this file with each one's interpreter.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from speed import random_state

import mdiq
from mdiq import simulation

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.large import ghz_counts, two_bases_counts


def cpu_time(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def waiting_time(*arguments):
    """The wall time of a whole Python process, with bytecode cached as it is after `pip install`."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True, env=environment)
    return time.perf_counter() - start


def negativity(side):
    rng = np.random.default_rng(0)
    mdiq.entanglement(random_state(4, rng))
    state = random_state(side**2, rng)
    seconds, eigh = cpu_time(mdiq.entanglement, state), cpu_time(np.linalg.eigh, state)
    return seconds, f"{seconds / eigh:.1f} times one `eigh`"


def genuine_negativity():
    scenario = mdiq.Scenario(*["pauli"] * 3)
    table = simulation.probabilities(scenario, 0.9 * simulation.ghz_state(3) + 0.1 * np.eye(8) / 8)
    return cpu_time(mdiq.certify, simulation.sample_counts(scenario, table, 10_000), "genuine-negativity"), ""


def start_up(*arguments):
    # In turns, so that both meet the same load on the machine.
    runs = [(waiting_time(*arguments), waiting_time("-c", "import numpy")) for _ in range(11)]
    seconds, numpy = np.median(runs, axis=0)
    return seconds, f"{seconds / numpy:.1f} times importing NumPy"


def certify_command(*setup):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "run.csv")
        simulate = [sys.executable, "-m", "mdiq", "simulate", "-o", path, *setup]
        subprocess.run(simulate, capture_output=True, check=True)
        return start_up("-m", "mdiq", "certify", path)


def time_to_first(beginning, *arguments):
    """The wall time until `mdiq certify` writes a line that begins so. It is then stopped."""
    command = [sys.executable, "-m", "mdiq", "certify", *arguments]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        if not any(line.startswith(beginning) for line in process.stdout):
            raise AssertionError(f"{command} wrote no line that begins with {beginning!r}")
        seconds = time.perf_counter() - start
        process.kill()
    return seconds


def against_chsh(make_counts, measure, beginning):
    with tempfile.TemporaryDirectory() as folder:
        path, chsh = (str(Path(folder) / name) for name in ("run.csv", "chsh.csv"))
        mdiq.write_counts(make_counts(), path)
        waiting_time("-m", "mdiq", "simulate", "-o", chsh, "--experiment", "bell")
        baseline = min(time_to_first("negativity at least", chsh, "--level", "3") for _ in range(2))
        seconds = time_to_first(beginning, path, "-m", measure)
    return seconds, f"{seconds / baseline:.1f} times CHSH at level 3"


def four_qubits(*, all_settings):
    counts = partial(ghz_counts, 4, all_settings=all_settings)
    return against_chsh(counts, "genuine-negativity", "genuine")


CASES = {
    "negativity of a 16x16 state, first call at that size": partial(negativity, 16),
    "negativity of a 32x32 state, first call at that size": partial(negativity, 32),
    "certify genuine negativity, GHZ, 64 outcomes": genuine_negativity,
    "listing the plugins, whole process": partial(start_up, "-c", "import mdiq; mdiq.plugins()"),
    "`mdiq certify` on qubits, whole process": certify_command,
    "black boxes: steering, three settings, whole process": partial(
        certify_command, "--experiment", "steering"
    ),
    "black boxes: CHSH at level 3, whole process": partial(certify_command, "--experiment", "bell"),
    "genuine negativity of four qubits, two settings, whole process": partial(
        four_qubits, all_settings=False
    ),
    "genuine negativity of four qubits, 81 settings, whole process": partial(four_qubits, all_settings=True),
    "two bases in dimension 11, until the named witness is offered": partial(
        against_chsh, partial(two_bases_counts, 11), "negativity", "This may take"
    ),
}


def main(picks):
    print("| case | time | against |\n|---|---|---|")
    for name, case in CASES.items():
        if not picks or any(pick in name for pick in picks):
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                seconds, comparison = pool.submit(case).result()
            print(f"| {name} | {seconds:.3g} s | {comparison} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
