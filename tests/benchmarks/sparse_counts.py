"""From a large file of simulated sparse counts to a bound, against only parsing that file. Times are of the CPU.

Each time is the least of three, so start-up is left out.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import mdiq
from support import sparse

QUBITS = 120
SHOTS = 10**6
SIDE = 1021
REPEATS = 3
LINE = "graph:edges=line"
METHODS = {"ghz": ("two-settings", "parity", "stabilizers"), LINE: ("colouring", "stabilizers")}


def shots(witness, method, number):
    settings = mdiq.settings(witness, qubits=QUBITS, method=method, seed=0)
    if witness == "ghz":
        recorded = sparse.NoisyGHZ(QUBITS, 0.56, population=0.89).counts(settings, number)
    else:
        recorded = sparse.stim_counts(sparse.noisy_line(QUBITS, 0.56), settings, number // len(settings))
    return {setting: dict(Counter(strings)) for setting, strings in recorded.items()}


def seconds(*jobs):
    """The least time of each job, taken in turn."""
    times = np.empty((REPEATS, len(jobs)))
    for repeat, place in np.ndindex(times.shape):
        start = time.process_time()
        jobs[place]()
        times[repeat, place] = time.process_time() - start
    return times.min(axis=0)


def against(parse, witness, path):
    def certify():
        assert mdiq.evaluate(witness, mdiq.read_counts(path, sparse=True)).lower_bound > 0.3

    return seconds(parse, certify)


def of_shots(folder, witness, method, number):
    path = folder / "shots.json"
    path.write_text(json.dumps(shots(witness, method, number)))

    def parse():
        with path.open() as stream:
            json.load(stream)

    return against(parse, witness, path)


def of_matrices(folder, witness, events):
    folder = folder / "matrices"
    folder.mkdir(exist_ok=True)
    table = sparse.isotropic_matrix(SIDE, 0.828)
    for name, matrix in sparse.drawn_matrices([table * each for each in events], 1).items():
        np.savetxt(folder / f"{name}.txt", matrix, fmt="%d")
    return against(lambda: [np.loadtxt(path) for path in folder.iterdir()], witness, folder)


def start_up(folder):
    """The whole command, on a few shots."""
    path = folder / "few.json"
    path.write_text(json.dumps(shots("ghz", "two-settings", 1000)))
    before = os.times()
    for _ in range(REPEATS):
        subprocess.run(
            [sys.executable, "-m", "mdiq", "certify", path, "--witness", "ghz"],
            check=True,
            capture_output=True,
        )
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    ) / REPEATS


def main(folder):
    start = start_up(folder)
    print(f"Start-up takes {start:.2f} s. The last column is the growth from a tenth of the shots:")
    print("of the whole command, of mdiq without its start-up, and of parsing alone.\n")
    print("| witness | counts | parsing (s) | mdiq (s) | ratio | growth |")
    print("|---" * 6 + "|")
    for witness, methods in METHODS.items():
        for method in methods:
            less_parsing, less = of_shots(folder, witness, method, SHOTS // 10)
            parsing, whole = of_shots(folder, witness, method, SHOTS)
            growth = (
                f"{(start + whole) / (start + less):.1f}, {whole / less:.1f}, {parsing / less_parsing:.1f}"
            )
            figures = f"{parsing:.2f} | {whole:.2f} | {whole / parsing:.1f} | {growth}"
            print(f"| `{witness}` | {method} | {figures} |", flush=True)
    for witness, words, events in (
        ("unbiased-bases", "1e6 events in each basis", (1e6, 1e6)),
        ("unbiased-bases", "1e8 and 3e7 events", (1e8, 3e7)),
        ("unbiased-bases:distillable=true", "1e6 events in each basis", (1e6, 1e6)),
    ):
        parsing, whole = of_matrices(folder, witness, events)
        print(
            f"| `{witness}` | {words} | {parsing:.2f} | {whole:.2f} | {whole / parsing:.1f} | |", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
