"""Regularisation: the probabilities of positive operators that are nearest to the data.

This is equation 22 of Rosset, Martin, Verbanis, Lim and Thew, Phys. Rev. A 98, 052332 (2018).
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mdiq._arrays import Array
from mdiq._errors import InputError
from mdiq._experiment.scenario import Scenario
from mdiq._experiment.tables import checked_table, require_room
from mdiq._hermitian import least_eigenvalues, packed_identity
from mdiq._model.design import Design
from mdiq._model.frequencies import Origin, observed_table, origin_of
from mdiq._model.model import Model, model_of
from mdiq._model.parties import default_level
from mdiq._search.regularization.projection import Loss, divergence, project, squared_distance

_LOSSES = {"euclidean": squared_distance, "kl": divergence}
# Frequencies may be this far below zero, and totals this far below one, by rounding.
_BELOW_ZERO, _BELOW_ONE = 1e-12, 1e-9


def regularize(
    scenario: Scenario, frequencies: ArrayLike, distance: str = "euclidean", *, sum_to_identity: bool = False
) -> Array:
    """Find the nearest probabilities that some quantum device gives.

    Args:
        scenario: The inputs.
        frequencies: Observed frequencies `[a, b, x, y]`, as from `Counts.frequencies`; NaN where unmeasured.
        distance: `"euclidean"`, or `"kl"` for the Kullback-Leibler divergence.
        sum_to_identity: Also keep the sum of the effective POVM's elements within the identity, as
            `quantify` needs under the same option. Only for frequencies over known trials.

    Returns:
        Probabilities `[a, b, x, y]`, with NaN at the same pairs. The array and its copies remember that they
        were fitted to noise, so that `quantify` calls its value an estimate.
    """
    table = checked_table(scenario, frequencies, "frequencies", slack=_BELOW_ZERO)
    require_room(scenario, table)
    model = model_of(scenario, table, level=default_level(scenario))
    origin = origin_of(frequencies) or Origin()
    model.require_povm(sum_to_identity)
    require_trials_for_identity(sum_to_identity, conclusive_only=origin.conclusive_only)
    rows = nearest_rows(model, model.rows(table), distance, sum_to_identity)
    return observed_table(model.table(rows, np.nan), origin)


def nearest_rows(model: Model, frequencies: Array, distance: str, sum_to_identity: bool) -> Array:
    """`regularize`, on the model's rows."""
    if distance not in _LOSSES:
        raise InputError(f"unknown distance {distance!r}; choose 'euclidean' or 'kl'")
    design = model.design
    fit = project_jointly if sum_to_identity else partial(project, first_order=not design.affordable)
    operators = fit(design, np.maximum(frequencies, 0), _LOSSES[distance])
    if not model.all_quantum_inputs and design.fixes_trace:
        # Cutting off negative eigenvalues raises the trace, and a measured state's is at most 1.
        operators = operators / max(1.0, float(operators.sum(axis=0) @ packed_identity(design.side)))
    return np.asarray(np.maximum(operators @ design.matrix.T, 0))


def require_trials_for_identity(sum_to_identity: bool, *, conclusive_only: bool) -> None:
    """The limit on the operators' sum is about probabilities, which conclusive events alone do not give."""
    if sum_to_identity and conclusive_only:
        raise InputError("the sum of the POVM's elements can only be imposed on counts with known trials")


def project_jointly(design: Design, observed: Array, loss: Loss) -> Array:
    """Like `project`, with the operators' sum at most the maximally mixed state."""
    remainder = 1 - observed.sum(axis=0)
    if remainder.max() <= _BELOW_ONE:
        return project(design, observed, loss, sum_to_identity=True)
    # Under heavy loss the limit is far away, and fitting each outcome separately is more accurate.
    operators = project(design, observed, loss)
    if design.side * least_eigenvalues(-operators.sum(axis=0)) >= -1:
        return operators
    return project(design, np.vstack([observed, np.maximum(remainder, 0)]), loss, sum_to_identity=True)[:-1]
