"""Format 2, of release 1.1. It differs from today's in these ways.

Its assumptions are sentences. Only event logs are guarded against hidden pairs. It records no options of the training.
The plain sequential test may stake too much to refute 0. No measure has tangents. One set of settings is tested, at the
whole miss rate. The fit test takes all the settings of black boxes at once.
Laser pulses are tested by one split, and their filtered inequality is drawn only up to a *ceiling*, which the bound
never exceeds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mdiq._arguments import number_in
from mdiq._bounds.analysis import Analysis, Finding, analysis_of
from mdiq._bounds.conclusion import plain_conclusion
from mdiq._bounds.issuing import fit_with_warning, issue
from mdiq._bounds.protocol import SEQUENTIAL, SPLIT, Protocol
from mdiq._counts.counts import Counts, amended, event_log
from mdiq._documents import Document, refuse_keys
from mdiq._errors import VerificationError
from mdiq._kernel.bets import Forecast
from mdiq._kernel.driver import SequentialTest, SingleTest
from mdiq._kernel.fixed_stake import NOTHING
from mdiq._kernel.lowering import most_promising
from mdiq._kernel.sampling import Noise
from mdiq._model.trust import ANALYSER, BLACK_BOX, INPUTS, kinds_of, named_parties
from mdiq._proofs.assumptions import Assumption
from mdiq._proofs.decoy import DecoyProof
from mdiq._proofs.evidence import Evidence
from mdiq._proofs.stated_errors import StatedErrors
from mdiq._proofs.witness_file import encode_array
from mdiq._proofs.witness_proof import Proof
from mdiq._results.fields import Obstacle
from mdiq._results.results import Certificate
from mdiq._search.solving.runner import Runner

# A ceiling is far from this, and from its inverse, where it could overflow or drown in rounding.
_LARGEST = 1e12

# The sentences that stood for one assumption each, and that today's first line needs.
SENTENCES = {
    Assumption.FAIR_SAMPLING: "Fair sampling: whether a black box answers depends on neither its setting nor its "
    "outcome. The bound is about the systems that were detected, and the detection loophole is open.",
    Assumption.PHASE_RANDOMISED_PULSES: "Every pulse has a uniformly random phase, independent of those of all other "
    "pulses of any party, and unknown to the devices.",
    Assumption.RANDOM_SETTINGS: "Each trial's settings were drawn afresh, with the stated chances, unknown to the "
    "source and the devices.",
    Assumption.TOTALS_AS_TRIALS: "Each setting's total stands for its trials: losses depend on neither the setting nor "
    "the outcome, and the time spent on it did not depend on the outcomes.",
    Assumption.EQUAL_LOSS: "The channel loses every state alike, whether it was sent or not.",
    Assumption.EVERY_ATTEMPT_COUNTED: "The stated trials include every attempt, and their number did not depend on the "
    "outcomes.",
    Assumption.INDEPENDENT_TRAINING: "The training counts are independent of these counts.",
    Assumption.INDEPENDENT_WITNESS: "These counts played no part in choosing the witness.",
}
TRAININGS = {
    "sequential": "Each witness was chosen before it met the counts that tested it.",
    "split": "These counts played no part in choosing the witness beyond their training share.",
    "separate counts": SENTENCES[Assumption.INDEPENDENT_TRAINING],
    "given witness": SENTENCES[Assumption.INDEPENDENT_WITNESS],
}
ALIKE = "Trials are independent, and the source and the devices behave alike in all of them."
RAW = "The counts are raw events: nothing was subtracted, corrected or rescaled."
FIXED = (
    "The seed, the measure and the other settings were fixed before seeing the result. "
    "Keeping the best of k tries multiplies the chance of a false bound by up to k."
)


def upgraded(document: Document) -> Document:
    """The document with today's keys. Its assumptions' codes are only those that the first line shows."""
    refuse_keys(document, ("no_bound_because", "training_options", "implied", "estimates"))
    refuse_keys(document["witness"], ["family"])
    if (document["training"] == SEQUENTIAL) != bool(document["round_starts"]):
        raise VerificationError(
            f"the certificate's witnesses do not fit its kind of training, {document['training']!r}"
        )
    text = " ".join(document["assumptions"])
    notes = " ".join(map(str, document["notes"]))
    obstacle = None
    if "made from these very counts" in notes:
        obstacle = Obstacle.NOT_FRESH
    elif "could not be split" in notes:
        obstacle = Obstacle.NOT_WHOLE
    decoy = []
    if "decoy" in document:
        _ceiling(document)
        no_forecast = encode_array(np.empty((0, 0)))
        decoy = [
            {
                "yield_bounds": document["decoy"]["yield_bounds"],
                "trace_weights": None,
                "expected": no_forecast,
            }
        ]
    return document | {
        "assumptions": [code for code, sentence in SENTENCES.items() if sentence in text],
        "no_bound_because": obstacle,
        "training_options": {"expected": None, "sum_to_identity": False, "solver": None},
        "round_starts": document["round_starts"] or [0],
        "decoy": decoy,
        "implied": {},
        "estimates": {},
    }


def _ceiling(document: Document) -> float | None:
    ceiling = document["decoy"]["ceiling"]
    return None if ceiling is None else number_in(ceiling, "the ceiling", 1 / _LARGEST, _LARGEST)


def as_read(counts: Counts, protocol: Protocol) -> tuple[Counts, Protocol]:
    """Counts in the certificate's order, and its protocol, as that release held them."""
    if counts.intensities is not None:
        counts = amended(counts, exposure=None)
    if event_log(counts) is None:
        counts = amended(counts, may_omit_empty_pairs=False)
    return counts, protocol


def reissued(stated: Certificate, counts: Counts, protocol: Protocol) -> Certificate:
    """The certificate that the stated evidence and these counts give."""
    record = stated._record
    assert record.older_document is not None
    if counts.intensities is None:
        analysis = analysis_of(counts, protocol, record.rounds)
        if isinstance(analysis.test, SequentialTest):
            analysis = replace(analysis, test=replace(analysis.test, clear_zero=False))
    elif protocol.training == SPLIT:
        test = protocol.test(counts)
        analysis = _PulseAnalysis(counts, protocol, test, record.rounds, _ceiling(record.older_document))
    else:
        raise VerificationError(
            "format 2 tests laser pulses by one split, and the certificate states otherwise"
        )
    assessment = fit_with_warning(counts, protocol.errors, at_any_cost=True)
    again = issue(analysis, assessment, Runner(), record.options, plain_conclusion)
    return replace(again, assumptions=tuple(_assumptions(again)) if again.assumptions else ())


@dataclass(frozen=True, eq=False)
class _PulseAnalysis(Analysis):
    ceiling: float | None

    @cached_property
    def proofs(self) -> dict[Evidence, Proof]:
        evidence = self.rounds[0]
        proof = evidence.proof(self.test.settings, self.pulses, filtered=self.filtered)
        assert isinstance(proof, DecoyProof)
        return {evidence: replace(proof, single_photons=replace(proof.single_photons, maximum=self.ceiling))}

    def find(self, errors: StatedErrors) -> Finding:
        test = self.test
        assert isinstance(test, SingleTest)
        if (
            self.is_zero
            or test.training is None
            or not np.array_equal(test.settings, self.counts.measured.ravel())
        ):
            return Finding(NOTHING)
        rates = (test.training.events + 0.5) / (test.training.exposure + len(test.training.events))
        noise = Noise(rates, test.sample.exposure, True)
        choices = self.proofs[self.rounds[0]].inequalities(errors, noise)
        inequality = most_promising(choices, errors.of_settings, noise, test.deviations)
        inference = test.infer([Forecast(0, inequality, rates)])
        bound = min(inference.lower_bound, self.ceiling or np.inf)
        return Finding(replace(inference, lower_bound=bound), (inequality,))


def trusted_inputs(certificate: Certificate) -> str:
    """The assumption about quantum inputs."""
    inputs = "exactly the stated states"
    if error := certificate.preparation_error:
        space = "whatever modes they leak into" if certificate.leakage else "in the same dimension"
        inputs = f"within trace distance {error:g} of the stated states, {space}"
    return f"The inputs are {inputs}, and the devices learn nothing else about which was sent."


def _assumptions(certificate: Certificate) -> Iterator[str]:
    codes = certificate._record.assumptions
    yield from _of_parties(certificate)
    if certificate.robust_to:
        order = "Trials are independent: the source and the devices may drift, but not remember."
        if "memory" in certificate.robust_to:
            order = (
                "The log is in its recorded order: the source and the devices may drift, "
                "and remember earlier trials."
            )
        best = "If they varied, the bound says only that some trials had this much, not that their mean had."
        yield f"{SENTENCES[Assumption.RANDOM_SETTINGS]} {order} {best}"
    else:
        covered = "no drift beyond that stated" if certificate.drift else "not drift"
        yield f"{ALIKE} The confidence covers counting noise, {covered}."
    yield from _of_errors(certificate)
    yield RAW
    yield " ".join(_of_counting(certificate))
    dealt = " Any hash that deals the events behaves as if random." if Assumption.RANDOM_HASH in codes else ""
    yield TRAININGS[certificate.training] + dealt
    yield FIXED


def _of_parties(certificate: Certificate) -> Iterator[str]:
    scenario = certificate.witness.scenario
    if INPUTS in kinds_of(scenario):
        yield trusted_inputs(certificate)
    if ANALYSER in kinds_of(scenario):
        effects = "exactly the stated ones"
        if error := certificate.measurement_error:
            effects = f"within {error:g} of the stated ones, for any set of outcomes"
        yield (
            f"The effects of the trusted {named_parties(scenario, ANALYSER, 'analyser')} are {effects}, in the "
            "stated dimension. No source, channel or untrusted device learns an analyser's setting or outcome. "
            "The bound is not measurement-device-independent."
        )
    if BLACK_BOX in kinds_of(scenario):
        yield (
            f"Nothing is trusted of the {named_parties(scenario, BLACK_BOX, 'device')}, but the devices must not "
            "signal: none learns another's setting, and the source learns none."
        )
    if certificate.fair_sampling:
        yield SENTENCES[Assumption.FAIR_SAMPLING]
    if Assumption.PHASE_RANDOMISED_PULSES in certificate._record.assumptions:
        error = certificate.intensity_error
        means = f"within a share {error:g} of the stated one" if error else "exactly the stated one"
        yield (
            f"{SENTENCES[Assumption.PHASE_RANDOMISED_PULSES]} Its photon number is Poisson, and its mean is {means}. "
            "Pulses of different intensities differ in nothing else, a mean of 0 is the exact vacuum, "
            "and the stated inputs are the states of their single photons."
        )


def _of_errors(certificate: Certificate) -> Iterator[str]:
    names = {Assumption.OPERATOR_PROOF: "operator", Assumption.RANGE_PROOF: "range"}
    if proofs := [name for code, name in names.items() if code in certificate._record.assumptions]:
        sentence = f"The parties' errors are covered by the {' and the '.join(proofs)} proof."
        if "operator" in proofs:
            sentence += (
                " So each setting of a party must have its own fixed error, unrelated to the other parties."
            )
        yield sentence
    known = certificate.trials_known
    if drift := certificate.drift:
        unit = "" if known else ", relative to the mean of the settings' rates, as they are observed"
        yield f"Each setting's outcomes are within total variation {drift:g} of one fixed device's{unit}."
    if error := certificate.exposure_error:
        rest = (
            "up to a common loss"
            if known
            else "up to a common factor, and a lost input causes no listed event"
        )
        yield f"Each setting's exposure or transmission is within a share {error:g} of the stated one, {rest}."
    elif not drift:
        yield "No setting loses more than another before it reaches the devices."


def _of_counting(certificate: Certificate) -> Iterator[str]:
    codes = certificate._record.assumptions
    if Assumption.TOTALS_AS_TRIALS in codes:
        yield SENTENCES[Assumption.TOTALS_AS_TRIALS]
    elif certificate.trials_known:
        yield SENTENCES[Assumption.EVERY_ATTEMPT_COUNTED]
    elif certificate.robust_to:
        yield "Every conclusive event is listed, and the exposure is proportional to each setting's chance."
    else:
        yield "Counts are Poisson, and the settings were tried in the stated proportions (the exposure)."
    if Assumption.EQUAL_LOSS in codes:
        yield SENTENCES[Assumption.EQUAL_LOSS]
    if certificate.robust_to:
        yield "Which settings and outcomes are listed did not depend on the results."
