"""How well any quantum device explains the counts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mdiq._arrays import Array, frozen
from mdiq._kernel.sampling import Sample
from mdiq._model.model import Model, model_of, sample_from
from mdiq._search.ranking import ranked
from mdiq._search.regularization.allowance import Allowance, least_drift, refit
from mdiq._search.regularization.causes import likely_causes
from mdiq._search.regularization.pearson import SIGNIFICANCE, pearson_test

# In standard errors: a quick fit, and one that makes sure that the counts are at fault before it says so.
_QUICK, _THOROUGH = 0.1, 0.001
# The tail of the chi-squared distribution is no guide below this.
_LEAST_P_SHOWN = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Pearson's test of the counts against the most likely quantum device, within any stated errors.

    Attributes:
        chi_squared: The sum of the squared residuals.
        degrees_of_freedom: What counting noise alone would make of that sum on average, or a little more.
        p_value: The chance of a sum this large from counting noise alone.
        causes: Likely reasons for a poor fit, where the counts show one.
        residuals: (observed - expected) / sqrt(expected), indexed `[a, b, x, y]`.
        state: In complete tomography, the most likely density matrix, or a channel's Choi state; otherwise None.
    """

    chi_squared: float
    degrees_of_freedom: int
    p_value: float
    causes: tuple[str, ...]
    residuals: Array
    state: Array | None = None

    @property
    def acceptable(self) -> bool:
        """Whether some quantum device explains the counts, at a significance of 0.1%."""
        return self.p_value >= SIGNIFICANCE

    def __repr__(self) -> str:
        chance = f"p = {self.p_value:.2g}" if self.p_value >= _LEAST_P_SHOWN else f"p < {_LEAST_P_SHOWN:g}"
        figures = (
            f"chi-squared {self.chi_squared:.1f} for {self.degrees_of_freedom} degrees of freedom, {chance}"
        )
        if not self.degrees_of_freedom:
            return "A quantum device explains the counts exactly: no input is redundant, so drift would not show."
        if self.acceptable:
            return f"A quantum device explains the counts ({figures})."
        causes = self.causes or ("Look for drift, or for inputs that differ from the stated ones.",)
        return " ".join((f"No quantum device explains the counts ({figures}).", *causes))


@dataclass(frozen=True, eq=False)
class Assessment:
    """A fit, with what it takes to ask how much more drift would explain the counts."""

    fit: Fit
    needed_allowance: bool
    least_drift: Callable[[], float]


def assess_fit(
    model: Model, sample: Sample, allowance: Allowance, *, at_any_cost: bool = False
) -> Assessment:
    """Test whole-number counts at the model's settings. The allowance is used only if noise alone fails.

    Black boxes whose moment matrices would take minutes are tested for no-signalling. Only their least local sub-test
    is then tested against quantum theory, with the significance shared among all that might have been the one.
    """
    if model.design.affordable or at_any_cost:
        return _assess(model, sample, allowance)
    whole = _assess(model, sample, allowance, positive=False)
    ranking = ranked(model, 2, model.by_operator(sample.observed.rates), sample.exposure)
    if not (whole.fit.acceptable and ranking.tests):
        return whole
    (mixture,) = ranking.leaders(1)
    scenario = mixture.scenario(model.scenario)
    events = mixture.gathered(model.table_of(sample.events))
    exposure = mixture.gathered(model.table_of(sample.exposure))[(0,) * scenario.parties]
    small = model_of(scenario, events)
    own = sample_from(scenario, events, exposure if sample.multinomial else None, exposure)
    part = _assess(small, own.at(small.pairs), allowance)
    if part.fit.p_value * ranking.count >= SIGNIFICANCE:
        return whole
    residuals = model.table_of(0.0)
    residuals = residuals + mixture.spread(np.nan_to_num(part.fit.residuals), residuals.shape)
    return replace(part, fit=replace(part.fit, residuals=frozen(residuals)))


def _assess(model: Model, sample: Sample, allowance: Allowance, *, positive: bool = True) -> Assessment:
    observed, exposure = model.events_and_exposure(sample)
    plain = pearson_test(model.design, observed, exposure, _QUICK, positive=positive)
    if plain.p_value < SIGNIFICANCE and positive:
        plain = pearson_test(model.design, observed, exposure, _THOROUGH)
    needed = plain.p_value < SIGNIFICANCE and allowance != Allowance()
    test = refit(model, sample, plain, allowance) if needed else plain
    causes = likely_causes(model, sample, plain) if test.p_value < SIGNIFICANCE else ()
    residuals = frozen(model.table(test.residuals, np.nan))
    state = model.lone_state(plain.expected / exposure)
    fit = Fit(test.chi_squared, test.freedom, test.p_value, tuple(causes), residuals, state)
    return Assessment(fit, needed, partial(least_drift, model, sample, plain, allowance))
