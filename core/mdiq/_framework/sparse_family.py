"""The interface of a named witness for sparse counts, which needs no matrix of the full dimension."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mdiq._arrays import Array
from mdiq._counts.records import Layout
from mdiq._errors import InputError
from mdiq._framework.family import Cells, WitnessFamily


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel of a family's figure. Certificates hold it, so keep it to some thousand numbers.

    Attributes:
        title: What it shows.
        x_label: What runs across.
        y_label: What runs up, or down a matrix.
        points: Three rows: the positions, the values and their standard errors.
        curve: Two rows: the positions and the values of a line.
        matrix: Counts, to draw in place of points.
    """

    title: str
    x_label: str
    y_label: str
    points: Array | None = None
    curve: Array | None = None
    matrix: Array | None = None


class Scoring(ABC):
    """A family's inequality for one set of settings. Each outcome falls into a class, and each class has a score.

    With P the probabilities of the classes at the settings, every state must meet

        constant + sum over the classes k and the settings s of scores_ks P_ks  <=  the quantity.

    mdiq trusts all of this class but `notes` and `charts`, so run the conformance kit on its family.

    Attributes:
        method: A short, fixed name for the way of measuring, as the first line gives it.
        used: The mask of the settings that may be scored.
        classes: The number of classes.
        constant: The constant above.
        maximum: The most that the quantity can be.
        learns: Whether `choose` is shown earlier blocks only. Otherwise it sees all, and `share` pays for that.
        drawn: The mask of the settings that are a uniform draw from a larger set, or None. They must have equal scores,
            and the inequality need only hold on average over the draw. Such a scoring cannot learn.
        likeliest: If the quantity is a fidelity: for each setting, at least the chance of the target's likeliest
            outcome. With it, mdiq notices counts that contradict their own bound.
    """

    method: str
    used: Array
    classes: int = 2
    constant: float = 0.0
    maximum: float = 1.0
    learns: bool = False
    drawn: Array | None = None
    likeliest: Array | float | None = None

    @abstractmethod
    def classify(self, settings: Array, outcomes: Array) -> Array:
        """The class of each row of `outcomes[row, party]`, from that row and the index of its setting alone."""

    @abstractmethod
    def scores(self, choice: Array) -> Array:
        """The scores `[class, setting]` for any choice that `choose` can make; 0 at the settings that are not used."""

    def choose(self, events: Array) -> Array:
        """The choice, such as a phase, that suits the events `[class, setting]`."""
        return np.empty(0)

    def share(self, choice: Array) -> float:
        """A choice's share of the miss rate. Unless it learns, those of all possible choices must sum to at most 1."""
        return 1.0

    def fidelities(self, value: float) -> dict[int, float]:
        """As in `WitnessFamily`."""
        return {}

    def implied(self, value: float) -> dict[str, float]:
        """As in `WitnessFamily`."""
        return {}

    def value_of_state(self, state: Array) -> float | None:
        """The quantity for a density matrix, or None if the state alone does not fix it. Only the kit calls this."""
        return None

    def notes(self, choice: Array, events: Array) -> list[str]:
        """What the user should know of the method, the choice and the events `[class, setting]`."""
        return []

    def charts(self, events: Array, records: Iterable[tuple[Array, Array, Array]]) -> list[Chart]:
        """The figure. `records` gives some rows at a time: the arguments of `classify`, and each row's count."""
        return []


class SparseFamily(WitnessFamily, ABC):
    """A witness family for `SparseCounts`.

    Attributes:
        of_qubits: Whether it takes bit strings. Otherwise it takes the matrices of two qudits.
        methods: The ways of measuring that `settings` can list. The first is the default.
        unit: The quantity's unit, if it has one.
        assumes: For matrices, a sentence that says what their bases must be.
        condition: The same in a few words, to follow "if" in a result's first line.
    """

    maximum = 1.0
    of_qubits: bool = True
    methods: tuple[str, ...]
    unit: str = ""
    assumes: str = ""
    condition: str = ""

    @abstractmethod
    def scoring(self, layout: Layout) -> Scoring:
        """The inequality that suits these settings.

        A draw may be set aside for not looking uniform, if a uniform one would be with a chance below 1 in 1,000.

        Raises:
            InputError: If none does.
        """

    @abstractmethod
    def settings(
        self, size: int, method: str, number: int | None, rng: np.random.Generator
    ) -> list[str | float]:
        """What to measure on so many qubits, or in this dimension. `number` is that of the draws or the bases."""

    def examples(self) -> list["SparseFamily"]:
        """The instances that the kit tries: some with parameters, if this one cannot do without."""
        return [self]

    def kets(self, size: int, setting: str) -> tuple[Array, Array]:
        """For matrices: each party's basis `[outcome, amplitude]` at a listed setting. The kit needs them."""
        raise NotImplementedError(f"{self.name} states no bases")

    def scores(self, cells: Cells, choice: Array) -> Array:
        """Dense counts are refused."""
        raise InputError(
            f"{self.name} takes sparse counts: read them with read_counts(..., sparse=True), or build a SparseCounts"
        )
