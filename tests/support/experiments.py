"""Simulated experiments that several test files share."""

import numpy as np

import mdiq
from mdiq import simulation
from support.formulas import effective_table
from support.states import bloch, projector, random_inputs, rotated, schmidt_state, werner, with_white_noise

PAPER_MEASURES = (
    "negativity",
    "random-robustness",
    "absolute-robustness",
    "generalized-robustness",
    "distillable-upper-bound",
)
SEMIDEFINITE_MEASURES = (*PAPER_MEASURES, "entanglement-weight", "kappa-entanglement")
MEASURES = (*SEMIDEFINITE_MEASURES, "log-negativity", "genuine-negativity", "relative-entropy")
CONVEX_ROOFS = ("concurrence", "entanglement-of-formation", "tangle")
MODELS = ("multinomial", "poisson")

PAULI = mdiq.Scenario("pauli")
BB84 = mdiq.Scenario("bb84")
FOUR_STATES = mdiq.Scenario(["0", "1", "+", "+i"])
QUBIT_QUTRIT = mdiq.Scenario("tetrahedron", "mub3")
INCOMPLETE = mdiq.Scenario("tetrahedron", random_inputs(3, 8, seed=1))
SAME_BASIS = np.kron(np.eye(3), np.ones((2, 2))).astype(bool)

QUBIT_QUTRIT_STATE = rotated(with_white_noise(schmidt_state([0.8, 0.6], (2, 3)), 0.9), (2, 3))


def werner_table(visibility, scenario=PAULI):
    return simulation.probabilities(scenario, werner(visibility))


def werner_counts(visibility, trials, model="multinomial", seed=0, scenario=PAULI):
    table = werner_table(visibility, scenario)
    return simulation.sample_counts(scenario, table, trials, model=model, seed=seed)


def partial_bell_table(scenario, state=QUBIT_QUTRIT_STATE):
    """Two outcomes a side, which keeps the independent models small."""
    return simulation.probabilities(
        scenario, state, [*map(simulation.partial_bell_measurement, scenario.dims)]
    )


def only_pairs(table, measured):
    return np.where(measured, table, np.nan)


def fair_sampling_trap():
    """Two product outcomes whose rates depend on the inputs."""
    elements = np.array([[projector([1, 0, 0, 0]), projector([1, 1, 1, 1])]]) / 2
    return FOUR_STATES, effective_table(FOUR_STATES, elements)


def narrow_inputs_trap():
    """Inputs within 30 degrees of |0>, and the singlet as the only outcome, which they seldom trigger."""
    angles = 2 * np.pi * np.arange(3) / 3
    ring = [bloch([np.cos(angle) / 2, np.sin(angle) / 2, np.sqrt(3) / 2]) for angle in angles]
    scenario = mdiq.Scenario([bloch([0, 0, 1]), *ring])
    return scenario, effective_table(scenario, projector([0, 1, -1, 0])[None, None])
