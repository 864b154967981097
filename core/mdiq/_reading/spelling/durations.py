"""Durations as people and programs spell them: in a cell, in a title, or in the name of a column."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from mdiq._reading.limits import LONGEST_NAME
from mdiq._reading.spelling.column_names import counts_something_else, folded, is_rate

SECONDS = "seconds"
# `1:30` may count minutes or hours, so it compares only with its like.
TWO_FIELDS = "minutes and seconds"

_SECONDS_IN = {
    "ns|nanoseconds?": 1e-9,
    "[uµμ]s|microseconds?": 1e-6,
    "ms|msecs?|milliseconds?": 1e-3,
    "s|se[ckg]s?|seconds?": 1.0,
    # Alone, m is a length, and H a label.
    r"mins?|minutes?|m(?= ?\d)": 60.0,
    "(?-i:h)|hrs?|hours?": 3600.0,
    "days?": 86400.0,
}
_NUMBER = r"(?:\d[\d.,]*|\.\d+)(?:e[+-]?\d+)?"
_TERM = re.compile(rf"({_NUMBER}) ?({'|'.join(_SECONDS_IN)})(?![^\W\d_])", re.IGNORECASE)
_TERMS = rf"(?:{_TERM.pattern}[ .]?)+"
_CLOCK = re.compile(
    r"(?P<epoch>(?:1899-12-3[01]|19(?:00|04|70)-01-0\d)[ T])?(?:(?P<days>\d+) days?,? )?"
    r"(?P<fields>\d+(?::\d\d?){1,2}(?:[.,]\d+)?)"
)
_ISO = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_WITH_UNIT = re.compile(rf"[~≈]?({_NUMBER}) ?([^\d\s.,:+-]\D{{0,20}})")

_DURATION = (
    r"dur(?:ée)?|\w*durat\w*|dwell\w*|integrat\w*|acq\w*|expos\w*|\w*dauer|messzeit|interval|period"
    r"|t ?(?:int|meas|exp|acq)\w*"
)
_REPETITIONS = r"n?(?:gates|triggers|cycles|sweeps|frames|samples|pulses|shots|trials|attempts)"
_TIME = r"\w*times?|time\w*|\w*zeit|temps|tempo|tiempo|elapsed|secs|seconds|minutes|hours"
_MOMENT = r"\w*stamps?|t?(?:start|begin|stop|finish)\w*|date\w*|end(?:ed|time)?|utc|clock|unix|epoch|timetag"
_TIME_UNIT = re.compile(
    r"(?:^|[(\[ _])(?:in )?(?:[mμu]?s|sec|min)[)\]]?$|[(\[](?:h|hour|minute|\w*seconds?)[)\]]"
)
# Times that belong to the light or to the electronics.
_SHORT_TIME = re.compile(r"delay|dead|window|coherence|jitter|width|time.?bins?$|[(\[ _][npf]s\b")
# Slow to compile, so it is tried only on text with a digit.
_STATED = (
    rf"(?i)(?<![\d:])(?<!\d[.,])(?P<spelled>{_TERMS}(?!\d)|00?:\d\d:\d\d(?:[.,]\d+)?|\d+(?= {_REPETITIONS}))"
    rf"|(?:(?:{_DURATION}|{_REPETITIONS})(?: time)?|\b(?:time|t|seconds)(?![^\d]*\d+:))(?: ?[(\[]\w+[)\]])? ?[=: ] ?"
    rf"(?P<named>\d+(?:[.,:]\d+)*)(?![\d.,:/-]| ?(?:[npfmuµμ]?s|se[ckg]|min|h|[°CK]\b|°))"
)
_DIGIT = re.compile(r"\d")


class Amount(NamedTuple):
    """A number and its unit, which is empty for a bare number. Amounts compare only if their units are equal."""

    value: float
    unit: str


def amount_in(cell: str, read_number: Callable[[str], float]) -> Amount:
    """The amount in `10.5 s`, `1 min 30 s`, `00:00:30`, `PT30S`, `ran for 30 s`, `5 mW` or a bare number."""
    text = " ".join(cell.split())
    if len(text) > LONGEST_NAME:
        return Amount(read_number(cell), "")
    if clock := _CLOCK.fullmatch(text):
        fields = [float(field) for field in clock["fields"].replace(",", ".").split(":")]
        value = sum(field * 60**place for place, field in enumerate(reversed(fields)))
        # A spreadsheet gives a time cell the date from which it counts.
        unit = TWO_FIELDS if len(fields) == 2 else SECONDS
        return Amount(value + 86400 * int(clock["days"] or 0), f"{unit} {clock['epoch'] or ''}".strip())
    if iso := _ISO.fullmatch(text):
        days, hours, minutes, seconds = (float(field or 0) for field in iso.groups())
        return Amount(((days * 24 + hours) * 60 + minutes) * 60 + seconds, SECONDS)
    if re.fullmatch(_TERMS, text, re.IGNORECASE):
        terms = (read_number(term[1]) * _seconds_in(term[2]) for term in _TERM.finditer(text))
        return Amount(sum(terms), SECONDS)
    stated = durations_in([text])
    # Words may stand around a duration, but no other number, as in `2 x 30 s`, and no sign.
    if stated and stated[0] != text and re.fullmatch(r"[^\d<>-]+", text.replace(stated[0], "", 1)):
        return amount_in(stated[0], read_number)
    if other := _WITH_UNIT.fullmatch(text):
        return Amount(read_number(other[1]), other[2])
    return Amount(read_number(cell), "")


def durations_in(lines: Iterable[str]) -> list[str]:
    """The durations that titles or comments state, as `HV (30 s)` and `t = 30` do."""
    with_digits = filter(_DIGIT.search, lines)
    matches = (match for line in with_digits for match in re.finditer(_STATED, line[:LONGEST_NAME]))
    found = ((match["spelled"] or match["named"]).strip(" .") for match in matches)
    # Nanoseconds are those of a coincidence window.
    return [text for text in dict.fromkeys(found) if not text.endswith("ns") or text.endswith("mins")]


def without_durations(title: str) -> str:
    """A title, less the durations that it states."""
    if not _DIGIT.search(title):
        return title
    return re.sub(_STATED, "", title[:LONGEST_NAME]) + title[LONGEST_NAME:]


def names_duration(name: str) -> bool:
    """Whether a column's name says how long or how often a pair was tried."""
    return _has_word(f"{_DURATION}|{_REPETITIONS}", name) and not names_moment(name) and not _is_other(name)


def names_moment(name: str) -> bool:
    """Whether a column's name says when a pair was tried."""
    return _has_word(_MOMENT, name)


def names_time(name: str) -> bool:
    """Whether a column's name speaks of a time, which may be a duration or a moment."""
    symbol = re.fullmatch(r"([dδ] ?)?t(/\w*s|/min)?|tau|τ", folded(name)) is not None
    has_unit = len(name) > 1 and is_time_unit(name) and not is_rate(name)
    return (symbol or has_unit or _has_word(_TIME, name)) and not _is_other(name)


def is_time_unit(text: str) -> bool:
    """Whether a text is a unit of time, or ends with one."""
    return _TIME_UNIT.search(folded(text[:LONGEST_NAME])) is not None


def _is_other(name: str) -> bool:
    return counts_something_else(name) or _SHORT_TIME.search(folded(name[:LONGEST_NAME])) is not None


def _has_word(words: str, name: str) -> bool:
    return re.search(rf"\b(?:{words})\b", folded(name[:LONGEST_NAME]).replace("_", " ")) is not None


def _seconds_in(unit: str) -> float:
    if unit.casefold() == "m":
        return 60.0
    return next(seconds for names, seconds in _SECONDS_IN.items() if re.fullmatch(names, unit, re.IGNORECASE))
