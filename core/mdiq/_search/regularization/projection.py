"""The positive operators whose probabilities are nearest to observed frequencies.

    minimise sum_c loss((A R)_c, f_c)   over   R >= 0,   for the design matrix A and the frequencies f_c in cells c.

This is equation 22 of Rosset, Martin, Verbanis, Lim and Thew, Phys. Rev. A 98, 052332 (2018).

All outcomes advance together, by the alternating direction method of multipliers (Boyd, Parikh, Chu, Peleato and
Eckstein, Found. Trends Mach. Learn. 3, 1 (2011)): one step fits the loss entry by entry, one is a batched
eigendecomposition, and one is linear. Whenever it stops, the operators are positive, so their probabilities are
consistent; only their distance depends on the tolerance. Moment matrices go to `barrier.py`.
"""

from collections.abc import Callable

import numpy as np

from mdiq._arrays import Array
from mdiq._hermitian import least_eigenvalues, packed_identity, positive_part
from mdiq._model.design import Design
from mdiq._progress import report_progress
from mdiq._search.regularization.barrier import nearest_moments

# The minimiser over p of step * loss(p, observed) + (p - near)**2 / 2, entry by entry.
Loss = Callable[[Array, Array, Array], Array]

# Over-relaxation, which must stay below 2, speeds the method up.
_RELAXATION = 1.7
# A check of convergence costs about as much as an iteration.
_CHECK_EVERY = 5
# Only operators on the edge of the cone need this many.
_MAX_ITERATIONS = 5000
# Rounding in an inverted operator's eigenvalues, for each unit of condition, and in a row of mean one.
_EIGENVALUE_ROUNDING, _ROW_ROUNDING = 1e-13, 1e-12


def squared_distance(near: Array, observed: Array, step: Array) -> Array:
    """The loss (p - f)**2 / 2."""
    return np.asarray((near + step * observed) / (1 + step))


def divergence(near: Array, observed: Array, step: Array) -> Array:
    """The loss f ln(f / p) - f + p: Kullback and Leibler's, extended to tables of any total."""
    half = (near - step) / 2
    return np.asarray(half + np.sqrt(half**2 + step * observed))


def project(
    design: Design,
    frequencies: Array,
    loss: Loss,
    *,
    weights: Array | None = None,
    tolerance: float | Array = 1e-9,
    sum_to_identity: bool = False,
    first_order: bool = False,
) -> Array:
    """One positive operator for each row. `weights` has one entry for each pair; `tolerance` is relative.

    `first_order` keeps moment matrices here, which is less accurate, and far quicker if they are large.
    """
    scales = np.maximum(frequencies.mean(axis=1, keepdims=True), 0)
    if sum_to_identity:
        scales[:] = 1 / len(frequencies)
    observed = frequencies / np.where(scales > 0, scales, np.inf)
    operators = design.invert(observed)
    step = np.ones(design.count) if weights is None else weights / weights.mean()
    tolerances = np.broadcast_to(tolerance, len(observed))
    if design.space is not None and not first_order:
        for row in np.flatnonzero(scales):
            operators[row] = nearest_moments(
                design, observed[row], step, tolerances[row], likelihood=loss is divergence
            )
        return np.asarray(operators * scales)

    # Where the linear fit is already positive and no loss could improve it, it is the answer.
    settled = least_eigenvalues(operators) >= -_EIGENVALUE_ROUNDING * design.condition
    if loss is not squared_distance or weights is not None:
        settled &= np.abs(design.dependent_part(observed)).max(axis=1) <= _ROW_ROUNDING
    moving = np.arange(len(observed)) if sum_to_identity else np.flatnonzero(~settled)
    if len(moving):
        start = operators[moving]
        operators[moving] = iterate(
            design, observed[moving], start, loss, step, tolerances[moving], sum_to_identity=sum_to_identity
        )
    if sum_to_identity:
        largest = -least_eigenvalues(-operators.mean(axis=0))
        scales /= max(1.0, design.side * float(largest))
    return np.asarray(operators * scales)


def iterate(
    design: Design,
    observed: Array,
    start: Array,
    loss: Loss,
    step: Array,
    tolerances: Array,
    *,
    sum_to_identity: bool = False,
    together: bool = False,
    definite: bool = True,
) -> Array:
    """The method itself, on rows of mean about one. `together` is for a loss that joins the rows.

    Unless `definite`, the operators need not be positive.
    """
    within_cone = positive_part if definite else np.copy
    singular = design.singular
    total = len(observed)
    stiffness = np.exp(2 * np.log(singular).mean())
    gain = singular / (singular**2 + stiffness)
    result = within_cone(start)
    moving = np.arange(total)
    # The whole state is these two: each is its side's point plus that side's scaled multiplier.
    near_cone, near_loss = result.copy(), result @ design.matrix.T
    for iteration in range(1, _MAX_ITERATIONS + 1):
        positive = within_cone(near_cone)
        fitted = loss(near_loss, observed, step)
        operators = design.within_space(2 * positive - near_cone)
        spanned = operators @ design.right
        correction = gain * ((2 * fitted - near_loss) @ design.left - singular * spanned)
        operators += correction @ design.right.T
        spanned += correction
        if sum_to_identity:
            excess = operators.mean(axis=0, keepdims=True) - packed_identity(design.side) / design.side
            operators -= excess
            spanned -= excess @ design.right
        cone_gap, loss_gap = operators - positive, (singular * spanned) @ design.left.T - fitted
        near_cone += _RELAXATION * cone_gap
        near_loss += _RELAXATION * loss_gap

        if iteration % _CHECK_EVERY and iteration < _MAX_ITERATIONS:
            continue
        result[moving] = positive
        squared_gap = stiffness * (cone_gap**2).sum(axis=1) + (loss_gap**2).sum(axis=1)
        unsettled = squared_gap > design.count * tolerances**2
        report_progress("regularising", total - int(unsettled.sum()), total)
        if not unsettled.any():
            break
        if not (sum_to_identity or together):
            moving, observed, tolerances = moving[unsettled], observed[unsettled], tolerances[unsettled]
            near_cone, near_loss = near_cone[unsettled], near_loss[unsettled]
    return result


def most_likely(
    design: Design, counts: Array, exposure: Array, *, precision: float = 0.03, first_order: bool = False
) -> Array:
    """The operators under which Poisson counts are most likely, to `precision` standard errors."""
    tolerance = precision / np.sqrt(np.maximum(counts.sum(axis=1), 1))
    return project(
        design, counts / exposure, divergence, weights=exposure, tolerance=tolerance, first_order=first_order
    )
