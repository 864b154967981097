"""Checking and repairing dual points, by linear algebra alone. This makes a bound independent of the solver.

A point z must meet A^T z = c and lie in the dual cones (see `form.py`). Least squares gives a point z' that meets
the equalities exactly, with

    |z' - z| <= |c - A^T z| / (least singular value of A).

By Weyl's inequality no eigenvalue of a block moves further. So z' is feasible if z lies at least that deep in every
cone, and its operator is within |B| |z' - z| of that of z. Depth is concave, so mixing z with a strictly feasible
point (a Slater point) makes it deep enough.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from mdiq._arrays import EPSILON, Array
from mdiq._conic.filters import filtered
from mdiq._conic.form import ConicForm
from mdiq._conic.real import solve_preferring_real
from mdiq._conic.runner import Runner
from mdiq._conic.singular_values import largest_singular_value_bound, least_singular_value_bound
from mdiq._errors import PluginError
from mdiq._framework.solver import Block, BlockKind, ConicProblem, block_centre, block_rows
from mdiq._hermitian import least_eigenvalues

# Below this many entries dense products are faster than sparse ones.
_DENSE_ENTRIES = 5000
# A repair leaves this many times the depth that the check asks for, so that it holds where rounding differs.
_SPARE_DEPTH = 3
# A point that needs more of the Slater point is given up, since a sum with huge terms keeps their rounding.
_LARGEST_SHARE = 0.999
# A larger residual leaves rounding that a second step of least squares removes.
_SMALL_RESIDUAL = 1e-9
# Multiples of the cones' centre that are tried as Slater points, in units of the shortest point's length.
_CENTRE_SCALES = np.geomspace(0.1, 30, 9)
# A repair costs in inverse proportion to the Slater point's depth. Below this share of the centre's depth, a solve
# for a better point is worth its time.
_WELL_CENTRED = 0.4
# A Slater point must be so many times deeper than its rounding, or repairs would cost the whole value.
_CLEARLY_INSIDE = 1e4
# In the search for a Slater point, this price on size keeps the optimum finite.
_SIZE_PRICE = 0.01


class DualCheck:
    """The dual feasible set of one semidefinite form. Points are the rows of an array."""

    def __init__(self, form: ConicForm) -> None:
        self._name, self._cost, self._operator_cost = form.name, form.cost, form.operator_cost
        self._blocks, self._sparse_matrix = form.blocks, form.matrix
        self._cones = [item for item in block_rows(form.blocks) if item[0].kind is not BlockKind.ZERO]
        small = form.matrix.shape[0] * form.matrix.shape[1] <= _DENSE_ENTRIES
        self._matrix, self._operator_matrix = (
            part.toarray() if small else part for part in (form.matrix, form.operator_matrix)
        )
        gram = sparse.csc_array(form.matrix.T @ form.matrix)
        self._least_singular_value = least_singular_value_bound(form.matrix, gram)
        if not self._least_singular_value > 0:
            raise PluginError(
                f"witnesses of {form.name} cannot be checked, because its variables are nearly dependent, or "
                "differ too much in scale"
            )
        self._solve_gram = _gram_solver(gram)
        self._norm = largest_singular_value_bound(form.matrix)
        self._operator_norm = largest_singular_value_bound(form.operator_matrix)
        self._largest_side = max(block.size for block, _ in self._cones)
        self._slater_point: tuple[Array, float] | None = None

    def operators(self, points: Array) -> Array:
        """The operator that each feasible point proves to lie below the measure."""
        return np.asarray(self._operator_cost - points @ self._operator_matrix)

    def operator_error(self, points: Array) -> Array:
        """How far `operators` may lie from that of an exactly feasible point, in the operator norm."""
        return np.asarray(
            self._operator_norm * self._distance(points) + EPSILON * _lengths(self._operator_cost)
        )

    def feasible(self, points: Array) -> Array:
        """Whether an exactly feasible point lies within rounding of each point."""
        return np.asarray(self._depths(points) >= self._distance(points))

    def repair(self, points: Array) -> Array:
        """Feasible points, as near to these as mixing allows."""
        points = self.meet_equalities(points)
        slater_point, slater_depth = self._slater_point or self._find_slater_point()
        depths = self._depths(points)
        wanted = _SPARE_DEPTH * self._distance(points)
        shares = np.maximum(wanted - depths, 0) / np.maximum(slater_depth - depths, EPSILON * slater_depth)
        points += np.minimum(shares, 1)[:, None] * (slater_point - points)
        points[~(shares < _LARGEST_SHARE)] = slater_point
        return points

    def meet_equalities(self, points: Array) -> Array:
        """The nearest points that meet the equalities."""
        for _ in range(2):
            residuals = self._cost - points @ self._matrix
            points = points + (self._matrix @ self._solve_gram(residuals.T)).T
            if np.abs(residuals).max() < _SMALL_RESIDUAL:
                break
        return points

    def _distance(self, points: Array) -> Array:
        """A bound on the distance to a point that meets the equalities, plus rounding in eigenvalues."""
        rounding = 4 * EPSILON * (1 + _lengths(points))
        residuals = _lengths(self._cost - points @ self._matrix)
        correction = (residuals + self._norm * rounding) / self._least_singular_value
        return np.asarray(correction + self._largest_side * rounding)

    def _depths(self, points: Array) -> Array:
        """How far inside the dual cones each point lies. This is concave, which mixing relies on."""
        return np.asarray(np.min([_depth(block, points[:, rows]) for block, rows in self._cones], axis=0))

    def _find_slater_point(self) -> tuple[Array, float]:
        centre = np.concatenate([block_centre(block) for block in self._blocks])
        size = np.linalg.norm(self.meet_equalities(0 * centre[None])) / np.linalg.norm(centre)
        candidates = self.meet_equalities(size * _CENTRE_SCALES[:, None] * centre)
        if np.all(self._depths(candidates) * np.linalg.norm(centre) < _WELL_CENTRED * _lengths(candidates)):
            solved = self.meet_equalities(self._solve_for_slater_point(centre)[None])
            candidates = np.vstack([candidates, solved])
        depths = self._depths(candidates) - self._distance(candidates)
        best = int(np.argmax(depths / _lengths(candidates)))
        if not depths[best] > _CLEARLY_INSIDE * self._distance(candidates)[best]:
            raise PluginError(
                f"witnesses of {self._name} cannot be checked, because its cone has no strictly feasible "
                "dual point: some variable can grow for ever at no cost"
            )
        self._slater_point = candidates[best], float(depths[best])
        return self._slater_point

    def _solve_for_slater_point(self, centre: Array) -> Array:
        """Maximise m <= 1 over feasible points y + m * centre with y in the cones, with a small price on size."""
        price = _SIZE_PRICE / (centre @ centre)
        problem = ConicProblem(
            np.append(self._cost, 1),
            sparse.csc_array(
                sparse.bmat(
                    [
                        [self._sparse_matrix, None],
                        [(centre @ self._sparse_matrix)[None], [[1]]],
                        [None, [[1]]],
                    ]
                )
            ),
            np.append(price * centre, [_SIZE_PRICE - 1, 0])[None],
            (*self._blocks, Block(BlockKind.NONNEGATIVE, 2)),
        )
        # Always the default solver: one that the user has loosened might not get inside.
        dual = solve_preferring_real(Runner(), problem).duals[0]
        return np.asarray(dual[:-2] + dual[-2] * centre)


class FilteredCheck:
    """A check for points that each stand behind a filter K: their operators W become K^dagger W K."""

    def __init__(self, plain: DualCheck, filters: Array) -> None:
        self._plain, self._adjoints = plain, filters.conj().swapaxes(1, 2)
        self.feasible, self.repair = plain.feasible, plain.repair

    def operators(self, points: Array) -> Array:
        """The operator that each feasible point proves to lie below the measure."""
        return filtered(self._plain.operators(points), self._adjoints)

    def operator_error(self, points: Array) -> Array:
        """The plain error and the rounding in two products, both magnified by the filter's squared norm."""
        rounding = 4 * EPSILON * self._adjoints.shape[1] * _lengths(self._plain.operators(points))
        magnification = (np.abs(self._adjoints) ** 2).sum(axis=(1, 2))
        return np.asarray(magnification * (self._plain.operator_error(points) + rounding))


_checks: WeakKeyDictionary[ConicForm, DualCheck] = WeakKeyDictionary()


def dual_check(form: ConicForm) -> DualCheck:
    """The form's check, which is set up once."""
    if form not in _checks:
        _checks[form] = DualCheck(form)
    return _checks[form]


def _gram_solver(gram: sparse.csc_array) -> Callable[[Array], Array]:
    # Most cones' variables do not overlap, and then nobody waits for SciPy's sparse solvers to load.
    if gram.nnz == gram.shape[0]:
        diagonal = gram.diagonal()[:, None]
        return lambda sides: sides / diagonal
    factors = sparse.linalg.splu(gram, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    return lambda sides: np.asarray(factors.solve(sides))


def _depth(block: Block, points: Array) -> Array:
    if block.is_psd:
        return least_eigenvalues(points, real=block.kind is BlockKind.REAL_PSD)
    if block.kind is BlockKind.SECOND_ORDER:
        return np.asarray((points[:, 0] - _lengths(points[:, 1:])) / np.sqrt(2))
    return np.asarray(points.min(axis=1))


def _lengths(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i", rows, rows)))
