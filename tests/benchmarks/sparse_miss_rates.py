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
    return too_many


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 500))
