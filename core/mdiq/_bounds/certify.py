"""From counts to a confidence bound: both of the paper's steps, on counts that are kept apart."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mdiq._arrays import TINY, Array
from mdiq._atomic import PathLike
from mdiq._bounds.issuing import issue
from mdiq._bounds.learning import Learner
from mdiq._bounds.protocol import GIVEN, SEPARATE, SEQUENTIAL, SPLIT, Protocol
from mdiq._bounds.schedule import schedule, usable_settings
from mdiq._bounds.wagers import Wager, wager_of
from mdiq._conic.levels import quantity_for
from mdiq._conic.quantity import Cut
from mdiq._conic.runner import Runner
from mdiq._counts.alignment import align
from mdiq._counts.balancing import balanced, magnifications
from mdiq._counts.counts import Counts, fingerprint, require_counts, sample_of
from mdiq._errors import InputError
from mdiq._experiment.scenario import Scenario
from mdiq._experiment.tables import checked_table, require_room
from mdiq._framework.measure import Measure
from mdiq._framework.separable import SeparableApproximation
from mdiq._framework.solver import Solver
from mdiq._model.frequencies import origin_of
from mdiq._model.model import model_of
from mdiq._regularization.regularize import require_trials_for_identity
from mdiq._results.fields import Round
from mdiq._results.results import Certificate
from mdiq._statistics.sampling import Sample
from mdiq._systematics.errors import StatedErrors
from mdiq._witness.candidate import Task, model_for
from mdiq._witness.checking import checked, load_witness
from mdiq._witness.witness import Witness, matching_counts

# An expected probability may be this far below zero.
_ROUNDING = 1e-9
# Counting noise puts chi-squared near 1 a cell. This little, over this many cells, shows a copy of the counts.
_TOO_GOOD, _FEWEST_CELLS = 0.01, 20


def certify(
    counts: Counts,
    measure: str | Measure = "negativity",
    *,
    confidence: float = 0.99,
    seed: int = 0,
    separable: str | SeparableApproximation = "dps1",
    solver: str | Solver | None = None,
    cut: Cut = None,
    preparation_error: float = 0.0,
    training: Counts | None = None,
    training_fraction: float | None = None,
    sum_to_identity: bool = False,
    executor: Executor | None = None,
    expected: ArrayLike | None = None,
    random_order: bool = False,
    filtered: bool = False,
    drift: float = 0.0,
    exposure_error: float = 0.0,
    measurement_error: float = 0.0,
    leakage: bool = False,
    level: int | None = None,
    intensity_error: float = 0.0,
) -> Certificate:
    """Find how much entanglement the counts prove, with a stated confidence.

    The counts are dealt into blocks, and each block tests a witness that was learnt from those before it.
    Counts with `intensities` are split once, and give a bound on their single-photon part.
    To test a witness that you already have, use `evaluate`.

    Args:
        counts: The experiment's counts.
        measure: A measure's name, or an instance.
        confidence: The least probability that the bound is true.
        seed: Fixes the dealing. Choose it beforehand: trying several and keeping the best voids the confidence.
        separable: A separable approximation's name, or an instance.
        solver: A solver's name, or an instance. With none, mdiq chooses, and retries on failure.
        cut: For three or more parties, the grouping: `"A|BC"`, or the indices of one side.
        preparation_error: The trace distance by which each input may differ from the stated one.
        training: Independent counts to choose one witness from. Then all of `counts` test it, and `seed` and
            `training_fraction` play no part.
        training_fraction: Split the counts once instead: this share chooses a witness, and the rest test it.
        sum_to_identity: As in `quantify`. It needs known trials.
        executor: Where to run the solves; by default, in this process.
        expected: The probabilities `[a, b, x, y]` that were planned, as a starting point for learning. Wrong
            ones cost only tightness, but they must not come from these counts.
        random_order: Each trial's settings were drawn at random, with equal chances or in proportion to the
            exposure. The bound then holds under any drift and, for an event log, for devices that remember.
        filtered: Bound the locally filtered state, even though the trials are known.
        drift: The total variation by which each setting's outcomes may differ from one fixed device's; for
            conclusive events, relative to the mean rate.
        exposure_error: The share by which each setting's exposure or transmission may be off.
        measurement_error: How far a trusted analyser may be off: the most by which the probability of any set
            of its outcomes can differ from the stated one.
        leakage: Let `preparation_error` cover inputs that leak into other modes. It needs known trials.
        level: As in `quantify`.
        intensity_error: For laser pulses: the share by which each mean photon number may be off.
    """
    recorded, counts = require_counts(counts), balanced(counts)
    scenario, sample = counts.scenario, sample_of(counts)
    errors = StatedErrors(
        preparation_error, measurement_error, drift, exposure_error, leakage, intensity_error
    )
    errors = errors.magnified(*magnifications(recorded.scenario, scenario))
    errors.require_sense(scenario, trials_known=sample.multinomial, pulses=counts.intensities is not None)
    require_trials_for_identity(sum_to_identity, conclusive_only=filtered or not sample.multinomial)
    require_room(scenario, counts.n)
    quantity = quantity_for(scenario, measure, separable, cut, level)
    task = Task(model_for(quantity, scenario, counts.n), quantity, Runner(solver, executor), sum_to_identity)
    protocol = Protocol(confidence, SEPARATE, errors, None, None, bool(random_order), bool(filtered))
    if training is None:
        kind = SEQUENTIAL if training_fraction is None else SPLIT
        protocol = replace(protocol, training=kind, seed=seed, training_fraction=training_fraction)
    if counts.intensities is not None:
        from mdiq._bounds.pulses import learn_from_pulses, pulse_protocol
        from mdiq._decoy.pulses import sort_pulses

        if sum_to_identity or expected is not None:
            raise InputError("counts of laser pulses take neither sum_to_identity nor expected")
        pulses = sort_pulses(counts)
        wager = learn_from_pulses(pulses, quantity, task.runner, pulse_protocol(protocol))
        return issue(wager, pulses.counts, sample_of(pulses.counts), task.runner)
    if training is not None:
        training = _separate_counts(require_counts(training, "training"), counts)
        require_trials_for_identity(sum_to_identity, conclusive_only=not sample_of(training).multinomial)
    learner = Learner(
        task,
        protocol,
        counts.outcomes,
        fingerprint((training or counts).n),
        None if expected is None else _independent_expectation(expected, recorded),
    )
    return issue(learn_and_test(learner, counts, sample, training), counts, sample, task.runner)


def learn_and_test(learner: Learner, counts: Counts, sample: Sample, training: Counts | None = None) -> Wager:
    """Train as the learner's protocol says, and set up the test."""
    protocol = learner.protocol
    if protocol.training == SEQUENTIAL and sample.whole:
        settings = usable_settings(sample, protocol)
        plan = schedule(counts, sample, settings, protocol)
        if len(plan.blocks) > 1 and (rounds := learner.sequentially(plan, settings)):
            return wager_of(rounds, counts, sample, protocol, plan)
        # Counts too few to deal teach nothing.
        nothing = replace(sample, events=0 * sample.events)
        return wager_of(
            [Round(0, replace(learner, expected=None).once(nothing, sample))], counts, sample, protocol
        )
    taught, test = protocol.parts(counts, sample)
    witness = learner.once(taught if training is None else sample_of(training), test)
    return wager_of([Round(0, witness)], counts, test, protocol)


def covering_expectation(scenario: Scenario, expected: ArrayLike, data: Array) -> Array:
    """The expected table, if it has every setting that the data have."""
    table = checked_table(scenario, expected, "the expected probabilities", slack=_ROUNDING)
    if table.shape != data.shape or np.isnan(table[~np.isnan(data)]).any():
        raise InputError(
            f"the expected probabilities must cover the data, whose shape is {data.shape}, at every "
            f"measured setting; theirs is {table.shape}"
        )
    return np.maximum(table, 0)


def _independent_expectation(expected: ArrayLike, counts: Counts) -> Array:
    """The expected table, unless it was plainly made from the counts."""
    table, origin = covering_expectation(counts.scenario, expected, counts.n), origin_of(expected)
    sample = sample_of(counts)
    model = model_of(counts.scenario, counts.n)
    events, effort = model.events_and_effort(sample.at(model.pairs))
    means = model.rows(table) * effort
    means = means * events.sum() / max(means.sum(), TINY)
    noisy = means >= 1
    copied = (
        noisy.sum() > _FEWEST_CELLS
        and sample.whole
        and np.mean((events - means)[noisy] ** 2 / means[noisy]) < _TOO_GOOD
    )
    if copied or (origin is not None and origin.counts == fingerprint(counts.n)):
        raise InputError(
            "the expected probabilities were made from these counts, which would void the confidence"
        )
    return table


def _separate_counts(training: Counts, counts: Counts) -> Counts:
    """The training counts in the test's order, unless they are the test itself."""
    shape = counts.n.shape[: counts.scenario.parties]
    training = align(training, counts.scenario, shape, counts.outcomes, "the test", drop_extra=True)
    shared = training.measured & counts.measured
    if counts.n[..., shared].any() and np.array_equal(training.n[..., shared], counts.n[..., shared]):
        raise InputError(
            "the training counts are the counts themselves; leave them out, and mdiq keeps training and test apart"
        )
    return training


def evaluate(
    witness: Witness | PathLike,
    counts: Counts,
    *,
    confidence: float = 0.99,
    preparation_error: float = 0.0,
    random_order: bool = False,
    filtered: bool = False,
    drift: float = 0.0,
    exposure_error: float = 0.0,
    measurement_error: float = 0.0,
    leakage: bool = False,
) -> Certificate:
    """Take the paper's second step: test a witness on fresh, unregularised counts, with a confidence bound.

    Args:
        witness: A witness, or the path of a saved witness or certificate. It is checked afresh.
        counts: Counts that played no part in choosing the witness. Inputs are matched by their states and
            outcomes by their labels, in any order.
        confidence: The least probability that the bound is true.
        preparation_error: As in `certify`, and so are the other arguments.
    """
    errors = StatedErrors(preparation_error, measurement_error, drift, exposure_error, leakage)
    witness = checked(witness) if isinstance(witness, Witness) else load_witness(witness)
    recorded, counts = require_counts(counts), matching_counts(witness, counts)
    errors, sample = errors.magnified(*magnifications(recorded.scenario, counts.scenario)), sample_of(counts)
    protocol = Protocol(confidence, GIVEN, errors, None, None, bool(random_order), bool(filtered))
    return issue(wager_of([Round(0, witness)], counts, sample, protocol), counts, sample, Runner())
