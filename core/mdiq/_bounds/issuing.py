"""From a test's findings and the fit to a certificate."""

import platform
import warnings
from dataclasses import asdict, replace
from math import isfinite

from mdiq._bounds import format_1
from mdiq._bounds.independence import was_made_from
from mdiq._bounds.protocol import SEQUENTIAL
from mdiq._bounds.wagers import NO_ERRORS, Wager
from mdiq._conic.runner import Runner
from mdiq._counts.counts import Counts, assumes_equal_loss, totals_given
from mdiq._counts.plausibility import HIDDEN_PAIRS, clicks_too_often
from mdiq._errors import MdiqWarning
from mdiq._framework.registry import installed_version, provider_versions
from mdiq._model.model import model_of
from mdiq._regularization.allowance import Allowance
from mdiq._regularization.fit import Assessment, assess_fit
from mdiq._results.assumptions import assumptions
from mdiq._results.claims import claims, greatest_value
from mdiq._results.fields import Record
from mdiq._results.results import Certificate
from mdiq._results.wording import NOT_FRESH, NOT_SPLIT
from mdiq._statistics.sampling import Sample
from mdiq._systematics.errors import StatedErrors
from mdiq._witness.witness import provenance_of

_NOT_WHOLE = (
    "There is no confidence bound, because the counts are not whole numbers: rates, averages and "
    "background-subtracted counts do not follow counting statistics. Give the raw counts."
)
_IMPOSSIBLE = (
    "There is no bound, because the counts would show more entanglement than any state of these dimensions "
    "has. That refutes an assumption: check the stated states, each setting's trials or exposure, and drift."
)
_TOO_MANY_CLICKS = (
    "There is no bound, because the analysers click more often than their stated effects allow. Check the "
    "efficiencies, and that the trials count every attempt; or leave the trials out."
)
_EVEN_ODDS = 0.5
_ZERO_WITNESS = "The witness is zero, because the data that chose it showed no entanglement."
_NO_FIT = "Laser pulses have no fit test, since their multi-photon parts may do anything."
_EXPLAINED = "Counting noise alone does not explain the counts, but the stated errors do."


def fit_with_warning(counts: Counts, sample: Sample, errors: StatedErrors = NO_ERRORS) -> Assessment | None:
    """The fit test of the counts' sample, with a warning if it fails."""
    if not sample.whole:
        return None
    model = model_of(counts.scenario, counts.n)
    variation, exposure = _variation(counts, errors), errors.exposure_error
    allowance = Allowance(variation + exposure) if sample.multinomial else Allowance(variation, exposure)
    assessment = assess_fit(model, sample.at(model.pairs), allowance)
    if not (fit := assessment.fit).acceptable:
        warnings.warn(f"{counts.source}: {fit}" if counts.source else str(fit), MdiqWarning, stacklevel=3)
    return assessment


def _variation(counts: Counts, errors: StatedErrors) -> float:
    return errors.drift + sum(errors.of_parties(counts.scenario))


def issue(wager: Wager, counts: Counts, sample: Sample, runner: Runner) -> Certificate:
    """The certificate for counts in the witnesses' order, and their whole sample."""
    witness, protocol, errors, current = (
        wager.witness,
        wager.protocol,
        wager.protocol.errors,
        wager.protocol.version > 1,
    )
    quantity, report = provenance_of(witness).quantity, provenance_of(witness).quantity.measure.report
    pulses, whole = wager.decoy is not None, sample.whole
    errors.require_sense(
        counts.scenario, trials_known=sample.multinomial and not totals_given(counts), pulses=pulses
    )
    assessment = None if pulses else fit_with_warning(counts, sample, errors if current else NO_ERRORS)
    if protocol.confidence < _EVEN_ODDS:
        message = f"At a confidence of {protocol.confidence:g} the bound may well be false. 99% is 0.99."
        warnings.warn(message, MdiqWarning, stacklevel=3)
    inference, finding = wager.estimate(), wager.bound(errors)

    obstacle = None
    if not whole:
        obstacle = _NOT_WHOLE
    elif not protocol.same_run and was_made_from(witness, counts):
        obstacle = NOT_FRESH
    elif finding.bound and clicks_too_often(counts, _variation(counts, errors) + errors.exposure_error):
        obstacle = _TOO_MANY_CLICKS
    elif finding.bound and finding.bound > max(greatest_value(each.witness) for each in wager.rounds):
        obstacle = _IMPOSSIBLE
    elif finding.bound and current and HIDDEN_PAIRS in counts.notices:
        obstacle = HIDDEN_PAIRS
    remarks = {
        _ZERO_WITNESS: not any(each.witness.coefficients.any() for each in wager.rounds),
        NOT_SPLIT: protocol.same_run and not whole,
        _NO_FIT: pulses,
        _EXPLAINED: assessment is not None and assessment.fit.acceptable and assessment.needed_allowance,
    }
    notes = [
        *counts.notices,
        *runner.notes,
        *wager.notes,
        *filter(None, [obstacle]),
        *filter(remarks.get, remarks),
    ]

    cautious = unstated_drift = None
    stated: tuple[str, ...] = ()
    if not obstacle and current:
        cautious = finding.bound
        if assessment is not None and not assessment.fit.acceptable:
            unstated_drift = assessment.least_drift()
            allowed = replace(errors, drift=min(errors.drift + unstated_drift, 1.0))
            cautious = min(finding.bound, wager.bound(allowed).bound) if finding.bound else 0.0
        stated = assumptions(
            counts.scenario,
            errors,
            finding.proofs,
            trials_known=sample.multinomial,
            training=protocol.training,
            robust_to=wager.robust_to,
            pulses=pulses,
            totals_given=totals_given(counts),
            fair_sampling=counts.fair_sampling,
        )
    elif not obstacle:
        stated = format_1.assumptions(
            trials_known=sample.multinomial,
            preparation_error=errors.preparation_error,
            training=protocol.training,
        )

    error = report(inference.estimate + inference.standard_error) - report(inference.estimate)
    packages = ("mdiq", "numpy", "scipy", "picos", *runner.used)
    return Certificate(
        **claims(
            witness,
            None if obstacle else finding.bound,
            filtered=wager.filtered,
            varying=bool(wager.robust_to),
            pulses=pulses,
            fair_sampling=counts.fair_sampling,
            equal_loss=assumes_equal_loss(counts),
        ),
        **asdict(errors),
        estimate=float(report(inference.estimate)),
        solver=runner.solver_names,
        source=counts.source,
        notes=tuple(dict.fromkeys(notes)),
        fit=None if assessment is None else assessment.fit,
        standard_error=float(error) if whole and isfinite(error) else None,
        confidence=float(protocol.confidence),
        assumptions=stated,
        trials_known=sample.multinomial,
        paper_estimate=float(report(wager.paper_estimate())),
        training=protocol.training,
        seed=None if protocol.seed is None else int(protocol.seed),
        training_fraction=None if protocol.training_fraction is None else float(protocol.training_fraction),
        random_order=protocol.random_order,
        robust_to=wager.robust_to,
        filtered=wager.filtered,
        cautious_bound=None if cautious is None else float(report(cautious)),
        unstated_drift=unstated_drift,
        erased_by=wager.erased_by(finding.bound) if cautious is not None and finding.bound else {},
        counts_hash=protocol.counts_hash(counts, in_order="memory" in wager.robust_to),
        versions={"python": platform.python_version()}
        | {name: installed_version(name) for name in packages}
        | provider_versions(quantity.measure, quantity.separable, *runner.used.values()),
        _record=Record(
            protocol.version, tuple(wager.rounds) if protocol.training == SEQUENTIAL else (), wager.decoy
        ),
    )
