"""What each kind of party contributes to the model.

| party          | space             | a cell's operator     | its outcomes                  |
| quantum inputs | the inputs'       | D xi_x^T              | each have an operator R       |
| analyser       | the measured one  | the effect E_(a|x)    | share one operator, the state |
| black box      | its moment matrix | see `moments.py`      | share one operator            |
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from math import prod

import numpy as np
from scipy import sparse

from mdiq._arrays import Array, Dims
from mdiq._experiment.measurements import Measurements, Untrusted, listed_outcomes
from mdiq._experiment.scenario import Scenario, has_black_box
from mdiq._hermitian import imaginary_coordinates, pack, unpack, unpacking_map
from mdiq._model.moments import Moments

# Where products of coordinates cancel, they leave no more than this.
_CANCELLED = 1e-16
# Level 3 is tight for CHSH. By default no higher one is tried, even where it would be quick.
_HIGHEST_DEFAULT = 3
# In multiplications for each step of an interior-point solver. A solve takes a few seconds at most up to the first,
# and minutes beyond the second.
_QUICK = 1e8
_AFFORDABLE = 1e9
# Up to here, some minutes.
_BEARABLE = 1e10


@dataclass(frozen=True)
class Space:
    """Where the operators of an experiment with a black box lie.

    Attributes:
        factors: For each party, its moment matrices or its trusted dimension.
        order: The order of the parties within each operator.
        real: Whether all that is trusted is real. The real part of a solution is then a solution too.
    """

    factors: tuple[Moments | int, ...]
    order: tuple[int, ...]
    real: bool

    @property
    def dims(self) -> Dims:
        """Each party's side, in the parties' own order."""
        return tuple(factor if isinstance(factor, int) else factor.side for factor in self.factors)

    @property
    def dimension(self) -> int:
        """About the number of real variables in an operator."""
        whole = prod(factor**2 if isinstance(factor, int) else factor.dimension for factor in self.factors)
        return (whole + 1) // 2 if self.real else whole

    @property
    def quick(self) -> bool:
        """Whether a program on it is small enough to be solved precisely again and again."""
        return self._cost <= _QUICK

    @property
    def affordable(self) -> bool:
        """Whether a program on it is small enough to be solved without being asked for."""
        return self._cost <= _AFFORDABLE

    @property
    def bearable(self) -> bool:
        """Whether a program on it is worth the wait, where nothing quicker shows entanglement."""
        return self._cost <= _BEARABLE

    @property
    def _cost(self) -> int:
        side = prod(self.dims)
        return (1 if self.real else 4) * self.dimension * side**2 * (side + self.dimension)

    @cached_property
    def centre(self) -> Array:
        """A positive definite operator of the subspace, packed, of trace 1."""
        factors = (self.factors[party] for party in self.order)
        return pack(reduce(np.kron, (np.eye(f) / f if isinstance(f, int) else f.centre() for f in factors)))

    @cached_property
    def basis(self) -> sparse.csc_array:
        """An orthonormal basis of the subspace, in packed columns."""
        local = [sparse.identity(f**2) if isinstance(f, int) else f.basis() for f in self.factors]
        products = reduce(lambda a, b: sparse.kron(a, b, format="csc"), local)
        basis = sparse.csc_array(product_basis(self.dims, self.order) @ products)
        basis.data[np.abs(basis.data) < _CANCELLED] = 0
        basis.eliminate_zeros()
        imaginary = imaginary_coordinates(prod(self.dims)) @ abs(basis) > 0
        return basis[:, np.flatnonzero(~imaginary)] if self.real else basis


# One instance for all that are equal, so that the basis is built once.
_shared_space = lru_cache(maxsize=16)(Space)


def space_of(scenario: Scenario, order: tuple[int, ...], level: int) -> Space | None:
    """The subspace of the operators; None without a black box, when they may be any."""
    if not has_black_box(scenario):
        return None
    factors = tuple(
        Moments(tuple(map(len, device.outcomes)), level) if isinstance(device, Untrusted) else dimension
        for device, dimension in zip(scenario.measurements, scenario.dims, strict=True)
    )
    trusted = [
        device.effects if isinstance(device, Measurements) else states
        for device, states in zip(scenario.measurements, scenario.inputs, strict=True)
    ]
    return _shared_space(factors, order, not any(operators.imag.any() for operators in trusted))


def default_level(scenario: Scenario) -> int:
    """The highest level that is quick."""
    for level in range(_HIGHEST_DEFAULT, 1, -1):
        if (space := space_of(scenario, tuple(range(scenario.parties)), level)) is not None and space.quick:
            return level
    return 1


def cell_operators(scenario: Scenario, party: int, level: int) -> Array:
    """A party's factor in each cell's operator, `[outcome, setting, row, column]`. Inputs have one outcome."""
    device, states = scenario.measurements[party], scenario.inputs[party]
    if device is None:
        return np.asarray(states.shape[1] * states.conj()[None])
    if isinstance(device, Measurements):
        return device.effects.swapaxes(0, 1)
    moments = Moments(tuple(map(len, device.outcomes)), level)
    effects, basis = moments.effects(), moments.basis()
    # Only the part within the subspace acts on a moment matrix.
    return unpack(pack(effects).reshape(-1, moments.side**2) @ basis @ basis.T).reshape(effects.shape)


def outcome_order(scenario: Scenario) -> list[int]:
    """The parties with quantum inputs, whose outcomes number the operators, and then those that measure."""
    return sorted(range(scenario.parties), key=lambda party: scenario.measurements[party] is not None)


def existing_cells(scenario: Scenario) -> Array:
    """A mask that broadcasts over `[a, b, x, y]`, and is false where a setting is padded with outcomes."""
    parties = scenario.parties
    mask = np.ones((1,) * parties + scenario.shape, dtype=bool)
    for party, device in enumerate(scenario.measurements):
        if device is not None:
            others = [axis for axis in range(2 * parties) if axis % parties != party]
            mask = mask & np.expand_dims(listed_outcomes(device), others)
    return mask


@cache
def product_basis(dims: Dims, order: tuple[int, ...]) -> sparse.csr_array:
    """The orthogonal map from products of the parties' coordinates to the coordinates of the whole."""
    side = prod(dims)
    local = reduce(lambda a, b: sparse.kron(a, b, format="csr"), (unpacking_map(d) for d in dims))
    axes = [2 * party + half for half in (0, 1) for party in order]
    entries = np.arange(side * side).reshape(np.repeat(dims, 2)).transpose(axes).ravel()
    basis = sparse.csr_array((unpacking_map(side).conj().T @ local[entries]).real).copy()
    basis.eliminate_zeros()
    return basis
