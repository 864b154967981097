"""Lowering coefficients w to w' and a constant c, so that   w' Q + c <= w P.

P are one fixed device's rates with the parties as stated, and Q the rates that are observed. Between them lie
three steps, and the lowerings are chained in the same order, so that the errors are covered together too.
Below, range_s is the largest of a setting's coefficients and 0, less the least of them and 0. Moving a weight
m between its outcomes, or to and from no outcome, changes w Q by at most m range_s.

1. Parties that are off by epsilon_i. Either of two proofs serves.
   Range: a setting's distribution moves by at most sum epsilon_i in total variation, in whatever space the true
   inputs lie. That costs sum epsilon_i sum_s range_s, and needs known trials.
   Operator: each outcome's operator grows by at most a shift s, which costs s times the outcome's trace. The
   trace weights g bound that trace in turn, once divided by 1 less their own shift. This shrinks with the rate.
   It needs one true state for each input, whatever the other parties do.
   An analyser's error moves the distribution by at most epsilon too, on whatever state the others' outcomes leave
   it. With multinomial counts only the range proof serves it: true effects may lose events unevenly, and a total
   that stands for the trials then rescales each setting, which keeps the limit on the variation and no other.
2. An exposure that is off by a factor within 1 +/- epsilon. For Poisson counts, a positive coefficient is divided
   by 1 + epsilon, and a negative one by 1 - epsilon; a lost input must cause no event. With known trials it may
   cause any outcome. At most a share epsilon of all trials then differs, which costs as much as that drift.
3. Drift by delta in total variation, which costs delta sum_s range_s. For Poisson counts delta is relative to the
   settings' mean total rate, so the cost is spread over all coefficients.

With decoy states, step 1 concerns the single photons, and the decoy bounds come between it and step 2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdiq._arrays import Array
from mdiq._model.model import Model
from mdiq._model.shift import operator_shift
from mdiq._systematics.errors import StatedErrors

RANGE, OPERATOR = "range", "operator"
# For decoy states: it lowers coefficients on the single photons to ones on the pulses, given the intensities' error.
Observation = Callable[[Array, float], tuple[Array, float]]


@dataclass(frozen=True, eq=False)
class Lowering:
    """The errors of one experiment, with the proof that is to cover those of its parties."""

    model: Model
    errors: StatedErrors
    multinomial: bool
    proof: str
    through: Observation | None = None

    def __call__(self, coefficients: Array) -> tuple[Array, float] | None:
        """Rows of coefficients as `[outcome, setting]` and a constant; None if the errors allow anything."""
        model, errors, constant = self.model, self.errors, 0.0
        parties = errors.of_parties(model.scenario)
        if any(parties) and self.proof == RANGE:
            constant -= sum(parties) * float(_ranges(model.by_setting(coefficients)).sum())
        elif any(parties):
            if (trace := model.design.trace_weights) is None:
                return None
            shifts = operator_shift(model, np.vstack([coefficients, trace]), parties)
            if shifts is None or shifts[-1] >= 1:
                return None
            coefficients = coefficients - shifts[:-1, None] * trace / (1 - shifts[-1])
        cells = model.by_setting(coefficients)
        if self.through is not None:
            cells, further = self.through(cells, errors.intensity_error)
            constant += further
        if self.multinomial:
            return cells, constant - (errors.exposure_error + errors.drift) * float(_ranges(cells).sum())
        if errors.exposure_error == 1:
            return None
        cells = cells / (1 + errors.exposure_error * np.sign(cells))
        cells = cells - errors.drift * _ranges(cells).mean()
        return cells, constant


def lowerings(
    model: Model, errors: StatedErrors, *, multinomial: bool, through: Observation | None = None
) -> list[Lowering]:
    """One for each proof that applies."""
    proofs = [OPERATOR]
    if multinomial and any(errors.of_parties(model.scenario)):
        proofs = [RANGE] if errors.leakage or errors.measurement_error else [RANGE, OPERATOR]
    return [Lowering(model, errors, multinomial, proof, through) for proof in proofs]


def _ranges(cells: Array) -> Array:
    return np.asarray(np.maximum(cells.max(axis=0), 0) - np.minimum(cells.min(axis=0), 0))
