"""Which settings to test, where some had far less exposure than the rest.

Such a setting can add more noise than it tells, and yet the witness may need it. So several sets of settings are
tested, each at an equal share of the miss rate, and the highest bound holds. The sets follow from the parties and the
exposure alone. `verify` repeats this, so it belongs to the certificate's format.
"""

from math import prod

import numpy as np

from mdiq._arrays import Array
from mdiq._bounds.protocol import Protocol
from mdiq._counts.counts import Counts, sample_of
from mdiq._model.model import Model, model_of
from mdiq._model.trust import experiment_of

# Each set adds the setting of most exposure that is still left out, and all that have 1/12 of its exposure or more.
_STEP = 12
# Settings that repeat what the others measure are not worth a test if they add less than this share of the exposure,
_NEGLIGIBLE = 0.01
# unless the others' condition number is this many times as large without them.
_WORSE_CONDITIONED = 2.7
# Above this dimension, leaving a setting out of complete data would take far longer than the whole analysis.
_LARGEST_SIDE = 25


def sets_of_settings(counts: Counts, protocol: Protocol) -> list[Array]:
    """The flat masks of the settings to test, each within the one before."""
    sample = sample_of(counts)
    usable = protocol.usable_settings(counts)
    exposure = np.where(usable, sample.exposure, 0)
    # Poisson counts' drift is stated relative to all settings, and decoy bounds need every intensity.
    needs_all = (protocol.errors.drift and not sample.multinomial) or counts.intensities is not None
    # A witness that owes nothing to these counts may be tested on them again, so they must not choose it.
    if needs_all or protocol.random_order or not (protocol.same_run and sample.whole):
        return [usable]
    least = exposure.max() / _STEP
    if exposure[usable].min() >= least:
        return [usable]
    model = model_of(counts.scenario, counts.n)
    if not model.design.affordable or (model.design.complete and model.design.side > _LARGEST_SIDE):
        return [usable]

    subsets = []
    while exposure[usable].min() < least:
        subsets.append(exposure >= least)
        least = exposure[usable & ~subsets[-1]].max() / _STEP
    filtered = protocol.filtered or not sample.multinomial
    chosen = [usable]
    for subset in reversed(subsets):
        if not _could_show_entanglement(model.at(subset), filtered):
            break
        larger = chosen[-1]
        negligible = exposure[larger & ~subset].sum() < _NEGLIGIBLE * exposure[subset].sum()
        if negligible and _measures_as_much(model.at(subset), model.at(larger)):
            chosen.pop()
        chosen.append(subset)
    return chosen


def _could_show_entanglement(model: Model, filtered: bool) -> bool:
    """A rough test: every party has a choice, and the cells span more than those of one basis would."""
    choices = [len(set(settings)) for settings in np.nonzero(model.pairs)]
    # Two black boxes have a local model unless their measured pairs close a loop.
    if experiment_of(model.scenario) == "bell" and len(choices) == 2 and model.pairs.sum() < sum(choices):
        return False
    if min(choices) < 2 or model.design.rank <= prod(model.scenario.dims):
        return False
    return not filtered or model.design.trace_weights is not None


def _measures_as_much(fewer: Model, more: Model) -> bool:
    same_span = fewer.design.rank == more.design.rank
    return same_span and fewer.design.condition < _WORSE_CONDITIONED * more.design.condition
