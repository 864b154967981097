"""Certifying counts of laser pulses: one split, whose training part chooses the decoy bounds and the witness."""

from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np

from mdiq._bounds.protocol import SPLIT, Protocol
from mdiq._bounds.wagers import EmptyWager, FixedWager, Wager
from mdiq._conic.quantity import Quantity
from mdiq._conic.runner import Runner
from mdiq._counts.counts import fingerprint, sample_of
from mdiq._decoy.program import candidate_for_intervals
from mdiq._decoy.pulses import Pulses
from mdiq._decoy.yields import YieldBounds, choose_yield_bounds
from mdiq._errors import InputError, VerificationError
from mdiq._results.fields import Decoy, Round
from mdiq._statistics.fixed_stake import Inference, bound_payoff
from mdiq._statistics.sampling import Noise
from mdiq._systematics.errors import StatedErrors
from mdiq._systematics.payoffs import Inequality
from mdiq._witness.candidate import Task, model_for
from mdiq._witness.witness import Witness, build_witness, model_of_witness

# Decoy bounds and their witness are simple, and need few counts to choose.
TRAINING_FRACTION = 0.15
# Rates that need two photons change by twice an intensity's error, and the brighter ones by a little more.
_RATE_PER_INTENSITY_ERROR = 2.5


def pulse_protocol(protocol: Protocol) -> Protocol:
    """The protocol as a split."""
    if protocol.random_order or not protocol.same_run:
        raise InputError(
            "counts of laser pulses are tested by one split; leave out random_order and training"
        )
    return replace(
        protocol, training=SPLIT, training_fraction=protocol.training_fraction or TRAINING_FRACTION
    )


def learn_from_pulses(pulses: Pulses, quantity: Quantity, runner: Runner, protocol: Protocol) -> Wager:
    """Train on one part of the counts, and set up the test of the other."""
    counts, error = pulses.counts, protocol.errors.intensity_error
    blank = np.zeros(counts.n.shape[: counts.scenario.parties] + pulses.pairs.shape) + np.where(
        pulses.pairs, 0, np.nan
    )
    task = Task(model_for(quantity, pulses.single_photons, blank), quantity, runner)
    training = protocol.parts(counts, sample_of(counts))[0]
    bounds = choose_yield_bounds(pulses, training, error)
    candidate, rows = candidate_for_intervals(
        task,
        *bounds.intervals(training, error),
        protocol.errors.preparation_error,
        filtered=protocol.filtered,
    )
    witness = build_witness(candidate, task.model, quantity, rows, counts.outcomes, fingerprint(counts.n))
    ceiling = None
    if protocol.filtered and witness.coefficients.any():
        traces = rows @ task.model.trace_weights()
        ceiling = float((candidate.values(rows) / np.where(traces > 0, traces, np.inf)).max())
    return pulse_wager(witness, Decoy(bounds.coefficients, ceiling), pulses, protocol)


def pulse_wager(witness: Witness, decoy: Decoy, pulses: Pulses, protocol: Protocol) -> Wager:
    """The test of a witness for the single photons, through these decoy bounds."""
    model, counts = model_of_witness(witness), pulses.counts
    training, test = (part.at(counts.measured) for part in protocol.parts(counts, sample_of(counts)))
    shape = (2, len(test.events), np.count_nonzero(pulses.pairs), pulses.settings.shape[1])
    if not np.array_equal(model.pairs, pulses.pairs) or decoy.yield_bounds.shape != shape:
        raise VerificationError("the certificate's decoy bounds do not fit the settings of these counts")
    if not (witness.coefficients.any() and training.tried.all() and test.tried.all()):
        return EmptyWager([Round(0, witness)], model, test, protocol, decoy=decoy)
    # A cell seen empty may yet fire.
    rates = (training.events + 0.5) / (training.effort + len(training.events))
    bounds = YieldBounds(pulses, decoy.yield_bounds)
    return PulseWager(
        [Round(0, witness)], model, test, protocol, bounds, Noise(rates, test.effort, True), decoy=decoy
    )


@dataclass(frozen=True, eq=False)
class PulseWager(FixedWager):
    """Its model is that of the single photons, and its sample that of the pulses.

    A filtered payoff is tightest at the ceiling, the value that training found, and is valid only up to there.
    """

    bounds: YieldBounds
    noise: Noise

    @property
    def ceiling(self) -> float | None:
        """The most that a filtered bound can be."""
        return None if self.decoy is None else self.decoy.ceiling

    def inequality(self, witness: Witness) -> Inequality:
        return replace(super().inequality(witness), maximum=self.ceiling, through=self.bounds)

    def paper_estimate(self) -> float:
        plain = replace(self.inequality(self.witness), kept=None)
        return plain.payoff(self.noise, StatedErrors(), 0)[0].value(self.sample.observed.rates)

    def erased_by(self, bound: float) -> dict[str, float]:
        payoff, rates = (
            self.inequality(self.witness).payoff(self.noise, StatedErrors(), 0)[0],
            self.sample.observed.rates,
        )
        # Bounds that were chosen for exact intensities are brittle, so this goes by the rates' own change.
        cost = _RATE_PER_INTENSITY_ERROR * float(np.vdot(np.abs(payoff.weights), rates))
        size = self.protocol.errors.intensity_error + bound * payoff.scale(rates) / cost
        return super().erased_by(bound) | {"intensity_error": float(f"{min(size, 1):.2g}")}

    def _infer(self, errors: StatedErrors) -> tuple[Inference, str | None]:
        miss_rate = self.protocol.miss_rate
        payoff, proof = self.inequality(self.witness).payoff(self.noise, errors, sqrt(-2 * log(miss_rate)))
        found = bound_payoff(payoff, self.sample, self.noise, miss_rate, hedged=False)
        capped = found.lower_bound if self.ceiling is None else min(found.lower_bound, self.ceiling)
        return replace(found, lower_bound=capped), proof
