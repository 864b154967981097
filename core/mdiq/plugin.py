"""Everything that the author of a plugin needs."""

from mdiq._arrays import Array, Dims
from mdiq._counts.records import Layout
from mdiq._framework.family import Cells, WitnessFamily
from mdiq._framework.hooks import hookimpl
from mdiq._framework.measure import Axiom, Cone, Measure
from mdiq._framework.reader import Reader, Source, Table
from mdiq._framework.separable import SeparableApproximation
from mdiq._framework.solver import Block, BlockKind, ConicProblem, ConicSolution, Solver, Status
from mdiq._framework.sparse_family import Chart, Scoring, SparseFamily
from mdiq._hermitian import partial_transpose

__all__ = [
    "Array",
    "Axiom",
    "Block",
    "BlockKind",
    "Cells",
    "Chart",
    "Cone",
    "ConicProblem",
    "ConicSolution",
    "Dims",
    "Layout",
    "Measure",
    "Reader",
    "Scoring",
    "SeparableApproximation",
    "Solver",
    "Source",
    "SparseFamily",
    "Status",
    "Table",
    "WitnessFamily",
    "hookimpl",
    "partial_transpose",
]
