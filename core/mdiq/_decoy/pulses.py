"""Counts of laser pulses, sorted by the single-photon state and the intensity of each input."""

from dataclasses import dataclass
from functools import cached_property, reduce
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import special

from mdiq._arrays import Array
from mdiq._counts.alignment import SAME_STATE, align
from mdiq._counts.counts import Counts, OutcomeLabels
from mdiq._counts.intensities import state_label
from mdiq._errors import InputError
from mdiq._experiment.scenario import PARTY_NAMES, Scenario
from mdiq._memory import require_memory

# Photon numbers are listed until the chance of more is below this. The rest is allowed for as a whole.
_NEGLIGIBLE = 1e-17


@dataclass(frozen=True, eq=False)
class Pulses:
    """Counts in which each party's inputs are every state at every intensity, the vacuum being listed once.

    Attributes:
        single_photons: The scenario that the single-photon part follows.
        counts: The counts, with the pulses as their trials.
        levels: Each party's distinct intensities, in rising order.
        settings: `[pair of states, pair of levels]`: the flat setting of `counts`, or -1 if it was not sent.
    """

    single_photons: Scenario
    counts: Counts
    levels: tuple[Array, ...]
    settings: Array

    @cached_property
    def pairs(self) -> Array:
        """The mask of the pairs of states that were sent with light from every party."""
        lit = reduce(np.kron, (levels > 0 for levels in self.levels))
        return np.asarray(((self.settings >= 0) & lit).any(axis=1).reshape(self.single_photons.shape))

    @cached_property
    def photon_numbers(self) -> tuple[int, ...]:
        """How many photon numbers are listed for each party, for any intensity error."""
        numbers = np.arange(100)
        sizes = tuple(
            max(int(np.argmax(special.pdtrc(numbers, 2 * own[-1]) < _NEGLIGIBLE)), 1) + 1
            for own in self.levels
        )
        require_memory(
            200.0 * prod(sizes) * self.settings.shape[1],
            "the photon numbers of these pulses",
            "Use fewer parties",
        )
        return sizes

    def chances(self, error: float) -> tuple[Array, Array, Array]:
        """For intensities within a share `error`: the least and the greatest chance `[levels, photon numbers]`,
        and the greatest chance of the photon numbers that are not listed.
        """
        least, greatest, beyond = [], [], []
        for own, size in zip(self.levels, self.photon_numbers, strict=True):
            numbers, low, high = np.arange(size), (1 - error) * own[:, None], (1 + error) * own[:, None]
            # The chance of m photons rises with the mean up to m, and falls from there.
            least.append(np.minimum(_poisson(numbers, low), _poisson(numbers, high)))
            greatest.append(_poisson(numbers, np.clip(numbers, low, high)))
            beyond.append(special.pdtrc(size - 1, high.ravel()))
        return reduce(np.kron, least), reduce(np.kron, greatest), reduce(np.add.outer, beyond).ravel()


def sort_pulses(
    counts: Counts, known: Scenario | None = None, outcomes: OutcomeLabels | None = None
) -> Pulses:
    """Sort counts that have intensities; in the order of a witness's inputs and outcomes, if those are given."""
    assert counts.intensities is not None
    assert counts.trials is not None
    scenario, parties = counts.scenario, counts.scenario.parties
    plain = Counts(scenario, counts.n, counts.trials, outcomes=counts.outcomes)
    if outcomes is not None:
        plain = align(plain, scenario, tuple(map(len, outcomes)), outcomes, "the witness")
    single_photons = known or Scenario(
        *map(_lit_states, scenario.labels, scenario.inputs, counts.intensities), channel=scenario.channel
    )
    if any(single_photons.measurements) or (single_photons.dims, single_photons.channel) != (
        scenario.dims,
        scenario.channel,
    ):
        raise InputError("the counts belong to another scenario than the witness")

    axes = [
        _sorted_axis(*each)
        for each in zip(PARTY_NAMES, scenario.inputs, counts.intensities, single_photons.inputs, strict=False)
    ]
    events, trials = np.nan_to_num(plain.n), np.nan_to_num(counts.trials)
    for position, axis in enumerate(axes, -parties):
        events, trials = (
            np.moveaxis(np.tensordot(table, axis.moves, (position, 0)), -1, position)
            for table in (events, trials)
        )
    places = [axis.places for axis in axes]
    table = Counts(
        Scenario(*(axis.states for axis in axes), channel=scenario.channel),
        events,
        trials,
        outcomes=plain.outcomes,
        source=counts.source,
        notices=counts.notices + plain.notices,
        intensities=[axis.means for axis in axes],
    )
    flat = np.ravel_multi_index(np.ix_(*(place.ravel() for place in places)), trials.shape)
    by_state = np.where(trials.ravel()[flat] > 0, flat, -1).reshape(
        [size for place in places for size in place.shape]
    )
    settings = by_state.transpose(*range(0, 2 * parties, 2), *range(1, 2 * parties, 2)).reshape(
        prod(single_photons.shape), -1
    )
    return Pulses(single_photons, table, tuple(axis.levels for axis in axes), settings)


class _Axis(NamedTuple):
    """One party's sorted inputs.

    Attributes:
        states: The state of each.
        means: The intensity of each.
        levels: The distinct intensities.
        places: `[single-photon state, level]`: the sorted input.
        moves: `[input as sent, sorted input]`: 1 where they are the same.
    """

    states: Array
    means: Array
    levels: Array
    places: Array
    moves: Array


def _sorted_axis(party: str, sent: Array, means: Array, states: Array) -> _Axis:
    levels, level_of = np.unique(means, return_inverse=True)
    grid = np.arange(len(states) * len(levels)).reshape(len(states), len(levels))
    # The vacuum is the same whichever state was meant, so its counts are added up.
    kept, places = np.unique(np.where(levels > 0, grid, 0), return_inverse=True)
    places = places.reshape(grid.shape)
    matches = np.abs(sent[:, None] - states).max(axis=(2, 3)) <= SAME_STATE
    if not np.all(matches.any(axis=1) | (means == 0)):
        raise InputError(f"party {party} sent a state that the witness lacks")
    moves = np.eye(len(kept))[places[matches.argmax(axis=1), level_of]]
    return _Axis(states[kept // len(levels)], levels[kept % len(levels)], levels, places, moves)


def _lit_states(labels: tuple[str, ...], states: Array, means: Array) -> dict[str, Array]:
    distinct: dict[str, Array] = {}
    for label, state, mean in zip(labels, states, means, strict=True):
        if mean and not any(np.abs(state - other).max() <= SAME_STATE for other in distinct.values()):
            distinct[label if state_label(label) in distinct else state_label(label)] = state
    return distinct


def _poisson(numbers: Array, means: Array) -> Array:
    return np.asarray(np.exp(special.xlogy(numbers, means) - means - special.gammaln(numbers + 1)))
