"""What a result keeps of a family's witness for sparse counts."""

from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NoReturn, cast

import numpy as np

from mdiq._arguments import number_in, whole_number
from mdiq._arrays import Array, Dims, frozen
from mdiq._documents import Document, header, refuse_keys
from mdiq._errors import InputError
from mdiq._experiment.scenario import Scenario
from mdiq._framework.registry import distribution_of, select
from mdiq._framework.sparse_family import Chart, SparseFamily
from mdiq._proofs.named import Naming
from mdiq._proofs.witness import Witness, family_of
from mdiq._proofs.witness_file import decode_array, encode_array

_KEYS = ("format", "version", "family", "distributions", "sparse", "coefficients")
_AGREEMENT = 1e-6
_LARGEST_DIMENSION = 2**31


@dataclass(frozen=True, eq=False)
class Outline:
    """What is shown of the experiment and its scoring.

    Attributes:
        floor: About the highest bound that shows no entanglement.
        contradicted: Whether no state that meets the bound could give the counts.
    """

    experiment: str
    dims: Dims
    method: str
    constant: float
    floor: float
    maximum: float
    contradicted: bool
    charts: tuple[Chart, ...]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class SparseWitness(Witness):
    """Its coefficients are the scores `[class, setting]`, and it has no scenario.

    No bound rests on them: `evaluate` and `verify` take only the family, and make the scores afresh.
    """

    outline: Outline = field(kw_only=True)

    def __init__(self, family: SparseFamily, scores: Array, outline: Outline) -> None:
        super().__init__(cast(Scenario, None), frozen(scores), None, Naming(family, np.empty(0), np.empty(0)))
        object.__setattr__(self, "outline", outline)

    @property
    def family(self) -> SparseFamily:
        """The family that made it."""
        return cast(SparseFamily, family_of(self))

    @property
    def cut(self) -> str:
        return "A|B" if len(self.outline.dims) == 2 else "every cut"

    @property
    def offset(self) -> float:
        return self.outline.constant

    def evaluate(self, frequencies: Any) -> NoReturn:
        raise InputError(f"{self.family.name} is scored afresh for each set of counts: use mdiq.evaluate")

    def agrees_with(self, other: Witness) -> bool:
        """Whether the two show the same, up to rounding and the wording of the figure."""
        if not isinstance(other, SparseWitness):
            return False
        if (self.outline.experiment, self.outline.method) != (other.outline.experiment, other.outline.method):
            return False
        first = self._numbers()
        second = other._numbers()
        same_shapes = list(map(np.shape, first)) == list(map(np.shape, second))
        return same_shapes and all(map(partial(np.allclose, atol=_AGREEMENT), first, second))

    def _numbers(self) -> list[Any]:
        outline = self.outline
        arrays = (
            part for chart in outline.charts for part in vars(chart).values() if isinstance(part, np.ndarray)
        )
        figures = [outline.constant, outline.floor, outline.maximum, outline.contradicted]
        return [outline.dims, figures, self.coefficients, *arrays]

    def _document(self) -> Document:
        charts = [
            {
                name: encode_array(part) if isinstance(part, np.ndarray) else part
                for name, part in vars(chart).items()
            }
            for chart in self.outline.charts
        ]
        return header("witness") | {
            "family": self.measure,
            "distributions": {"family": distribution_of(self.family)},
            "sparse": vars(self.outline) | {"charts": charts},
            "coefficients": encode_array(self.coefficients),
        }


def decode_sparse_witness(document: Document) -> SparseWitness:
    """The witness in a document that has the key "sparse"."""
    refuse_keys(document, document.keys() - _KEYS)
    recorded = document["distributions"].get("family")
    family: Any = select("witness", str(document["family"]), recorded_distribution=recorded)
    if not isinstance(family, SparseFamily):
        raise TypeError(f"{family.name} takes no sparse counts")
    stated = document["sparse"]
    refuse_keys(stated, stated.keys() - {item.name for item in fields(Outline)})
    numbers = {
        name: number_in(stated[name], name, -np.inf, np.inf, ends=False)
        for name in ("constant", "floor", "maximum")
    }
    outline = Outline(
        dims=tuple(whole_number(side, "a dimension", 2, _LARGEST_DIMENSION) for side in stated["dims"]),
        experiment=str(stated["experiment"]),
        method=str(stated["method"]),
        contradicted=bool(stated["contradicted"]),
        charts=tuple(map(_decode_chart, stated["charts"])),
        **numbers,
    )
    return SparseWitness(family, decode_array(document["coefficients"]), outline)


def _decode_chart(document: Document) -> Chart:
    labels = [str(document[name]) for name in ("title", "x_label", "y_label")]
    arrays = {name: decode_array(document[name]) for name in ("points", "curve", "matrix") if document[name]}
    rows = {"points": 3, "curve": 2}
    if any(array.ndim != 2 or len(array) != rows.get(name, len(array)) for name, array in arrays.items()):
        raise ValueError("its figure has the wrong shape")
    return Chart(labels[0], labels[1], labels[2], **arrays)


def dims_of(witness: Witness) -> Dims:
    """The parties' dimensions, for a witness of any kind."""
    return witness.outline.dims if isinstance(witness, SparseWitness) else witness.scenario.dims
