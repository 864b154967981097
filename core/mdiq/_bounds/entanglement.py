"""The measure of a known state."""

import warnings
from collections.abc import Sequence
from math import isqrt, prod

import numpy as np

from mdiq._arguments import whole_number
from mdiq._arrays import Array, Dims
from mdiq._errors import InputError, MdiqWarning
from mdiq._experiment.states import (
    as_matrix,
    checked_state,
    complex_array,
    nearest_state,
    split_into,
    subsystem_dims,
)
from mdiq._framework.measure import Measure
from mdiq._framework.registry import select
from mdiq._framework.separable import SeparableApproximation
from mdiq._framework.solver import Solver
from mdiq._hermitian import pack, permute_parties
from mdiq._proofs.by_outcome import reported
from mdiq._proofs.cones.quantity import Cut, Quantity, choose_quantity
from mdiq._search.dual_points.finding import closed_form_dual_points, solved_dual_points, surely_zero
from mdiq._search.dual_points.repair import repair
from mdiq._search.solving.runner import Runner

_STATE = "the state"
_REMEDY = ". Pass project=True to take the nearest state"


def entanglement(
    rho: object,
    dims: Sequence[int] | None = None,
    measure: str | Measure = "negativity",
    *,
    separable: str | SeparableApproximation = "dps1",
    solver: str | Solver | None = None,
    cut: Cut = None,
    project: bool = False,
) -> float:
    """Compute a measure of a known state. The value is never above the true one.

    Args:
        rho: A ket, a density matrix, dense or sparse, or a QuTiP or Qiskit state. Qiskit's subsystem 0 is
            the first party, at every size.
        dims: The dimension of each party. QuTiP and Qiskit states carry theirs, which `dims` may merge or
            split but not contradict. Otherwise the default is two equal parties.
        measure: A measure's name, or an instance.
        separable: A separable approximation's name, or an instance.
        solver: A solver's name, or an instance. With none, mdiq chooses, and retries on failure.
        cut: For three or more parties, the grouping: `"A|BC"`, or the indices of one side. A multipartite
            measure takes none.
        project: Whether to take the nearest state to a rounded or unphysical matrix, after dividing it by
            its trace. The value is that state's, and no bound on the state that was measured.
    """
    chosen, entries = select("measure", measure), complex_array(rho, _STATE)
    parties = _parties(dims, subsystem_dims(rho), max(entries.shape, default=1), chosen)
    if (split := split_into(rho, parties)) is not rho:
        entries = complex_array(split, _STATE)
    state = nearest_state(entries, _STATE) if project else checked_state(entries, _STATE, _REMEDY)
    if cut is None and not chosen.multipartite:
        parties = tuple(dimension for dimension in parties if dimension > 1)
    quantity, runner = choose_quantity(chosen, separable, parties, cut), Runner(solver)
    if sum(dimension > 1 for dimension in quantity.dims) < 2:
        return 0.0
    state = _grouped(state, parties, quantity.order)
    linear = chosen.value_of_state(state, quantity.dims)
    if linear is None:
        linear = _proved_value(quantity, runner, state)
    for note in runner.notes:
        warnings.warn(note, MdiqWarning, stacklevel=2)
    return reported(quantity, max(0.0, linear))


def _proved_value(quantity: Quantity, runner: Runner, state: Array) -> float:
    """The value on the state of an operator that a checked dual point puts below the measure."""
    form = quantity.form()
    operator = pack(as_matrix(state, _STATE)[None])
    dual_points = closed_form_dual_points(quantity, form, operator)
    if dual_points is None and surely_zero(quantity, form, operator)[0]:
        return 0.0
    minorants = repair(dual_points or solved_dual_points(form, runner, operator), form)
    return float(np.vdot(minorants.operators, operator) - 2 * minorants.errors[0])


def _parties(dims: Sequence[int] | None, own: Dims | None, side: int, measure: Measure) -> Dims:
    if dims is None and own is not None and sum(dimension > 1 for dimension in own) > 1:
        dims = own
    if dims is None and (half := isqrt(side)) ** 2 == side:
        if measure.multipartite and any(half % factor == 0 for factor in range(2, half)):
            raise InputError(f"{measure.name} needs dims: a state of dimension {side} splits in several ways")
        dims = (half, half)
    if not isinstance(dims, Sequence | np.ndarray) or np.ndim(np.array(dims, dtype=object)) != 1:
        raise InputError("dims must list the dimension of each party, as in (2, 3)")
    checked = tuple(whole_number(dimension, "each of dims", 1, side) for dimension in dims)
    if prod(checked) != side:
        raise InputError(f"the state has dimension {side}, but dims {checked} multiply to {prod(checked)}")
    if sum(dimension > 1 for dimension in checked) < 2:
        raise InputError(f"dims {checked} must have two or more parties of dimension 2 or more")
    return checked


def _grouped(state: Array, dims: Dims, order: tuple[int, ...]) -> Array:
    """The ket or matrix with its parties in this order."""
    # Factors of dimension 1 would only use up NumPy's axes.
    kept = [party for party, dimension in enumerate(dims) if dimension > 1]
    dims, axes = tuple(dims[party] for party in kept), [kept.index(party) for party in order if party in kept]
    return (
        state.reshape(dims).transpose(axes).ravel() if state.ndim == 1 else permute_parties(state, dims, axes)
    )
