"""The moment matrix whose probabilities are nearest to observed frequencies, by Newton's method.

This is the barrier method of Boyd and Vandenberghe, Convex Optimization (2004). For the design matrix A and mu -> 0,

    minimise sum_c loss((A X)_c, f_c) - mu ln det X   over   X in the subspace,   for frequencies f_c in the cells c.

A photonic Bell test has outcomes ten thousand times rarer than others, and a moment matrix as ill-conditioned.
First-order steps crawl there, and Newton's do not depend on scale.
"""

import numpy as np

from mdiq._arrays import TINY, Array
from mdiq._hermitian import pack, unpack
from mdiq._memory import require_memory
from mdiq._model.design import Design

# The weight falls by this factor whenever the squared Newton decrement is below `_CENTRED`.
_FALL = 10.0
_CENTRED = 0.25
_MOST_STEPS = 300
# A smaller weight is lost in rounding.
_LEAST_WEIGHT = 1e-13
# A complex entry of each variable's matrix, in the copies that a step makes.
_BYTES_PER_ENTRY = 80.0
# The steps that are tried, as shares of the longest. That stops short of the cone's edge.
_SHARES = np.geomspace(1e-4, 1, 100)
_SHORT_OF_EDGE = 0.99
# Without moment matrices, these many events are added to every cell in turn. Each fit ends at this squared decrement.
_ADDED_EVENTS = (1.0, 0.1, 0.01, 0.001)
_SETTLED = 1e-10


def nearest_moments(
    design: Design, observed: Array, weights: Array, tolerance: float, *, likelihood: bool
) -> Array:
    """For one row of mean about one. The loss is the divergence or the squared distance; `tolerance` is relative."""
    assert design.space is not None
    require_memory(
        _BYTES_PER_ENTRY * design.space.dimension * float(design.side) ** 2,
        f"fitting moment matrices of side {design.side}",
        "Merge outcomes or leave out settings",
    )
    basis = design.basis
    real = design.space.real
    matrix = np.eye(design.count) @ design.matrix @ basis
    directions = unpack(basis.T.toarray())
    directions = directions.real if real else directions
    x = design.space.centre @ basis / design.white.mean()
    weight = 1.0
    last = max(design.count * tolerance**2 / design.side, _LEAST_WEIGHT)

    def slopes(rows: Array) -> Array:
        return weights * (1 - observed / np.maximum(rows, TINY) if likelihood else rows - observed)

    for _ in range(_MOST_STEPS):
        rows = matrix @ x
        values, vectors = np.linalg.eigh(np.tensordot(x, directions, 1))
        if values[0] <= 0:
            break
        whitened = (vectors / np.sqrt(values)).conj().T @ directions @ (vectors / np.sqrt(values))
        packed = pack(whitened, real=real)
        roots = np.sqrt(weights / weight)
        if likelihood:
            roots = roots * np.sqrt(observed) / np.maximum(rows, TINY)
        gradient = slopes(rows) @ matrix / weight - np.einsum("kii->k", whitened).real
        # The Hessian is R^T R. Forming it would square a condition that is already large.
        factor = np.asarray(np.linalg.qr(np.vstack([roots[:, None] * matrix, packed.T]), mode="r"))
        half = np.linalg.solve(factor.T, gradient)
        move = -np.linalg.solve(factor, half)
        changes = np.linalg.eigvalsh(np.tensordot(move, whitened, 1))
        steps = _SHARES[:, None] * _SHORT_OF_EDGE / max(-changes[0], _SHORT_OF_EDGE / 2)
        descents = slopes(rows + steps * (matrix @ move)) @ (matrix @ move) / weight
        falling = descents - (changes / (1 + steps * changes)).sum(axis=1) < 0
        x = x + steps[falling].max(initial=0) * move
        if half @ half < _CENTRED or not falling.any():
            if weight <= last:
                break
            weight = max(weight / _FALL, last)
    return np.asarray(basis @ x)


def most_likely_rows(design: Design, events: Array, exposure: Array) -> Array:
    """The likeliest positive rows of any operators, positive or not. Of black boxes, that asks only no-signalling.

    Here the barrier is that of the cells themselves, which is the same as adding a few events to each.
    """
    assert design.space is not None
    centre = (design.space.centre[None] @ design.matrix.T)[0]
    existing = centre > _LEAST_WEIGHT * centre.max()
    span = (np.eye(design.rank) @ design.left.T).T[existing] * exposure[existing, None]
    rows = np.zeros_like(events)
    for row in np.flatnonzero(events.any(axis=1)):
        means = (centre * exposure)[existing] * events[row].sum() / (centre @ exposure)
        for added in _ADDED_EVENTS:
            counts = events[row, existing] + added
            for _ in range(_MOST_STEPS):
                roots = np.sqrt(counts) / means
                move = span @ np.linalg.lstsq(roots[:, None] * span, (counts / means - 1) / roots)[0]
                if (counts / means - 1) @ move < _SETTLED:
                    break
                steps = _SHARES * min(1, _SHORT_OF_EDGE / max((-move / means).max(), TINY))
                rising = (counts / (means + steps[:, None] * move) - 1) @ move > 0
                means = means + steps[rising].max(initial=steps[0]) * move
        rows[row, existing] = means / exposure[existing]
    return rows
