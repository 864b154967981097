"""QICS, an interior-point solver with complex and relative-entropy cones.

It minimises c x with A x = b and h - G x in the cones. So A and G are minus the rows of mdiq's matrix that are
equalities and inequalities.
"""

import os
import threading
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from mdiq.plugin import Array, Block, BlockKind, ConicProblem, ConicSolution, Solver, Status, hookimpl
from mdiq_plugins.solvers.iterative import IterativeSolver

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "near_optimal": Status.INACCURATE,
    "unknown": Status.INACCURATE,
    "pinfeas": Status.INFEASIBLE,
    "dinfeas": Status.UNBOUNDED,
}
# Its native complex blocks beat embedded ones, except the smallest.
_PREFERENCE = 4.0
# It holds a few dense copies of the matrix, with every block written out whole, and of each entropy's Hessian.
_BYTES_PER_ENTRY, _BYTES_PER_HESSIAN_ENTRY = 64, 32

# By process, because a fork copies a lock even while another thread holds it.
_locks: dict[int, threading.Lock] = {}


class QICS(IterativeSolver):
    name = "qics"
    cones = frozenset(BlockKind)
    requires = ("qics",)
    extra = "qics"
    tolerance = 1e-9

    def solve(self, problem: ConicProblem) -> list[ConicSolution]:
        layout = sparse.block_diag([_layout(block) for block in problem.blocks], format="csr")
        matrix = sparse.csr_matrix(-(layout @ problem.matrix))
        with _one_at_a_time():
            _keep_forking_safe()
            return [self._solve_one(problem, layout, matrix, layout @ offset) for offset in problem.offsets]

    def _solve_one(self, problem: ConicProblem, layout: Any, matrix: Any, offset: Array) -> ConicSolution:
        import qics

        equalities = sum(block.size for block in problem.blocks if block.kind is BlockKind.ZERO)
        # QICS rescales a model in place, so each solve gets its own copies.
        model = qics.Model(
            c=problem.cost[:, None].copy(),
            A=matrix[:equalities].toarray() if equalities else None,
            b=offset[:equalities, None].copy() if equalities else None,
            G=matrix[equalities:].toarray(),
            h=offset[equalities:, None].copy(),
            cones=[_cone(block) for block in problem.blocks if block.kind is not BlockKind.ZERO],
        )
        try:
            with np.errstate(all="ignore"):
                answer = qics.Solver(
                    model,
                    max_iter=self.max_iterations,
                    tol_gap=self.tolerance,
                    tol_feas=self.tolerance,
                    verbose=0,
                ).solve()
        except (ArithmeticError, ValueError) as error:
            return ConicSolution(Status.FAILED, message=f"{type(error).__name__}: {error}")
        message = f"{answer['sol_status']} ({answer['exit_status']})"
        status = _STATUSES.get(answer["sol_status"], Status.FAILED)
        if status not in (Status.OPTIMAL, Status.INACCURATE):
            return ConicSolution(status, message=message)
        dual = layout.T @ np.concatenate([answer["y_opt"].ravel(), answer["z_opt"].vec.ravel()])
        return ConicSolution(status, answer["x_opt"].ravel(), dual, message)

    def preference(self, problem: ConicProblem) -> float:
        return _PREFERENCE

    def memory(self, problem: ConicProblem) -> float:
        rows, columns = problem.matrix.shape
        entropic = sum(block.rows**2 for block in problem.blocks if block.kind is BlockKind.RELATIVE_ENTROPY)
        return float(_BYTES_PER_ENTRY * rows * columns + _BYTES_PER_HESSIAN_ENTRY * entropic)


def _keep_forking_safe() -> None:
    """QICS runs numba in parallel. Once that has used OpenMP, a forked worker dies at its first solve."""
    config = import_module("numba").config
    # This takes effect only before numba's first parallel loop, and leaves the user's own choice alone.
    if config.THREADING_LAYER == "default":
        config.THREADING_LAYER = "forksafe"


def _one_at_a_time() -> threading.Lock:
    """This process's lock, since numba's fork-safe layer aborts the interpreter if two threads enter it."""
    return _locks.setdefault(os.getpid(), threading.Lock())


def _layout(block: Block) -> sparse.csr_array:
    """Matrices go in whole, row by row, with real and imaginary parts interleaved."""
    if block.kind is BlockKind.REAL_PSD:
        return block.to_entries().real
    if block.kind not in (BlockKind.COMPLEX_PSD, BlockKind.RELATIVE_ENTROPY):
        return sparse.identity(block.rows)
    entries = block.to_entries()
    interleaved = sparse.kron(entries.real, [[1], [0]]) + sparse.kron(entries.imag, [[0], [1]])
    return interleaved if block.is_psd else sparse.block_diag([sparse.identity(1), interleaved, interleaved])


def _cone(block: Block) -> Any:
    from qics import cones

    match block.kind:
        case BlockKind.NONNEGATIVE:
            return cones.NonNegOrthant(block.size)
        case BlockKind.SECOND_ORDER:
            return cones.SecondOrder(block.size - 1)
        case BlockKind.RELATIVE_ENTROPY:
            return cones.QuantRelEntr(block.size, iscomplex=True)
    return cones.PosSemidefinite(block.size, iscomplex=block.kind is BlockKind.COMPLEX_PSD)


@hookimpl
def mdiq_solvers() -> list[Solver]:
    return [QICS()]
