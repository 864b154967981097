"""Time mdiq against the baselines, and print a Markdown table. Arguments pick cases by part of their name.

Each case runs in a process of its own, so that the peak memory is its own. mdiq's time is the median of warm
calls, each on a new random complex state, with its witness checked. The baselines solve the last of them.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from statistics import median

import numpy as np
from scipy.linalg import expm

import mdiq
from mdiq import simulation


@dataclass(frozen=True)
class Case:
    name: str
    target: str
    measure: str = "negativity"
    dimension: int = 2
    missing_pairs: bool = False
    imperfect: bool = False
    certify: bool = False
    level: int = 1
    repeats: int = 21


CASES = [
    # As in a laboratory, no two outcomes of these are alike.
    Case("generalized robustness, imperfect, 2x2", "100x A", "generalized-robustness", imperfect=True),
    Case(
        "generalized robustness, imperfect, 3x3",
        "100x A",
        "generalized-robustness",
        3,
        imperfect=True,
        repeats=7,
    ),
    Case("negativity, missing pairs, 2x2", "100x A", missing_pairs=True),
    Case("negativity, missing pairs, 3x3", "100x A", dimension=3, missing_pairs=True, repeats=5),
    Case("negativity, 2x2", "150x A", repeats=101),
    Case("negativity, 3x3", "400x A", dimension=3),
    Case("generalized robustness, 2x2", "30x A", "generalized-robustness"),
    Case("generalized robustness, 3x3", "30x A", "generalized-robustness", 3, repeats=7),
    Case("absolute robustness, 2x2", "20x A", "absolute-robustness"),
    Case("absolute robustness, 3x3", "20x A", "absolute-robustness", 3, repeats=7),
    Case("DUB, 2x2", "20x A", "distillable-upper-bound"),
    Case("DUB, 3x3", "20x A", "distillable-upper-bound", 3, repeats=7),
    Case("certify negativity, 2x2", "10x A", certify=True),
    Case("certify negativity, 3x3", "10x A", dimension=3, certify=True, repeats=7),
    Case("negativity, 6x6", "6 eigh", dimension=6, repeats=5),
    Case("negativity, 8x8", "3 GB", dimension=8, repeats=1),
    Case("DPS level 3, Horodecki", "300x toqito", "generalized-robustness", 3, level=3, repeats=3),
    Case("DPS level 4, Horodecki", "1 GB", "generalized-robustness", 3, level=4, repeats=1),
]


def random_state(side, rng):
    """A random complex pure state, mixed with a fifth of a random state of full rank."""
    parts = [rng.normal(size=(side, rank)) + 1j * rng.normal(size=(side, rank)) for rank in (1, side)]
    pure, mixed = (part @ part.conj().T / np.vdot(part, part).real for part in parts)
    return 0.8 * pure + 0.2 * mixed


def horodecki_state(t=3.5):
    shifted = np.diag([0, 1, 0, 0, 0, 1, 1, 0, 0]) / 3
    swapped = np.diag([0, 0, 1, 1, 0, 0, 0, 1, 0]) / 3
    return (2 * simulation.isotropic_state(3) + t * shifted + (5 - t) * swapped) / 7


def imperfect_measurement(dimension, rng):
    """A Bell measurement after a small random unitary, so that no two outcomes are alike."""
    unitary = expm(0.5j * random_state(dimension**2, rng))
    return unitary @ simulation.bell_measurement(dimension) @ unitary.conj().T


def experiment(case, rng):
    scenario = mdiq.Scenario("pauli" if case.dimension == 2 else f"complete{case.dimension}")
    state = random_state(case.dimension**2, rng)
    measurements = [imperfect_measurement(case.dimension, rng) for _ in "AB"] if case.imperfect else None
    table = simulation.probabilities(scenario, state, measurements)
    if case.missing_pairs and case.dimension == 2:
        # Leaving out x against y, both ways, leaves two correlations unknown.
        table[:, :, :2, 2:4] = table[:, :, 2:4, :2] = np.nan
    elif case.missing_pairs:
        table[:, :, range(9), np.roll(range(9), 4)] = np.nan
    return scenario, table


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def run_mdiq(case):
    rng, runs, data = np.random.default_rng(0), [], None
    for _ in range(1 + case.repeats):
        if case.level > 1:
            options = {"separable": f"dps{case.level}"}
            runs.append(timed(mdiq.entanglement, horodecki_state(), (3, 3), case.measure, **options))
            continue
        data = experiment(case, rng)
        if case.certify:
            runs.append(
                timed(
                    lambda counts: mdiq.certify(counts).lower_bound, simulation.sample_counts(*data, 10_000)
                )
            )
        else:
            runs.append(timed(lambda *data: mdiq.quantify(*data, case.measure).lower_bound, *data))
    return runs[0][0], median(seconds for seconds, _ in runs[1:]), runs[-1][1], data


def compare(case, seconds, value, data):
    """What the alternatives take, as text."""
    if case.level > 1:
        return f"value {value:.6f}"
    if case.dimension > 3:
        rng, side = np.random.default_rng(0), case.dimension**2
        elements = np.array([random_state(side, rng) for _ in range(side**2)])
        eigh = min(timed(np.linalg.eigh, elements)[0] for _ in range(2))
        return f"{seconds / eigh:.1f} times one batched `eigh` ({eigh:.2g} s)"

    import baselines

    models = {"A": baselines.one_cvxpy_model, "B": baselines.reused_cvxpy_model}
    if case.dimension == 2:
        models["C"] = baselines.one_picos_model
    # The first call of CVXPY pays for its own imports.
    baselines.reused_cvxpy_model(*data, case.measure)
    figures = []
    for name, model in models.items():
        runs = [timed(model, *data, case.measure) for _ in range(3 if case.dimension == 2 else 1)]
        if not case.certify and abs(runs[0][1] - value) > 1e-4:
            raise AssertionError(f"{case.name}: baseline {name} gives {runs[0][1]}, and mdiq {value}")
        took = median(run[0] for run in runs)
        figures.append(f"{took / seconds:.0f}x {name} ({took:.2g} s)")
    return ", ".join(figures)


def table_row(case):
    warnings.simplefilter("ignore")
    first, seconds, value, data = run_mdiq(case)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    cells = case.name, f"{seconds * 1e3:.4g} ms", f"{first:.2g} s", f"{gigabytes:.2f} GB"
    return f"| {' | '.join(cells)} | {compare(case, seconds, value, data)} | {case.target} |"


def main(picks):
    print("| case | warm call | first call | peak memory | against | target |\n|---|---|---|---|---|---|")
    for case in CASES:
        if not picks or any(pick in case.name for pick in picks):
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                print(pool.submit(table_row, case).result(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
