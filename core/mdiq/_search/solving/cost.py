"""How long a solve will take, predicted from the problem's size.

The figures were measured on one core, and hold within a factor of about three. They only decide what the user is told.
"""

from collections.abc import Iterable

from mdiq._framework.solver import BlockKind, ConicProblem, Solver

# A solver that allows itself this many iterations takes cheap, first-order steps.
_MANY_ITERATIONS = 1000
# The steps of a first-order solver: usually, and where it crawls, as on many blocks or a second-order one.
_USUAL_STEPS = 100
_CRAWLING_STEPS = 500
_MANY_BLOCKS = 8
# Seconds in each such step: for a nonzero of the matrix, and for the square and the cube of a block's side.
_PER_NONZERO = 2e-8
_PER_SQUARE = 3e-7
_PER_CUBE = 4e-10
# An interior-point solver's steps, and its seconds for each product in forming a step's dense system.
_NEWTON_STEPS = 20
_PER_PRODUCT = 1e-10


def is_first_order(solver: Solver) -> bool:
    """Whether the solver takes many cheap steps."""
    limit = getattr(solver, "max_iterations", None)
    return isinstance(limit, int) and limit >= _MANY_ITERATIONS


def solving_seconds(solver: Solver, problem: ConicProblem) -> float:
    """The time for all of a problem's right-hand sides."""
    count = len(problem.offsets)
    if not is_first_order(solver):
        rows, variables = problem.matrix.shape
        return count * _NEWTON_STEPS * _PER_PRODUCT * float(rows) * float(variables) ** 2
    sides = [block.size for block in problem.blocks if block.is_psd]
    crawls = len(sides) > _MANY_BLOCKS or any(b.kind is BlockKind.SECOND_ORDER for b in problem.blocks)
    return count * first_order_seconds(sides, problem.matrix.nnz, crawls=crawls)


def first_order_seconds(sides: Iterable[int], nonzeros: float, *, crawls: bool) -> float:
    """The time for one right-hand side, with semidefinite blocks of these sides."""
    eigenvalues = sum(_PER_SQUARE * side**2 + _PER_CUBE * side**3 for side in sides)
    return (_CRAWLING_STEPS if crawls else _USUAL_STEPS) * (eigenvalues + _PER_NONZERO * nonzeros)
