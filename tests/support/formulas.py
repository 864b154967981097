"""Quantum mechanics written out with NumPy alone, to hold mdiq against."""

from itertools import product

import numpy as np

from support.convex_roofs import formation
from support.states import kron


def transposed(rho, dims, parties=(0,)):
    tensor = np.reshape(rho, (*dims, *dims))
    for party in parties:
        tensor = tensor.swapaxes(party, len(dims) + party)
    return tensor.reshape(rho.shape)


def negativity(rho, dims, side=(0,)):
    values = np.linalg.eigvalsh(transposed(rho, dims, side))
    return -values[values < 0].sum()


def isotropic_relative_entropy(dimension, fidelity):
    binary_entropy = -sum(p * np.log2(p) for p in (fidelity, 1 - fidelity) if p)
    return np.log2(dimension) - (1 - fidelity) * np.log2(dimension - 1) - binary_entropy


def werner_value(measure, visibility):
    """Each measure of a two-qubit Werner state, on its reported scale."""
    n = max(0, (3 * visibility - 1) / 4)
    if measure == "relative-entropy":
        return isotropic_relative_entropy(2, n + 1 / 2)
    if measure == "entanglement-of-formation":
        return formation(2 * n)
    if measure == "tangle":
        return (2 * n) ** 2
    if measure == "schmidt-robustness":
        return 0.0
    if measure in ("distillable-upper-bound", "log-negativity", "kappa-entanglement"):
        return np.log2(1 + 2 * n)
    return n * {"negativity": 1, "genuine-negativity": 1, "random-robustness": 4}.get(measure, 2)


def input_products(scenario):
    """The joint inputs, indexed `[x, y, row, column]`."""
    joint = np.array([kron(*states) for states in product(*scenario.inputs)])
    return joint.reshape(*scenario.shape, *joint.shape[1:])


def effective_table(scenario, elements):
    """P[a, b, x, y] of a joint measurement `[a, b, row, column]` on the inputs."""
    return np.tensordot(elements, input_products(scenario), axes=([-2, -1], [-1, -2])).real


def born_table(scenario, rho, measurements):
    """The Born rule, one cell at a time. Each element acts on its party's input and then on its share."""
    parties = len(measurements)
    shares = [len(povm[0]) // d for povm, d in zip(measurements, scenario.dims, strict=True)]
    factors = [*scenario.dims, *shares]
    order = [axis for party in range(parties) for axis in (party, parties + party)]
    table = np.empty((*map(len, measurements), *scenario.shape))
    for inputs in np.ndindex(scenario.shape):
        whole = kron(*(states[x] for states, x in zip(scenario.inputs, inputs, strict=True)), rho)
        by_party = whole.reshape(factors * 2).transpose(*order, *(axis + 2 * parties for axis in order))
        for outcomes in np.ndindex(table.shape[:parties]):
            element = kron(*(povm[a] for povm, a in zip(measurements, outcomes, strict=True)))
            table[outcomes + inputs] = np.vdot(element, by_party.reshape(whole.shape)).real
    return table
