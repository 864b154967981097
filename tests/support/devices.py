"""Simulated separable sources that drift or remember, one trial at a time."""

import numpy as np

import mdiq
from mdiq import simulation
from mdiq._counts.counts import with_event_log
from support import states
from support.experiments import PAULI


def bell_diagonal(correlations):
    """The state with these correlations along x, y and z. It is separable if their sizes sum to at most 1."""
    return (
        np.eye(4) + sum(c * np.kron(p, p.conj()) for c, p in zip(correlations, states.PAULI, strict=True))
    ) / 4


# Each is perfectly correlated along one axis. Their mean is the Werner state on the edge.
CORNERS = np.array([simulation.probabilities(PAULI, bell_diagonal(axis)) for axis in np.eye(3)])


def logged(cells, trials="complete", scenario=PAULI, outcomes=(4, 4)):
    """Counts from flat indices into the table, in their order."""
    shape = (*outcomes, *scenario.shape)
    table = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
    return with_event_log(mdiq.Counts(scenario, table, trials), np.array(cells))


def draw_cells(tables, which, settings, rng):
    """One outcome for each trial, from the table that `which` names, at its flat setting."""
    flat = tables.reshape(len(tables), -1, tables[0, 0, 0].size)
    outcomes = (flat.cumsum(axis=1)[which, :, settings] < rng.random((len(settings), 1))).sum(axis=1)
    return np.minimum(outcomes, flat.shape[1] - 1) * flat.shape[2] + settings


def drifting_log(trials, seed, *, in_turn=False):
    """The correlated axis moves from x to y to z. The settings are random, or go basis by basis with it."""
    rng = np.random.default_rng(seed)
    settings = rng.integers(36, size=trials)
    return draw_cells(
        CORNERS, 3 * np.arange(trials) // trials, np.sort(settings) if in_turn else settings, rng
    )


def remembering_log(trials, seed):
    """The source correlates the axis that has been tried least, which is the best guess if settings are balanced."""
    rng = np.random.default_rng(seed)
    settings = rng.integers(36, size=trials)
    first, second = np.divmod(settings, 6)
    tried = (first // 2 == second // 2)[:, None] * np.eye(3)[first // 2]
    return draw_cells(CORNERS, np.argmin(tried.cumsum(axis=0) - tried, axis=1), settings, rng)


def quitting_log(trials, seed):
    """Conclusive events of a source that falls silent as soon as luck has made it look entangled."""
    rng = np.random.default_rng(seed)
    edge = CORNERS.mean(axis=0)
    cells = draw_cells(edge[None], np.zeros(trials, dtype=int), rng.integers(36, size=trials), rng)
    scores = (simulation.probabilities(PAULI, simulation.werner_state(1)) - 1 / 16).ravel()
    walk = np.cumsum(scores[cells] - np.vdot(scores, edge) / 36)
    luck = walk / np.sqrt(np.arange(1, trials + 1))
    return cells[: trials // 10 + np.argmax(luck[trials // 10 :]) + 1]
