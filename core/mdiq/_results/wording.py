"""Results in words. A bound is always rounded down."""

from decimal import ROUND_FLOOR, Decimal
from html import escape
from math import isfinite

from mdiq._model.trust import trust_in_brief, trust_in_one_line
from mdiq._results.fields import CertificateFields, QuantificationFields, ResultFields
from mdiq._results.inequality import inequality_in_words
from mdiq._results.printable import printable
from mdiq._witness.witness import provenance_of

NOTHING_DETECTED = "no entanglement detected"
NOT_FRESH = (
    "There is no confidence bound, because the witness was made from these very counts, so the estimate is "
    "in-sample. Use certify, which splits them."
)
NOT_SPLIT = "The counts could not be split either, so the estimate is in-sample."

CAUTIOUS = "cautious, with no confidence: the fit failed"

# Significant digits of a value without an error, and the most that any has.
_DIGITS, _MOST_DIGITS = 4, 8
_ERRORS_IN_WORDS = {
    "preparation_error": "the inputs are off",
    "measurement_error": "the analyser is off",
    "drift": "the settings drift",
    "exposure_error": "their exposure is off",
    "intensity_error": "the intensities are off",
}
_TRIALS_IN_BRIEF = {
    (): "independent trials that are all alike",
    ("drift",): "random settings and independent trials, with any drift",
    ("drift", "memory"): "random settings, with any drift or memory",
}


def rounded_down(value: float, error: float | None = None) -> str:
    """The value to its error's second digit, or else to four digits, and never above what it is."""
    if not value:
        return "0"
    exact = Decimal(repr(float(value)))
    last = min(_last_place(error), exact.adjusted() - 1) if error else exact.adjusted() - _DIGITS + 1
    return (
        f"{exact.quantize(Decimal(1).scaleb(max(last, exact.adjusted() - _MOST_DIGITS + 1)), ROUND_FLOOR):g}"
    )


def with_error(value: float, error: float | None) -> tuple[str, str | None]:
    """A value and its error, both to the error's second digit."""
    if not (error and isfinite(value)) or error < 10**-_MOST_DIGITS * abs(value):
        return f"{value:.{_DIGITS}g}", f"{error:.2g}" if error else None
    place = Decimal(1).scaleb(_last_place(error))
    return f"{Decimal(repr(value)).quantize(place):g}", f"{Decimal(repr(error)).quantize(place):g}"


def _last_place(error: float) -> int:
    return Decimal(f"{error:.1e}").adjusted() - 1


def percent(confidence: float) -> str:
    """A confidence in full, so that 99.9999% never reads 100%."""
    return f"{(Decimal(repr(float(confidence))) * 100).normalize():f}%"


def is_in_sample(result: ResultFields) -> bool:
    """Whether the estimate is known to come from the counts that chose the witness."""
    if isinstance(result, CertificateFields):
        return NOT_FRESH in result.notes or NOT_SPLIT in result.notes
    return isinstance(result, QuantificationFields) and result.in_sample


def proved(result: ResultFields) -> float | None:
    """The bound to show, if there is one: an in-sample value is none, and a failed fit leaves the cautious one."""
    if isinstance(result, CertificateFields) and fit_failed(result):
        return result.cautious_bound
    return None if is_in_sample(result) else result.lower_bound


def error_of(result: ResultFields) -> float | None:
    """The standard error, if the result has one."""
    return result.standard_error if isinstance(result, CertificateFields) else None


def fit_failed(result: ResultFields) -> bool:
    """Whether no quantum device explains the result's counts."""
    return result.fit is not None and not result.fit.acceptable


def estimated(result: ResultFields) -> str:
    """The estimate, rounded to its error, with its unit."""
    return f"{with_error(result.estimate, error_of(result))[0]} {result.unit}".rstrip()


def as_certify(result: ResultFields) -> float | None:
    """For an estimate in the paper's normalisation, the value in that of `certify`."""
    if isinstance(result, QuantificationFields) and _recovers_several(result):
        return result.filtered_estimate
    return None


def _recovers_several(result: ResultFields) -> bool:
    # Where every party measures, there is one state, and neither a choice of outcomes nor of their normalisation.
    scenario = result.witness.scenario
    return not all(scenario.measurements[scenario.channel :])


def normalisations(result: ResultFields) -> str | None:
    """An estimate in the paper's normalisation, beside the figure that compares with a certificate's."""
    if not (ours := as_certify(result)):
        return None
    certifys = f"{ours:.{_DIGITS}g} {result.unit}".rstrip()
    return f"{estimated(result)} as the paper divides the counts; {certifys} as certify does"


def amount(result: ResultFields) -> str:
    """The bound, or the estimate where there is none. `standing` says which."""
    if bound := proved(result):
        return f"at least {rounded_down(bound, error_of(result))} {result.unit}".rstrip()
    if proved(result) is None and result.estimate > 0:
        return estimated(result)
    return NOTHING_DETECTED


def standing(result: ResultFields) -> str:
    """How far the `amount` can be relied on."""
    if is_in_sample(result):
        return "in-sample estimate, not a bound"
    if proved(result) is None:
        return "estimate, with no confidence bound"
    if isinstance(result, CertificateFields):
        return CAUTIOUS if fit_failed(result) else f"{percent(result.confidence)} confidence"
    return "from exact probabilities"


def subject(result: ResultFields) -> str:
    """What the value refers to."""
    return result.bounds + ("" if result.cut == "A|B" else f", across {result.cut}")


def headline(result: ResultFields) -> str:
    """The result in one line."""
    certified = isinstance(result, CertificateFields)
    if proved(result) is None or fit_failed(result):
        return f"{result.measure}{'' if proved(result) else ':'} {amount(result)} ({standing(result)})"
    if proved(result):
        return f"{result.measure} {amount(result)}" + (
            f" with {standing(result)}" if certified else ", if the probabilities are exact"
        )
    return f"{result.measure}: {amount(result)}" + (" (nothing certified)" if certified else "")


def figures(result: ResultFields) -> list[tuple[str, str]]:
    """What else was computed, as labelled lines."""
    lines, unit = [], f" {result.unit}" if result.unit else ""
    if isinstance(result, CertificateFields):
        value, error = with_error(result.estimate, result.standard_error)
        lines.append(("estimate", f"{value} +/- {error}{unit} (standard error)" if error else value + unit))
    if (result.schmidt_number or 1) > 1 and not fit_failed(result):
        lines.append(("Schmidt number", f"at least {result.schmidt_number}"))
    if both := normalisations(result):
        lines.append(("normalisation", both))
    if isinstance(result, QuantificationFields) and result.filtered_bound and _recovers_several(result):
        caveat = f" ({standing(result)})" if result.in_sample else ""
        lines.append(
            ("best outcome", f"{rounded_down(result.filtered_bound)}{unit}, after local filtering{caveat}")
        )
    return lines


def grounds(result: ResultFields) -> list[tuple[str, str]]:
    """What is trusted, and how the measure was bounded, as labelled lines."""
    lines = []
    if trusted := trust_in_one_line(result.witness.scenario):
        lines.append(("trusts", trusted))
    if result.level is not None:
        lines.append(("moments", f"level {result.level}; a higher one may prove more"))
        if result.estimate > 0 and result.witness.coefficients.any():
            lines.append(("inequality", inequality_in_words(result.witness)))
    quantity = provenance_of(result.witness).quantity
    if not quantity.measure.is_exact(quantity.dims):
        lines.append(("cone", "only a lower bound on the measure in these dimensions"))
    elif not result.exact and result.level is None:
        lines.append(("separable cone", f"{result.separable}, not exact, so a higher level may prove more"))
    if result.missing_axioms:
        lines.append(("missing axioms", ", ".join(result.missing_axioms)))
    return lines


def caveats(result: ResultFields) -> list[tuple[str, str]]:
    """What a failed fit leaves of a bound, and what would erase it, as labelled lines."""
    if not (isinstance(result, CertificateFields) and result.lower_bound):
        return []
    lines = []
    if fit_failed(result):
        nominal = f"{rounded_down(result.lower_bound, result.standard_error)} {result.unit}".rstrip()
        text = f"Counting noise alone would leave {nominal}."
        if result.unstated_drift is not None:
            text = (
                f"It allows for the drift of {result.unstated_drift:.2g} that would explain the misfit, but not for "
                f"errors that leave no trace in the counts. {text}"
            )
        lines.append(("cautious bound", text))
    if proved(result) and (errors := erasure(result)):
        lines.append(("erased by", errors))
    return lines


def erasure(certificate: CertificateFields) -> str | None:
    """The errors that would each bring the bound to 0, if any would."""
    errors = [
        f"{_ERRORS_IN_WORDS[keyword]} {f'by {size:g}' if size else 'at all'}"
        for keyword, size in certificate.erased_by.items()
        if size < 1
    ]
    if not errors:
        return None
    return f"0 if {', or '.join(errors)}" + "; less erases the cautious bound" * fit_failed(certificate)


def assumptions_in_brief(certificate: CertificateFields) -> str:
    """The assumptions in one line."""
    stated = [
        f"{name.replace('_', ' ')} {size:g}"
        for name in _ERRORS_IN_WORDS
        if (size := getattr(certificate, name))
    ]
    return "; ".join(
        [
            trust_in_brief(certificate.witness.scenario),
            *["pulses of independent, random phases"] * (certificate._record.decoy is not None),
            *["fair sampling"] * certificate.fair_sampling,
            _TRIALS_IN_BRIEF.get(certificate.robust_to, "unknown trials"),
            *([f"at most {', '.join(stated)}"] if stated else []),
            "raw counts; an analysis fixed beforehand",
        ]
    )


def details(result: ResultFields, *, verbose: bool = False) -> list[tuple[str, str]]:
    """The rest of the result, as labelled lines. A label may repeat."""
    lines = [("refers to", subject(result)), *figures(result)]
    if result.fit is not None:
        lines.append(("fit", str(result.fit)))
    lines += caveats(result) + grounds(result)
    if isinstance(result, CertificateFields) and result.assumptions:
        lines += [
            ("assumes", text) for text in (result.assumptions if verbose else [assumptions_in_brief(result)])
        ]
    lines += [("counts", result.source)] if result.source else []
    lines += [("note", note) for note in result.notes]
    return [(label, printable(text)) for label, text in lines]


def describe(result: ResultFields) -> str:
    """The whole result as plain text."""
    lines = (f"  {label + ':':16}{text}" for label, text in details(result))
    return "\n".join([printable(headline(result)), *lines])


def describe_in_html(result: ResultFields) -> str:
    """The whole result as a table, for notebooks."""
    rows = []
    for label, text in details(result):
        style = "text-align:left;vertical-align:top"
        if label == "fit" and fit_failed(result):
            style += ";background:#fdeee3;color:#7a2e00;font-weight:bold"
        rows.append(
            f'<tr><th style="{style};white-space:nowrap">{label}</th>'
            f'<td style="{style}">{escape(text)}</td></tr>'
        )
    # The classes keep MathJax from reading a file name's dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(printable(headline(result)))}</strong></p><table>{''.join(rows)}</table></div>"
    )
