"""Format 1, of release 1.0. It is format 2 with one witness, one stake, and no error but that of the preparation.

Its filtered bounds discard no outcome. With inputs off by delta in all, it takes the cheaper of the range proof (see
`_proofs/party_errors.py`) and this one: an outcome's operator moves by at most D delta sum|beta| in norm, which costs
that times its trace, and the trace weights bound the trace once corrected in the same way.
"""

from dataclasses import replace

import numpy as np

from mdiq._arrays import Array
from mdiq._bounds.analysis import Analysis, Finding
from mdiq._bounds.conclusion import plain_conclusion
from mdiq._bounds.issuing import fit_with_warning, issue
from mdiq._bounds.protocol import Protocol
from mdiq._counts.counts import Counts, amended, sample_of
from mdiq._documents import Document, refuse_keys
from mdiq._kernel.dealing import split
from mdiq._kernel.driver import single_test
from mdiq._kernel.fixed_stake import NOTHING, Inference, bound_ratio, bound_sum
from mdiq._kernel.lowering import ranges
from mdiq._kernel.sampling import Sample
from mdiq._legacy import format_2
from mdiq._model.design import Design
from mdiq._model.model import Model
from mdiq._model.noise import expected_noise, minimize_variance
from mdiq._proofs.assumptions import Assumption
from mdiq._proofs.stated_errors import StatedErrors
from mdiq._proofs.witness import Witness, model_of_witness, provenance_of
from mdiq._results.results import Certificate
from mdiq._search.solving.runner import Runner

# What format 2 added, with the values that stand for format 1.
_NO_CAUTIOUS_BOUND: Document = {"cautious_bound": None, "unstated_drift": None, "erased_by": {}}
_ADDED: Document = {
    **dict.fromkeys(("measurement_error", "drift", "exposure_error", "intensity_error"), 0.0),
    **dict.fromkeys(("leakage", "random_order", "fair_sampling"), False),
    **{key: [] for key in ("robust_to", "round_starts", "earlier_witnesses")},
    **_NO_CAUTIOUS_BOUND,
    "experiment": "mdi",
    "level": None,
}


def upgraded(document: Document) -> Document:
    """The document with today's keys."""
    refuse_keys(document, (*_ADDED, "filtered", "state", "decoy"))
    return format_2.upgraded(document | _ADDED | {"filtered": not document["trials_known"]})


class _Protocol(Protocol):
    def hashed(self, counts: Counts, values: Array | None) -> Array | None:
        return values


def as_read(counts: Counts, protocol: Protocol) -> tuple[Counts, Protocol]:
    """Counts in the certificate's order, and its protocol, as that release held them."""
    return amended(counts, may_omit_empty_pairs=False), _Protocol(**vars(protocol))


def reissued(stated: Certificate, counts: Counts, protocol: Protocol) -> Certificate:
    """The certificate that the stated witness and these counts give."""
    record = stated._record
    sample = sample_of(counts)
    if protocol.training_fraction is not None and sample.whole:
        sample = split(sample, protocol.training_fraction, protocol.key(counts), most_for_numpy=np.inf)[1]
    test = single_test(sample, record.rounds[0].settings, protocol.miss_rate)
    analysis = _Analysis(counts, protocol, test, record.rounds)
    again = issue(analysis, fit_with_warning(counts), Runner(), record.options, plain_conclusion)
    return replace(again, assumptions=_assumptions(again) if again.assumptions else (), **_NO_CAUTIOUS_BOUND)


class _Analysis(Analysis):
    def find(self, errors: StatedErrors) -> Finding:
        if self.is_zero:
            return Finding(NOTHING)
        model = replace(model_of_witness(self.witness), order=None).at(self.test.settings)
        inference = _infer(self.witness, model, self.test.sample, self.protocol, errors.preparation_error)
        return replace(super().find(errors), inference=inference)


def _infer(
    witness: Witness, model: Model, test: Sample, protocol: Protocol, preparation_error: float
) -> Inference:
    """What a sample at the model's settings shows, on the linear scale."""
    any_loss = not protocol.same_run
    design = model.design
    known = test.multinomial
    beta = model.rows(witness.coefficients)
    expected = model.rows(provenance_of(witness).expected)
    noise = expected_noise(expected, test.exposure, multinomial=known)
    miss_rate = protocol.miss_rate
    distance = preparation_error * witness.scenario.parties

    if not known:
        plain = np.broadcast_to(model.trace_weights(), beta.shape)
        # Moving along dependent inputs leaves the weights' operator as it is, up to the rounding added back.
        trace = minimize_variance(design, plain, noise)
        trace = trace + np.linalg.norm((trace - plain) @ design.matrix, axis=1, keepdims=True) * plain
        nominal = bound_ratio(beta, trace, test, noise, miss_rate, clear_zero=False)
        if not distance:
            return nominal
        robust_trace = _robust_trace_weights(design, trace, distance)
        if robust_trace is None:
            return replace(nominal, lower_bound=0.0)
        lowered = _robust_witness(design, beta, robust_trace, distance)
        robust = bound_ratio(lowered, robust_trace, test, noise, miss_rate, clear_zero=False)
        return replace(nominal, lower_bound=min(nominal.lower_bound, robust.lower_bound))

    nominal = bound_sum(beta, test, noise, miss_rate, any_loss=any_loss)
    range_penalty = distance * float(ranges(beta).sum())
    bound = nominal.lower_bound - range_penalty
    if distance and design.trace_weights is not None:
        robust_trace = _robust_trace_weights(design, design.trace_weights[None], distance)
        if robust_trace is not None:
            lowered = _robust_witness(design, beta, robust_trace, distance)
            # Chosen on the expected rates: choosing on the counts would spend the error rate twice.
            if np.vdot(beta - lowered, expected) < range_penalty:
                bound = bound_sum(lowered, test, noise, miss_rate, any_loss=any_loss).lower_bound
    return Inference(
        nominal.estimate + witness.offset, nominal.standard_error, max(0.0, bound + witness.offset)
    )


def _assumptions(certificate: Certificate) -> tuple[str, ...]:
    counting = "Counts are Poisson, and the input pairs were tried in the stated proportions (the exposure)."
    if certificate.trials_known:
        counting = format_2.SENTENCES[Assumption.EVERY_ATTEMPT_COUNTED]
    return (
        format_2.trusted_inputs(certificate),
        f"{format_2.ALIKE} The confidence covers counting noise, not drift.",
        format_2.RAW,
        counting,
        format_2.TRAININGS[certificate.training],
        format_2.FIXED,
    )


def _robust_trace_weights(design: Design, trace: Array, distance: float) -> Array | None:
    """Trace weights, one row for each outcome, that hold for the true inputs; None if none can."""
    room = 1 - design.side * distance * np.abs(trace).sum(axis=1, keepdims=True)
    # A true input may stray out of the span of the stated ones, where no weights bound the trace.
    if room.min() <= 0 or design.support.shape[1] < design.side:
        return None
    return np.asarray(trace / room)


def _robust_witness(design: Design, witness: Array, robust_trace: Array, distance: float) -> Array:
    """The witness as the second proof lowers it."""
    return np.asarray(
        witness - design.side * distance * np.abs(witness).sum(axis=1, keepdims=True) * robust_trace
    )
