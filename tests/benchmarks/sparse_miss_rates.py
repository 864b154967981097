"""How often the families for sparse counts exceed the truth, on simulated states at which they are tight.

The argument is the runs a case.
It fails if a miss rate is above what the confidence allows by more than chance explains.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import stim
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))

import mdiq
from support import sparse

CONFIDENCES = (0.99, 0.8)
LINE = "graph:edges=line"
QUBITS = 20
GHZ_METHODS = ("two-settings", "parity", "stabilizers")
LARGE_RUNS = 15


@dataclass(frozen=True)
class Case:
    witness: str
    setup: str
    truth: float
    counts: Callable


def listed(witness, method, seed):
    number = 50 if method == "stabilizers" else None
    return mdiq.settings(witness, qubits=QUBITS, method=method, number=number, seed=seed)


def dephased(method, phase, seed):
    return sparse.NoisyGHZ(QUBITS, 0.8, phase=phase).counts(listed("ghz", method, seed), 4000, seed)


def two_halves(seed):
    return sparse.stim_counts(
        sparse.ghz_circuit(10, 10), listed("ghz", "stabilizers", seed), 40, seed, in_z=2000
    )


def line_with_one_fault(seed):
    """A phase flip on one of the first two qubits, so that the two colours never fail together."""
    fault = stim.Circuit("E(0.1) Z0\nELSE_CORRELATED_ERROR(0.1111111111) Z1")
    circuit = sparse.graph_circuit(QUBITS, sparse.line(QUBITS)) + fault
    return sparse.stim_counts(circuit, listed(LINE, "colouring", seed), 2000, seed)


def depolarised_line(seed):
    return sparse.stim_counts(sparse.noisy_line(QUBITS, 0.8), listed(LINE, "stabilizers", seed), 80, seed)


def dephased_qudits(seed):
    """Phase errors leave the standard basis alone. The fidelity is 0.8, and the hashing bound is exact."""
    fourier = (0.8 * np.eye(31) + 0.2 / 30 * (1 - np.eye(31))) / 31
    return sparse.drawn_matrices([np.eye(31) / 31, fourier], 2000, seed)


def rank_three(seed):
    ket = np.diag(np.arange(7) < 3).ravel() / 3**0.5
    tables = [sparse.coincidences(np.outer(ket, ket), basis) for basis in sparse.unbiased_bases(7, 2)]
    return sparse.drawn_matrices(tables, 2000, seed)


HASHING = np.log2(31) - stats.entropy([0.8, *[0.2 / 30] * 30], base=2)
CASES = [
    Case("unbiased-bases", "d = 31, dephased", 0.8, dephased_qudits),
    Case("unbiased-bases:fourier=++", "d = 7, Schmidt rank 3", 3 / 7, rank_three),
    Case("unbiased-bases:distillable=true", "d = 31, dephased", HASHING, dephased_qudits),
    Case("ghz", "two settings, dephased", 0.8, partial(dephased, "two-settings", 0.0)),
    Case("ghz", "parity, dephased", 0.8, partial(dephased, "parity", 1.0)),
    Case("ghz", "50 stabilizers, dephased", 0.8, partial(dephased, "stabilizers", 0.0)),
    Case("ghz", "50 stabilizers, two separate halves", 0.5, two_halves),
    Case(LINE, "colouring, one phase flip", 0.8, line_with_one_fault),
    Case(LINE, "50 stabilizers, depolarised", 0.8, depolarised_line),
]


def bounds(case, seed):
    """The bound at each confidence, and the first one's margin."""
    counts = mdiq.SparseCounts(case.counts(seed))
    found = [mdiq.evaluate(case.witness, counts, confidence=level, seed=seed) for level in CONFIDENCES]
    lower = [np.inf if result.lower_bound is None else result.lower_bound for result in found]
    return [*lower, (found[0].estimate - lower[0]) / found[0].standard_error]


def large_qudits(dimension, events, fidelity, seed):
    return sparse.drawn_matrices([sparse.isotropic_matrix(dimension, fidelity)] * 2, events, seed)


def large_ghz(method, seed):
    settings = mdiq.settings("ghz", qubits=120, method=method, seed=seed)
    return sparse.NoisyGHZ(120, 0.56, population=0.89).counts(settings, 20_000, seed)


def large_line(seed):
    settings = mdiq.settings(LINE, qubits=120, method="stabilizers", number=1000, seed=seed)
    return sparse.stim_counts(sparse.noisy_line(120, 0.562), settings, 20, seed)


LARGE = [
    Case("unbiased-bases", "d = 31, two bases of 10,000 events", 0.9, partial(large_qudits, 31, 1e4, 0.9)),
    Case(
        "unbiased-bases", "d = 1,021, two bases of 1e6 events", 0.828, partial(large_qudits, 1021, 1e6, 0.828)
    ),
    *(
        Case("ghz", f"120 qubits, 20,000 shots, `{method}`", 0.56, partial(large_ghz, method))
        for method in GHZ_METHODS
    ),
    Case(LINE, "120 qubits, 1,000 stabilizers of 20 shots", 0.562, large_line),
]


def print_large():
    print("\n| witness | counts | true fidelity | at least | Schmidt number |\n" + "|---" * 5 + "|")
    for case in LARGE:
        tables = (mdiq.SparseCounts(case.counts(seed)) for seed in range(LARGE_RUNS))
        found = sorted(
            (mdiq.evaluate(case.witness, counts) for counts in tables), key=lambda each: each.lower_bound
        )
        median = found[LARGE_RUNS // 2]
        figures = f"{case.truth:g} | {median.lower_bound:.3f} | {median.schmidt_number or ''}"
        print(f"| `{case.witness}` | {case.setup} | {figures} |", flush=True)


def main(runs):
    print("| witness | state and settings | truth | median | margin | misses at 99% | at 80% |")
    print("|---" * 7 + "|")
    too_many = False
    for case in CASES:
        found = np.array([bounds(case, seed) for seed in range(runs)])
        misses = (found[:, :2] > case.truth).sum(axis=0)
        too_many |= bool(np.any(stats.binom.sf(misses - 1, runs, 1 - np.array(CONFIDENCES)) < 1e-3))
        median, _, margin = np.median(found, axis=0)
        figures = f"{median:.4f} | {margin:.2f} | {misses[0] / runs:.1%} | {misses[1] / runs:.1%}"
        print(f"| `{case.witness}` | {case.setup} | {case.truth:.4g} | {figures} |", flush=True)
    print_large()
    return too_many


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 500))
