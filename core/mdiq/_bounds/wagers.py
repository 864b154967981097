"""The paper's second step: witnesses on counts that played no part in choosing them. No solver runs here."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import log, sqrt

import numpy as np

from mdiq._arrays import Array
from mdiq._bounds import format_1
from mdiq._bounds.learning import refits
from mdiq._bounds.protocol import SEQUENTIAL, Protocol
from mdiq._bounds.schedule import Schedule, schedule
from mdiq._counts.counts import Counts
from mdiq._errors import InputError
from mdiq._model.model import Model
from mdiq._results.fields import Decoy, Round
from mdiq._statistics.bets import Bet, Forecast, place_bets
from mdiq._statistics.fixed_stake import Inference, bound_payoff
from mdiq._statistics.payoff import Payoff
from mdiq._statistics.sampling import Noise, Sample, expected_noise, pooled
from mdiq._statistics.sequential import planned_deviations, sequential_bound, sequential_estimate
from mdiq._systematics.erasure import erasing_errors
from mdiq._systematics.errors import StatedErrors
from mdiq._systematics.payoffs import Inequality
from mdiq._witness.training import planned_noise
from mdiq._witness.witness import Witness, inequality_of, model_of_witness, provenance_of

NO_ERRORS = StatedErrors()


@dataclass(frozen=True)
class Finding:
    """A bound on the linear scale, and the proofs by which the parties' errors were covered."""

    bound: float
    proofs: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Wager(ABC):
    """One whole test: witnesses, the last of which stands for all, and a sample at their model's settings."""

    rounds: Sequence[Round]
    model: Model
    sample: Sample
    protocol: Protocol
    decoy: Decoy | None = field(default=None, kw_only=True)

    @property
    def witness(self) -> Witness:
        """The witness that has seen most."""
        return self.rounds[-1].witness

    @property
    def filtered(self) -> bool:
        """Whether the value is that of a locally filtered state."""
        return self.protocol.filtered or not self.sample.multinomial

    @property
    def robust_to(self) -> tuple[str, ...]:
        """Which of "drift" and "memory" the test allows for."""
        return ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the result must say about the test."""
        return ()

    def inequality(self, witness: Witness) -> Inequality:
        """What a witness proves at the sample's settings."""
        return inequality_of(witness, self.model, filtered=self.filtered)

    def expected(self, witness: Witness) -> Array:
        """The rows that a witness was made for."""
        return self.model.rows(provenance_of(witness).expected)

    def paper_estimate(self) -> float:
        """The witness's value with the paper's normalisation."""
        return (
            float(np.vdot(self.model.rows(self.witness.coefficients), self.model.frequencies(self.sample)))
            + self.witness.offset
        )

    def erased_by(self, bound: float) -> dict[str, float]:
        """About how large each error would have to be to bring this bound to 0."""
        witness = next(each.witness for each in reversed(self.rounds) if each.witness.coefficients.any())
        inequality, sample, rates = self.inequality(witness), self.sample, self.sample.observed.rates
        payoff, _ = inequality.payoff(expected_noise(rates, sample.effort, sample.multinomial), NO_ERRORS, 0)
        worth = bound * payoff.scale(rates)
        return erasing_errors(inequality, rates, self.protocol.errors, worth, multinomial=sample.multinomial)

    @abstractmethod
    def estimate(self) -> Inference:
        """The value and its standard error, which no stated error changes."""

    @abstractmethod
    def bound(self, errors: StatedErrors) -> Finding:
        """The confidence bound that allows for these errors."""


@dataclass(frozen=True, eq=False)
class EmptyWager(Wager):
    """Witnesses that are zero, or counts too few to test one on."""

    reasons: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return self.reasons

    def paper_estimate(self) -> float:
        return 0.0

    def estimate(self) -> Inference:
        return Inference(0.0, 0.0, 0.0)

    def bound(self, errors: StatedErrors) -> Finding:
        return Finding(0.0)


class FixedWager(Wager):
    """One witness and one stake."""

    def estimate(self) -> Inference:
        return self._plain[0]

    def bound(self, errors: StatedErrors) -> Finding:
        inference, proof = self._infer(errors) if errors else self._plain
        return Finding(inference.lower_bound, frozenset(filter(None, [proof])))

    @cached_property
    def _plain(self) -> tuple[Inference, str | None]:
        return self._infer(NO_ERRORS)

    def _infer(self, errors: StatedErrors) -> tuple[Inference, str | None]:
        sample, protocol, expected = self.sample, self.protocol, self.expected(self.witness)
        if protocol.version == 1:
            return format_1.infer(self.witness, self.model, sample, protocol, errors.preparation_error), None
        planned, deviations = planned_noise(expected, sample), sqrt(-2 * log(protocol.miss_rate))
        payoff, proof = self.inequality(self.witness).payoff(planned, errors, deviations)
        noise = expected_noise(expected, sample.effort, sample.multinomial)
        return bound_payoff(payoff, sample, noise, protocol.miss_rate, hedged=not protocol.same_run), proof


@dataclass(frozen=True, eq=False)
class SequentialWager(Wager):
    """A witness for each stretch of blocks, and stakes that follow the wealth."""

    plan: Schedule

    @property
    def robust_to(self) -> tuple[str, ...]:
        return self.plan.robust_to

    @property
    def notes(self) -> tuple[str, ...]:
        return self.plan.notes

    def paper_estimate(self) -> float:
        frequencies = self.model.by_setting(self.model.frequencies(self.sample))
        return self.estimate().estimate * self._plain[0][-1].payoff.scale(frequencies)

    def estimate(self) -> Inference:
        return sequential_estimate(self._plain[1])

    def bound(self, errors: StatedErrors) -> Finding:
        _, bets, proofs = self._bets(errors) if errors else self._plain
        return Finding(sequential_bound(bets, self.plan.miss_rate), proofs)

    @cached_property
    def _plain(self) -> tuple[list[Forecast], list[Bet], frozenset[str]]:
        return self._bets(NO_ERRORS)

    def _bets(self, errors: StatedErrors) -> tuple[list[Forecast], list[Bet], frozenset[str]]:
        whole, deviations = pooled(self.plan.blocks), planned_deviations(self.plan.miss_rate)
        payoffs: dict[Witness, tuple[Payoff, str | None, Noise]] = {}
        for witness in dict.fromkeys(each.witness for each in self.rounds):
            # The rates that a witness of this run keeps already allow for cells that were seen empty.
            spread = {"spread": 0.0} if self.protocol.same_run else {}
            noise = planned_noise(self.expected(witness), whole, **spread)
            payoffs[witness] = (*self.inequality(witness).payoff(noise, errors, deviations), noise)
        forecasts = [
            Forecast(each.start, payoffs[each.witness][0], payoffs[each.witness][2].rates)
            for each in self.rounds
        ]
        proofs = frozenset(proof for _, proof, _ in payoffs.values() if proof)
        return forecasts, place_bets(self.plan.blocks, forecasts, deviations), proofs


def wager_of(
    rounds: Sequence[Round], counts: Counts, sample: Sample, protocol: Protocol, plan: Schedule | None = None
) -> Wager:
    """The test that the protocol asks for. `sample` is the part of the counts that tests, at every setting."""
    model = model_of_witness(rounds[-1].witness)
    if protocol.version == 1:
        model = replace(model, order=None)
    if protocol.errors.drift and not sample.multinomial and np.any(sample.tried & ~model.pairs.ravel()):
        raise InputError(
            "for conclusive events, drift is relative to the mean rate of all settings, and the witness was made "
            "for only some of these; leave the others out of the counts, and state the drift for the rest"
        )
    model = model.at(model.pairs.ravel() & sample.tried)
    parts = (model, sample.at(model.pairs), protocol)
    if not sample.whole or not (protocol.training == SEQUENTIAL or protocol.random_order):
        return (FixedWager if rounds[-1].witness.coefficients.any() else EmptyWager)(rounds, *parts)
    if not model.pairs.any():
        return EmptyWager(rounds, *parts)
    plan = plan or schedule(counts, sample, model.pairs, protocol)
    if protocol.training != SEQUENTIAL and plan.blocks:
        rounds = [Round(start, rounds[-1].witness) for start in refits(plan.blocks)] or rounds
    if not 0 < rounds[0].start <= rounds[-1].start < len(plan.blocks):
        return EmptyWager(rounds, *parts, plan.notes)
    return SequentialWager(rounds, *parts, plan)
