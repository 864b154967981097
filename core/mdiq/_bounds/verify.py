"""A referee's check of a witness or a certificate."""

from dataclasses import dataclass

import numpy as np

from mdiq._arrays import Array
from mdiq._atomic import PathLike
from mdiq._bounds.issuing import issue
from mdiq._bounds.protocol import SEQUENTIAL, SPLIT, TRAININGS, Protocol
from mdiq._bounds.pulses import pulse_protocol, pulse_wager
from mdiq._bounds.wagers import wager_of
from mdiq._conic.runner import Runner
from mdiq._counts.alignment import align
from mdiq._counts.counts import Counts, require_counts, sample_of, without_event_log
from mdiq._decoy.pulses import sort_pulses
from mdiq._documents import read_document
from mdiq._errors import InputError, VerificationError
from mdiq._experiment.scenario import PARTY_NAMES
from mdiq._model.trust import kinds_in_words
from mdiq._regularization.fit import Fit
from mdiq._results.fields import Round
from mdiq._results.printable import printable
from mdiq._results.results import Certificate
from mdiq._results.storage import decode_certificate, with_checked_witnesses
from mdiq._results.wording import fit_failed, headline
from mdiq._results.wording import subject as referent
from mdiq._systematics.errors import KEYWORDS, StatedErrors
from mdiq._witness.checking import checked, read_unchecked
from mdiq._witness.witness import Witness, require_usable

_CLAIMS = (
    "measure",
    "unit",
    "bounds",
    "cut",
    "separable",
    "exact",
    "missing_axioms",
    "schmidt_number",
    "trials_known",
    "assumptions",
    "training",
    "seed",
    "training_fraction",
    "robust_to",
    "filtered",
    "experiment",
    "level",
    "fair_sampling",
)
_BOUNDS = ("lower_bound", "cautious_bound")
_FIGURES = (*_BOUNDS, "unstated_drift", "estimate", "standard_error", "paper_estimate")
# Figures computed again on another machine agree far better than this.
_AGREEMENT = 1e-5
# With very many trials that is several standard errors. A bound may be overstated by no more than this share of one.
_OVERSTATEMENT = 0.1
# A p-value magnifies the rounding in chi-squared, and a residual is in standard deviations.
_FIT_AGREEMENT = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """What `verify` established. A failed check raises instead.

    Attributes:
        witness: The witness, whose proof holds.
        certificate: The certificate as computed again from the counts, or None if no counts were given.
    """

    witness: Witness
    certificate: Certificate | None

    def __repr__(self) -> str:
        valid = f"The witness is valid for {self.witness.measure} across {self.witness.cut}."
        labels = zip(PARTY_NAMES, self.witness.scenario.labels, strict=False)
        listed = printable("; ".join(f"{party}: {', '.join(own)}" for party, own in labels))
        source = "witness" if self.certificate is None else "certificate"
        inputs = (
            f"The inputs ({listed}) were taken from the {source}: check that its states are the laboratory's."
        )
        if any(self.witness.scenario.measurements):
            inputs = (
                f"The parties ({kinds_in_words(self.witness.scenario)}) and their settings ({listed}) were taken from "
                f"the {source}: check that they are the laboratory's."
            )
        if self.certificate is None:
            return f"{valid} No bound was checked: that takes a certificate and its counts. {inputs}"
        again = self.certificate
        return (
            f"{valid} The counts reproduce the certificate: {headline(again)}, for {referent(again)}. "
            + (f"{again.fit} " if fit_failed(again) else "")
            + f"{inputs} That no witness had seen the counts that tested it is assumed, and cannot be checked."
        )


def verify(subject: Witness | Certificate | PathLike, counts: Counts | None = None) -> Verification:
    """Check a witness afresh and, given a certificate and its counts, reproduce the bound.

    Args:
        subject: A witness, a certificate, or the path of either.
        counts: The counts that the certificate was made from.

    Raises:
        VerificationError: If the witness is not valid, or the counts do not give the stated bound.
    """
    if not isinstance(subject, Witness | Certificate):
        document = read_document(subject)
        is_certificate = document["format"] == "mdiq-certificate"
        subject = (decode_certificate if is_certificate else read_unchecked)(document, subject)
    if isinstance(subject, Witness):
        if counts is not None:
            raise InputError("a witness states no bound to reproduce; use evaluate to apply it to counts")
        return Verification(checked(subject), None)
    stated = with_checked_witnesses(subject)
    return Verification(
        stated.witness, None if counts is None else _reproduce(stated, require_counts(counts))
    )


def _protocol_of(stated: Certificate) -> Protocol:
    version = stated._record.version
    if stated.training not in TRAININGS or (stated.training == SEQUENTIAL) != bool(stated._record.rounds):
        raise VerificationError(
            f"the certificate's witnesses do not fit its kind of training, {stated.training!r}"
        )
    errors = StatedErrors(**{name: getattr(stated, name) for name in (*KEYWORDS, "leakage")})
    errors.require_sense(
        stated.witness.scenario, trials_known=stated.trials_known, pulses=stated._record.decoy is not None
    )
    seed = stated.seed if stated.training in (SEQUENTIAL, SPLIT) else None
    fraction = stated.training_fraction if stated.training == SPLIT else None
    return Protocol(
        stated.confidence,
        stated.training,
        errors,
        seed,
        fraction,
        bool(stated.random_order),
        bool(stated.filtered),
        version,
    )


def _reproduce(stated: Certificate, counts: Counts) -> Certificate:
    witness = stated.witness
    shape, decoy, pulses = witness.coefficients.shape[: witness.scenario.parties], stated._record.decoy, None
    if (decoy is None) != (counts.intensities is None):
        raise VerificationError(
            f"the certificate is for {'single photons' if decoy is None else 'laser pulses'}, and these counts are not"
        )
    layout = (witness.scenario, witness.outcomes, witness.coefficients.shape)
    if decoy is not None:
        pulses = sort_pulses(counts, witness.scenario, witness.outcomes)
        counts = pulses.counts
    elif any(witness.scenario.measurements) or (counts.scenario, counts.outcomes, counts.n.shape) != layout:
        counts = align(counts, witness.scenario, shape, witness.outcomes, "the certificate")
    sample, in_order = sample_of(counts), "memory" in stated.robust_to
    protocol, rounds = _protocol_of(stated), stated._record.rounds or [Round(0, witness)]
    if protocol.counts_hash(counts, in_order=in_order) != stated.counts_hash:
        model = "with known trials" if stated.trials_known else "as conclusive events only"
        hint = f"; it read them {model}" if stated.trials_known != sample.multinomial else ""
        hint = hint or "; it read an event log, in its order" * in_order
        raise VerificationError(
            f"these are not the counts that the certificate was made from: the hash differs{hint}"
        )
    if not in_order:
        counts = without_event_log(counts)
    if decoy is not None and pulses is not None:
        wager = pulse_wager(witness, decoy, pulses, pulse_protocol(protocol))
    else:
        test = protocol.parts(counts, sample)[1]
        for each in rounds:
            require_usable(each.witness, test)
        wager = wager_of(rounds, counts, test, protocol)
    again = issue(wager, counts, sample, Runner())

    for name in _CLAIMS:
        if getattr(stated, name) != getattr(again, name):
            raise VerificationError(
                f"the certificate states {name} {getattr(stated, name)!r}, but it is {getattr(again, name)!r}"
            )
    figures = [(name, getattr(stated, name), getattr(again, name)) for name in _FIGURES]
    figures += [
        (f"erased_by {key}", stated.erased_by.get(key), again.erased_by.get(key))
        for key in stated.erased_by | again.erased_by
    ]
    for name, claimed, found in figures:
        if not _same_figure(claimed, found, again.standard_error if name in _BOUNDS else None):
            raise VerificationError(
                f"the certificate states {name} {claimed!r}, but the counts give {found!r}"
            )
    if not _same_fit(stated.fit, again.fit, protocol.version):
        raise VerificationError(
            f"the certificate states another fit than the counts give. {again.fit or ''}".strip()
        )
    return again


def _same_figure(claimed: float | None, found: float | None, standard_error: float | None) -> bool:
    """Whether a stated figure is reproduced. A bound comes with its standard error."""
    if claimed is None or found is None or claimed == found:
        return claimed == found
    overstated = standard_error and claimed - found > _OVERSTATEMENT * standard_error
    return abs(claimed - found) <= _AGREEMENT * abs(found) and not overstated


def _same_fit(stated: Fit | None, found: Fit | None, version: int) -> bool:
    if stated is None or found is None:
        return stated is found
    # Format 1 passed every fit without a redundant cell. Its bound stands, and the verdict found now is shown.
    untested = version == 1 and not stated.degrees_of_freedom
    return bool(
        (untested or _same_verdict(stated, found))
        and abs(stated.chi_squared - found.chi_squared) <= _AGREEMENT * (1 + found.chi_squared)
        and stated.residuals.shape == found.residuals.shape
        and np.allclose(stated.residuals, found.residuals, _AGREEMENT, _FIT_AGREEMENT, equal_nan=True)
        and (stated.state is None) == (found.state is None)
        and (stated.state is None or found.state is None or _same_state(stated.state, found.state))
    )


def _same_verdict(stated: Fit, found: Fit) -> bool:
    names = "degrees_of_freedom", "acceptable", "causes"
    return (
        all(getattr(stated, name) == getattr(found, name) for name in names)
        and abs(stated.p_value - found.p_value) <= _FIT_AGREEMENT * found.p_value
    )


def _same_state(stated: Array, found: Array) -> bool:
    return stated.shape == found.shape and np.allclose(stated, found, 0, _FIT_AGREEMENT)
