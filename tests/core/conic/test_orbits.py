"""Outcomes that differ by local Weyl operators share a solve, and lose nothing by it."""

import numpy as np
import pytest

import mdiq
from mdiq import simulation
from mdiq.plugin import Cone
from mdiq_plugins.solvers.scs import SCS
from support import states
from support.formulas import negativity
from support.solvers import SolvedNegativity

AMPLITUDES = np.array([0.8, 0.48, 0.36])


class Counting(SCS):
    sides = 0

    def solve(self, problem):
        self.sides += len(problem.offsets)
        return super().solve(problem)


def solved(scenario, table, measure):
    solver = Counting()
    solver.releases_gil = False
    return mdiq.quantify(scenario, table, measure, solver=solver).lower_bound, solver.sides


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 3)])
@pytest.mark.parametrize("measure", ["generalized-robustness", "absolute-robustness"])
def test_bell_measurements_take_one_solve(measure, dims):
    amplitudes = AMPLITUDES[: min(dims)] / np.linalg.norm(AMPLITUDES[: min(dims)])
    scenario = mdiq.Scenario(*(f"complete{dimension}" for dimension in dims))
    table = simulation.probabilities(scenario, states.rotated(states.schmidt_state(amplitudes, dims), dims))
    value, solves = solved(scenario, table, measure)
    # Vidal and Tarrach's robustness of a ket.
    assert value == pytest.approx(amplitudes.sum() ** 2 - 1, abs=1e-5)
    assert solves == 1


def test_only_outcomes_of_one_orbit_share():
    # B's two outcomes have unequal visibilities, and A's four are alike.
    scenario, state = mdiq.Scenario("pauli"), states.random_state(4, 1, rank=1)
    bell = simulation.bell_measurement()
    noisy = [0.9 * bell[0] + 0.025 * np.eye(4), 0.8 * bell[1] + 0.05 * np.eye(4)]
    table = simulation.probabilities(scenario, state, [bell, [*noisy, np.eye(4) - sum(noisy)]])[:, :2]
    reduced = np.kron(np.einsum("ikjk->ij", state.reshape(2, 2, 2, 2)), np.eye(2) / 2)
    expected = sum(negativity(v * state + (1 - v) * reduced, (2, 2)) for v in (0.9, 0.8)) / 4
    assert solved(scenario, table, SolvedNegativity()) == (pytest.approx(expected, abs=1e-6), 2)


def test_a_cone_that_is_not_invariant_solves_every_outcome():
    weights = np.diag([1, 2, 3, 4.0])

    class Weighted(SolvedNegativity):
        axioms = frozenset()

        def cone(self, rho, dims, separable):
            plain = super().cone(rho, dims, separable)
            return Cone((plain.constraints[0].psd * weights).tr.real, plain.constraints)

    scenario = mdiq.Scenario("pauli")
    assert solved(scenario, simulation.probabilities(scenario, states.werner(0.9)), Weighted())[1] == 16
