"""How counts were drawn, and the noise that follows. Arrays are indexed `[outcome, setting]`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdiq._arrays import Array

# A cell seen empty may yet fire, so plans spread this share of each outcome evenly over the settings.
SPREAD_EVENLY = 0.02


@dataclass(frozen=True, eq=False)
class Sample:
    """Events, whose means are rates times each setting's effort.

    Attributes:
        effort: The trials of each setting, or its exposure; 0 where it was not tried.
        multinomial: Whether the effort is the setting's number of trials, of which the events list some or
            all. Otherwise the counts are Poisson, with an unknown rate that all settings share.
        trials: Each setting's actual trials, where settings were drawn at random and the effort is their mean.
    """

    events: Array
    effort: Array
    multinomial: bool
    trials: Array | None = None

    @property
    def silent(self) -> Array:
        """Each setting's known trials that list no outcome."""
        if not self.multinomial:
            return np.zeros_like(self.effort)
        return np.asarray((self.effort if self.trials is None else self.trials) - self.events.sum(axis=0))

    @property
    def size(self) -> float:
        """The number of events and silent trials."""
        return float(self.events.sum() + self.silent.sum())

    @property
    def tried(self) -> Array:
        """The mask of the settings that have any effort."""
        return np.asarray(self.effort > 0)

    @property
    def whole(self) -> bool:
        """Whether the events and trials are whole numbers, as counting statistics need."""
        return not (np.any(self.events % 1) or (self.multinomial and np.any(self.effort % 1)))

    @property
    def observed(self) -> "Noise":
        """The observed rates, and their noise."""
        return Noise(self.events / self.effort, self.effort, self.multinomial)

    def at(self, settings: Array) -> "Sample":
        """The part at a mask of settings."""
        kept = settings.ravel()
        if kept.all():
            return self
        trials = None if self.trials is None else self.trials[kept]
        return Sample(self.events[:, kept], self.effort[kept], self.multinomial, trials)

    def with_silent(self) -> "Sample":
        """The sample with the silent trials as a last outcome, if they are known."""
        return replace(self, events=np.vstack([self.events, self.silent])) if self.multinomial else self

    def scaled(self, factor: float) -> "Sample":
        """The same rates from so many times the effort."""
        trials = None if self.trials is None else factor * self.trials
        return Sample(factor * self.events, factor * self.effort, self.multinomial, trials)


def pooled(samples: Sequence[Sample]) -> Sample:
    """Samples of one kind, added up."""
    events, effort = (
        np.sum(parts, axis=0) for parts in zip(*((s.events, s.effort) for s in samples), strict=True)
    )
    trials = None if samples[0].trials is None else events.sum(axis=0) + sum(s.silent for s in samples)
    return Sample(events, effort, samples[0].multinomial, trials)


@dataclass(frozen=True, eq=False)
class Noise:
    """Expected rates, and the effort that each setting will get. Coefficients may have any shape of that size.

    Attributes:
        floor: A further variance of every frequency, which stands for systematic errors in a plan.
    """

    rates: Array
    effort: Array
    multinomial: bool
    floor: float = 0.0

    def covariance_times(self, coefficients: Array) -> Array:
        """The covariance matrix of the frequencies, applied to the coefficients."""
        centred = coefficients.reshape(self.rates.shape)
        if self.multinomial:
            centred = centred - (self.rates * centred).sum(axis=0)
        return np.asarray(
            (self.rates * centred / self.effort).reshape(coefficients.shape) + self.floor * coefficients
        )

    def variance(self, coefficients: Array) -> float:
        """The variance of the coefficients' sum with the frequencies."""
        return max(0.0, float(np.vdot(coefficients, self.covariance_times(coefficients))))


def expected_noise(
    probabilities: Array, effort: Array, multinomial: bool = False, spread: float = SPREAD_EVENLY
) -> Noise:
    """The noise to plan for, when these probabilities are only an estimate."""
    cells = probabilities.reshape(-1, len(effort))
    rates = (1 - spread) * np.maximum(cells, 0) + spread * cells.mean(axis=1, keepdims=True)
    return Noise(rates / np.maximum(1, rates.sum(axis=0)) if multinomial else rates, effort, multinomial)
