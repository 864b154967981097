"""Training witnesses: once for a split, or again and again as a sequential test goes on. This is heuristic."""

from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np

from mdiq._arrays import Array
from mdiq._bounds.protocol import Protocol
from mdiq._bounds.schedule import Schedule
from mdiq._counts.counts import OutcomeLabels
from mdiq._progress import report_progress
from mdiq._regularization.shrinkage import shrunk
from mdiq._results.fields import Round
from mdiq._statistics.sampling import Sample, pooled
from mdiq._statistics.sequential import planned_deviations
from mdiq._witness.candidate import Task
from mdiq._witness.training import Goal, likeliest_rows, planned_noise, train
from mdiq._witness.witness import Witness, build_witness

# Numbers that are not whole have no scale, so they are trained on as if they were this many events.
_NOMINAL_EVENTS = 1e10
# The witness is fitted again when these shares of the counts have been seen. One fit is never skipped.
_REFITS, _ALWAYS = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 23 / 32), 1 / 2
# Where a solver has more rows than this to work through for one fit, only these fits follow the first.
_DEAR_ROWS, _REFITS_IF_DEAR = 20_000, (1 / 8, 1 / 2)
# Dealing makes the sizes uneven, and a fit that is this nearly due should not wait for another block.
_NEARLY = 0.95
# Others are skipped if they promise less than this share of the margin.
_WORTH_A_FIT = 0.05
# Two fits on fewer events than this may agree by chance, however poor both are.
_FEWEST_TO_SETTLE = 1000
# In standard errors. A closer fit would be lost in the training's own noise.
_PRECISION = 0.3
# Plans give each cell this many events that it has not shown, up to this share of all.
_UNSEEN_EVENTS, _MOST_UNSEEN = 0.25, 0.1


@dataclass(frozen=True, eq=False)
class Learner:
    """What trains the witnesses of one call.

    Attributes:
        labels: The outcomes' labels, for the witnesses to keep.
        trained_on: The fingerprint of the counts that train them.
        expected: The planned probabilities `[a, b, x, y]`, if any.
    """

    task: Task
    protocol: Protocol
    labels: OutcomeLabels | None = None
    trained_on: str | None = None
    expected: Array | None = None

    def once(self, training: Sample, test: Sample) -> Witness:
        """A witness fitted to `training`, on the settings that it shares with `test`, whose size alone is read."""
        shared = training.tried & test.tried
        if not shared.any():
            # With a trial or so for each setting, a split can leave none to both sides.
            shared = self.task.model.pairs.ravel()
            training = test = Sample(0 * test.events, 1.0 * shared, test.multinomial)
        learner, training = self._at(shared, test), _with_scale(training.at(shared))
        if self.expected is not None:
            training = learner._shrunk(training)[0]
        return learner.from_rows(likeliest_rows(learner.task, training), test.at(shared), training.size)

    def from_rows(self, rows: Array, test: Sample, training_size: float) -> Witness:
        """The witness that should certify most from a sample of this size, if it follows the rows."""
        test = _with_scale(test)
        goal = self._goal(test, sqrt(-2 * log(self.protocol.miss_rate)), training_size)
        candidate = train(self.task, rows, planned_noise(rows, test), goal)
        return build_witness(
            candidate, self.task.model, self.task.quantity, rows, self.labels, self.trained_on
        )

    def sequentially(self, plan: Schedule, settings: Array) -> list[Round]:
        """Witnesses that have each seen only the blocks before their start, and the sizes of all."""
        whole, starts = pooled(plan.blocks), refits(plan.blocks)
        learner, deviations = self._at(settings, whole), planned_deviations(plan.miss_rate)
        task, rounds, earlier = learner.task, list[Round](), None
        dear = len(task.model.by_operator(whole.events)) * task.quantity.form().matrix.shape[0] > _DEAR_ROWS
        last_share, shortfall, margin = 0.0, np.inf, 0.0
        for start, share in starts.items():
            if (
                task.runner.used
                and dear
                and not any(last_share < _NEARLY * due <= share for due in _REFITS_IF_DEAR)
            ):
                continue
            settled = (
                last_share * whole.size >= _FEWEST_TO_SETTLE and not last_share < _NEARLY * _ALWAYS <= share
            )
            if settled and shortfall * (1 - last_share / share) <= _WORTH_A_FIT * margin:
                continue
            past, gain = learner._shrunk(pooled(plan.blocks[:start]))
            rows = likeliest_rows(task, past, _PRECISION / sqrt(gain))
            unseen = _UNSEEN_EVENTS * past.events.size / max(gain * past.events.sum(), 1)
            noise = planned_noise(rows, whole, min(unseen, _MOST_UNSEEN))
            goal = learner._goal(whole, deviations, gain * past.size, lifted=True)
            candidate, expected = train(task, rows, noise, goal), task.model.by_operator(noise.rates)
            rounds.append(
                Round(
                    start,
                    build_witness(
                        candidate, task.model, task.quantity, expected, self.labels, self.trained_on
                    ),
                )
            )
            if earlier is not None and earlier.any() and candidate.coefficients.any():
                margins = [
                    deviations * sqrt(noise.variance(each)) for each in (earlier, candidate.coefficients)
                ]
                gained = abs(
                    float(np.vdot(candidate.coefficients - earlier, expected)) + margins[0] - margins[1]
                )
                shortfall, margin = gained * last_share / (share - last_share), margins[1]
            earlier, last_share = candidate.coefficients, share
            report_progress("learning", list(starts).index(start) + 1, len(starts))
        return rounds

    def _at(self, settings: Array, test: Sample) -> "Learner":
        task = replace(self.task, model=self.task.model.at(settings))
        if self.protocol.filtered or not test.multinomial:
            task.model.trace_weights()
        return replace(self, task=task)

    def _shrunk(self, sample: Sample) -> tuple[Sample, float]:
        model = self.task.model
        guess = shrunk(model, sample, None if self.expected is None else model.rows(self.expected))
        return replace(sample, events=model.by_setting(guess.rows) * sample.effort), guess.gain

    def _goal(self, test: Sample, deviations: float, training_size: float, *, lifted: bool = False) -> Goal:
        filtered, share = (
            self.protocol.filtered or not test.multinomial,
            max(training_size, 1) / max(test.size, 1),
        )
        return Goal(deviations, filtered, self.protocol.errors, share, share if lifted else None)


def refits(blocks: list[Sample]) -> dict[int, float]:
    """The blocks before which a fit is due, each with the share of the counts that has then been seen."""
    seen = np.cumsum([block.size for block in blocks])
    due = np.searchsorted(seen, _NEARLY * np.array(_REFITS) * seen[-1], side="right") + 1
    return {int(start): float(seen[start - 1] / seen[-1]) for start in due if start < len(blocks)}


def _with_scale(sample: Sample) -> Sample:
    return (
        sample
        if sample.whole or not sample.events.any()
        else sample.scaled(_NOMINAL_EVENTS / sample.events.sum())
    )
