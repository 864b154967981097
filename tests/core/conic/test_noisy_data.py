"""On counts, a first-order solver is not left to seek digits that are only noise."""

import numpy as np
import pytest
from scipy import sparse

import mdiq
from mdiq._search.solving.runner import Runner
from mdiq.plugin import Block, BlockKind, ConicProblem, ConicSolution, Status
from mdiq_plugins.solvers.scs import SCS
from support.large import ghz_counts


def least_mean(variables):
    """The least mean of numbers that are each at least 1. The dual point is the cost."""
    matrix = sparse.csc_array(sparse.identity(variables))
    blocks = (Block(BlockKind.NONNEGATIVE, variables),)
    return ConicProblem(np.full(variables, 1 / variables), matrix, -np.ones((1, variables)), blocks)


@pytest.fixture
def attempts(monkeypatch):
    """The settings with which SCS is called. With few iterations it stops short, by the gap in `attempts.gap`."""

    class Attempts(list):
        gap = 0.0

    made = Attempts()

    def solve(self, problem):
        made.append((self.tolerance, self.max_iterations))
        gap = made.gap if self.max_iterations < SCS.max_iterations else 0.0
        status = Status.INACCURATE if gap else Status.OPTIMAL
        return [ConicSolution(status, np.full(len(problem.cost), 1 + gap), problem.cost)]

    monkeypatch.setattr(SCS, "solve", solve)
    return made


def test_exact_data_small_problems_and_a_named_solver_keep_their_settings(attempts):
    Runner().solve([least_mean(700)])
    Runner().for_counts(100).solve([least_mean(10)])
    Runner("scs").for_counts(100).solve([least_mean(700)])
    assert attempts == [(SCS.tolerance, SCS.max_iterations)] * 3


def test_the_tolerance_falls_as_the_counting_noise_does(attempts):
    for events in (1e6, 1e8, np.inf):
        Runner().for_counts(events).solve([least_mean(700)])
    few, many, unlimited = (tolerance for tolerance, _ in attempts)
    assert few == pytest.approx(10 * many)
    assert unlimited == SCS.tolerance


@pytest.mark.parametrize(("gap", "kept"), [(1e-4, True), (1e-2, False)])
def test_a_short_attempt_is_kept_only_if_it_is_close(attempts, gap, kept):
    attempts.gap = gap
    runner = Runner().for_counts(1e10)
    points = runner.solve([least_mean(700)])
    assert len(attempts) == (1 if kept else 2)
    assert points.primals.mean() == pytest.approx(1 + gap if kept else 1)
    assert not runner.notes


@pytest.mark.parametrize("all_settings", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_genuine_negativity_of_four_qubits(all_settings):
    # With white noise, it is the fidelity less 1/2.
    truth = 0.9 + 0.1 / 16 - 0.5
    counts = ghz_counts(4, all_settings=all_settings)
    result = mdiq.certify(counts, "genuine-negativity", training_fraction=0.3)
    assert truth - 0.12 < result.lower_bound < truth
    assert result.solver == "scs"
