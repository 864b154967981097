"""SCS, a first-order solver with a native complex cone.

It minimises c x with A x + s = b and s in the cones. So A is minus mdiq's matrix, whose row layout is its own.
"""

from typing import Any

from mdiq.plugin import BlockKind, ConicProblem, ConicSolution, Solver, Status, hookimpl
from mdiq_plugins.solvers.iterative import SYMMETRIC_CONES, IterativeSolver, suits_interior_point

_STATUSES = {1: Status.OPTIMAL, 2: Status.INACCURATE, -1: Status.UNBOUNDED, -2: Status.INFEASIBLE}
_INTERRUPTED = -5
# The starting weight of the dual residual. Measured on mdiq's problems: the larger halves the iterations, but
# with a second-order block it ends at noisier dual points.
_SCALE, _SECOND_ORDER_SCALE = 6.0, 1.0
# Measured on programs of matrix inequalities alone: Anderson acceleration of type II at every second step takes a
# third fewer iterations.
_EAGER = {"acceleration_interval": 2, "acceleration_type_1": 0}
_MATRICES = {BlockKind.REAL_PSD, BlockKind.COMPLEX_PSD}
# Where it crawls, it comes after the interior-point solvers.
_FIRST_CHOICE, _LAST_RESORT = 9.0, 1.5
# For fill-in in its factorisation, and for the iterates that it keeps of each row and column.
_BYTES_PER_NONZERO, _BYTES_PER_LINE = 400, 1000


class SCS(IterativeSolver):
    name = "scs"
    cones = SYMMETRIC_CONES
    releases_gil = True
    tolerance = 1e-7
    max_iterations = 20_000

    def solve(self, problem: ConicProblem) -> list[ConicSolution]:
        import scs

        sizes = {kind: [block.size for block in problem.blocks if block.kind is kind] for kind in BlockKind}
        workspace = scs.SCS(
            {"A": -problem.matrix, "b": problem.offsets[0], "c": problem.cost},
            {
                "z": sum(sizes[BlockKind.ZERO]),
                "l": sum(sizes[BlockKind.NONNEGATIVE]),
                "q": sizes[BlockKind.SECOND_ORDER],
                "s": sizes[BlockKind.REAL_PSD],
                "cs": sizes[BlockKind.COMPLEX_PSD],
            },
            eps_abs=self.tolerance,
            eps_rel=self.tolerance,
            max_iters=self.max_iterations,
            scale=_SECOND_ORDER_SCALE if sizes[BlockKind.SECOND_ORDER] else _SCALE,
            **(_EAGER if {block.kind for block in problem.blocks} <= _MATRICES else {}),
            linear_solver="qdldl",
            verbose=False,
        )
        solutions = []
        for offset in problem.offsets:
            workspace.update(b=offset)
            solutions.append(_solution(workspace.solve(warm_start=False)))
        return solutions

    def preference(self, problem: ConicProblem) -> float:
        return _LAST_RESORT if suits_interior_point(problem) else _FIRST_CHOICE

    def memory(self, problem: ConicProblem) -> float:
        return float(_BYTES_PER_NONZERO * problem.matrix.nnz + _BYTES_PER_LINE * sum(problem.matrix.shape))


def _solution(answer: dict[str, Any]) -> ConicSolution:
    code, message = answer["info"]["status_val"], answer["info"]["status"]
    if code == _INTERRUPTED:
        # SCS takes over Ctrl-C while it runs.
        raise KeyboardInterrupt
    status = _STATUSES.get(code, Status.FAILED)
    if status in (Status.OPTIMAL, Status.INACCURATE):
        return ConicSolution(status, answer["x"], answer["y"], message)
    return ConicSolution(status, message=message)


@hookimpl
def mdiq_solvers() -> list[Solver]:
    return [SCS()]
