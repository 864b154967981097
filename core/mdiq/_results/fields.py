"""The data in each kind of result. The public classes describe them, and add wording and storage."""

from dataclasses import dataclass, field

from mdiq._arrays import Array
from mdiq._regularization.fit import Fit
from mdiq._witness.witness import Witness

SINCE_FORMAT_2 = (
    "measurement_error",
    "drift",
    "exposure_error",
    "intensity_error",
    "leakage",
    "random_order",
    "robust_to",
    "filtered",
    "cautious_bound",
    "unstated_drift",
    "erased_by",
    "experiment",
    "level",
    "fair_sampling",
)


@dataclass(frozen=True, eq=False)
class Round:
    """A witness of a sequential test, and the first block that it met."""

    start: int
    witness: Witness


@dataclass(frozen=True, eq=False)
class Decoy:
    """The coefficients that bound the single photons' probabilities, and the most that a filtered bound can be."""

    yield_bounds: Array
    ceiling: float | None


@dataclass(frozen=True)
class Record:
    """What `verify` needs beside a certificate's attributes: its format, its rounds, and any decoy bounds."""

    version: int
    rounds: tuple[Round, ...] = ()
    decoy: Decoy | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResultFields:
    measure: str
    estimate: float
    lower_bound: float | None
    unit: str
    bounds: str
    cut: str
    separable: str | None
    exact: bool
    missing_axioms: tuple[str, ...]
    schmidt_number: int | None
    solver: str | None
    source: str | None
    notes: tuple[str, ...]
    fit: Fit | None
    witness: Witness
    experiment: str = "mdi"
    level: int | None = None
    fair_sampling: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantificationFields(ResultFields):
    in_sample: bool
    filtered_bound: float | None
    filtered_estimate: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CertificateFields(ResultFields):
    standard_error: float | None
    confidence: float
    assumptions: tuple[str, ...]
    trials_known: bool
    paper_estimate: float
    preparation_error: float
    training: str
    seed: int | None
    training_fraction: float | None
    counts_hash: str
    versions: dict[str, str] = field(compare=False)
    measurement_error: float = 0.0
    drift: float = 0.0
    exposure_error: float = 0.0
    intensity_error: float = 0.0
    leakage: bool = False
    random_order: bool = False
    robust_to: tuple[str, ...] = ()
    filtered: bool
    cautious_bound: float | None = None
    unstated_drift: float | None = None
    erased_by: dict[str, float] = field(default_factory=dict)
    _record: Record
