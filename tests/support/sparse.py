"""Simulated sparse counts, from Stim, from density matrices and from formulas. None of it uses mdiq."""

from functools import reduce

import numpy as np
import stim


def as_strings(bits):
    digits = np.ascontiguousarray(bits, dtype=np.uint8) + np.uint8(ord("0"))
    return digits.view(f"S{digits.shape[1]}").ravel().astype(str).tolist()


def noisy(circuit, **noise):
    """The circuit, followed by each of Stim's channels on every qubit."""
    qubits = " ".join(map(str, range(circuit.num_qubits)))
    return circuit + stim.Circuit("\n".join(f"{name}({chance}) {qubits}" for name, chance in noise.items()))


def ghz_circuit(*sizes):
    """A separate GHZ state of each size."""
    circuit = stim.Circuit()
    for first, size in zip(np.cumsum([0, *sizes]).tolist(), sizes, strict=False):
        circuit.append("H", [first])
        circuit.append("CX", [qubit for other in range(1, size) for qubit in (first, first + other)])
    return circuit


def graph_circuit(qubits, edges):
    circuit = stim.Circuit()
    circuit.append("H", range(qubits))
    circuit.append("CZ", [qubit for edge in edges for qubit in edge])
    return circuit


def line(qubits):
    return [(vertex, vertex + 1) for vertex in range(qubits - 1)]


def measure(circuit, setting, shots, seed):
    """Stim's bit strings for a Pauli string, or for one letter. I is measured in Z."""
    letters = (setting * circuit.num_qubits if len(setting) == 1 else setting).replace("I", "Z")
    readout = stim.Circuit("\n".join(f"M{letter} {qubit}" for qubit, letter in enumerate(letters)))
    return as_strings((circuit + readout).compile_sampler(seed=seed).sample(shots))


def stim_counts(circuit, settings, shots, seed=0, in_z=None):
    seeds = np.random.default_rng(seed).integers(2**62, size=len(settings)).tolist()
    return {
        setting: measure(circuit, setting, in_z if setting == "Z" and in_z else shots, own)
        for setting, own in zip(settings, seeds, strict=True)
    }


def with_parity(qubits, mean, shots, rng):
    """Uniform bit strings, but for their parity, which has this mean."""
    bits = rng.integers(2, size=(shots, qubits), dtype=np.uint8)
    bits[:, 0] = (bits[:, 1:].sum(axis=1) + (rng.random(shots) > (1 + mean) / 2)) % 2
    return as_strings(bits)


class NoisyGHZ:
    """A GHZ state of some phase, whose qubits flip and dephase alike, to leave this fidelity and population."""

    def __init__(self, qubits, fidelity, population=1.0, phase=0.0):
        self.qubits, self.phase = qubits, phase
        self.flip = 1 - population ** (1 / qubits)
        self.coherence = 2 * fidelity / (population + self.flip**qubits) - 1
        self.circuit = noisy(
            ghz_circuit(qubits), X_ERROR=self.flip, Z_ERROR=(1 - self.coherence ** (1 / qubits)) / 2
        )

    def parity(self, angle):
        one_qubit = (1 - self.flip) * np.exp(1j * angle) + self.flip * np.exp(-1j * angle)
        return self.coherence * (one_qubit**self.qubits * np.exp(-1j * self.phase)).real

    def counts(self, settings, shots, seed=0):
        """Half of all the shots are in Z. Stim has no other angles than X and Y, so those take the formula."""
        each = shots // 2 // (len(settings) - 1)
        strings = [setting for setting in settings if isinstance(setting, str)]
        rng = np.random.default_rng([seed, 1])
        return stim_counts(self.circuit, strings, each, seed, in_z=shots // 2) | {
            angle: with_parity(self.qubits, self.parity(angle), each, rng)
            for angle in settings
            if not isinstance(angle, str)
        }


def noisy_line(qubits, fidelity):
    """A depolarised cluster state. Errors that form a stabilizer add about 2 (p/3)^2 to the fidelity."""
    return noisy(graph_circuit(qubits, line(qubits)), DEPOLARIZE1=1 - fidelity ** (1 / qubits))


def born(rho, setting):
    """The probability of each bit string, for a Pauli string, one letter or an angle."""
    qubits = len(rho).bit_length() - 1
    angles = [setting] * qubits
    if isinstance(setting, str):
        angles = [{"X": 0, "Y": np.pi / 2}.get(letter) for letter in setting * (qubits // len(setting))]
    bras = [
        np.eye(2) if t is None else np.array([[1, np.exp(-1j * t)], [1, -np.exp(-1j * t)]]) / 2**0.5
        for t in angles
    ]
    rotation = reduce(np.kron, bras)
    return np.maximum(np.einsum("ij,jk,ik->i", rotation, rho, rotation.conj()).real, 0)


def exact_counts(rho, settings, shots=10**12):
    """So many shots that only rounding is left of their noise."""
    qubits = len(rho).bit_length() - 1
    return {
        setting: {
            f"{index:0{qubits}b}": round(shots * chance) for index, chance in enumerate(born(rho, setting))
        }
        for setting in settings
    }


def unbiased_bases(dimension, number):
    """Rows are kets. The dimension must be an odd prime for more than two."""
    levels = np.arange(dimension)
    powers = [np.outer(levels, levels) + k * levels**2 for k in range(number - 1)]
    return [np.eye(dimension), *(np.exp(2j * np.pi * power / dimension) / dimension**0.5 for power in powers)]


def coincidences(rho, first, second=None):
    """The probabilities `[a, b]`, by default with B in the complex conjugate of A's basis."""
    kets = np.kron(first, first.conj() if second is None else second)
    return np.maximum(np.einsum("ij,jk,ik->i", kets.conj(), rho, kets).real, 0).reshape(len(first), -1)


def isotropic_matrix(dimension, fidelity):
    """The probabilities of an isotropic state, which are the same in every pair of conjugate bases."""
    visibility = (fidelity * dimension**2 - 1) / (dimension**2 - 1)
    return visibility * np.eye(dimension) / dimension + (1 - visibility) / dimension**2


def drawn_matrices(probabilities, events, seed=0):
    rng = np.random.default_rng(seed)
    return {f"basis {k}": rng.poisson(events * table) for k, table in enumerate(probabilities)}
