"""Simulated counts of systems that strain the dense programs. The benchmarks use them too."""

import numpy as np

import mdiq
from mdiq import simulation


def two_bases_counts(dimension, visibility=0.9, trials=100_000):
    """An isotropic state, measured in the computational basis and in the Fourier basis."""
    fourier = np.fft.fft(np.eye(dimension)) / np.sqrt(dimension)
    analysers = [
        mdiq.Measurements({"Z": dict(enumerate(np.eye(dimension))), "X": dict(enumerate(basis))})
        for basis in (fourier, fourier.conj())
    ]
    matrix = visibility * np.eye(dimension) / dimension + (1 - visibility) / dimension**2
    table = np.where(np.eye(2, dtype=bool), matrix[:, :, None, None], np.nan)
    return simulation.sample_counts(mdiq.Scenario(*analysers), table, trials)


def ghz_counts(qubits, *, all_settings, visibility=0.9, trials=2000):
    """A GHZ state with white noise, measured in every Pauli setting, or only in X on all qubits and in Z on all."""
    scenario = mdiq.Scenario(*[mdiq.Measurements("pauli")] * qubits)
    state = visibility * simulation.ghz_state(qubits) + (1 - visibility) * np.eye(2**qubits) / 2**qubits
    measured = np.full(scenario.shape, all_settings)
    measured[(0,) * qubits] = measured[(2,) * qubits] = True
    table = np.where(measured, simulation.probabilities(scenario, state), np.nan)
    return simulation.sample_counts(scenario, table, trials)
