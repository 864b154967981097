"""Results for people: one in full, or several as a table followed by what they share."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from mdiq._cli.tables import table
from mdiq._cli.terminal import Terminal
from mdiq._results.results import Certificate, Result
from mdiq._results.wording import (
    NOTHING_DETECTED,
    amount,
    as_certify,
    details,
    erasing_sizes,
    fit_failed,
    headline,
    is_contradicted,
    percent,
    proved,
    provisos,
    quantity_name,
    rounded_down,
    with_error,
)

_IN_THE_TABLE = (
    "counts",
    "estimate",
    "fit",
    "erased by",
    "cautious bound",
    "normalisation",
    "inequality",
    "implies",
    "fidelity",
    "CHSH",
)
_NUMERIC = ("at least", "negativity", "estimate", "std. error", "erased by", "as certify")
_CAUTIOUS = (
    "Where the fit failed, the bound is a cautious one, with no confidence: it allows for the drift that would "
    "explain the misfit, but not for errors that leave no trace."
)


def in_full(terminal: Terminal, result: Result) -> list[str]:
    """The result's own description, fitted to the terminal."""
    return [terminal.paragraph(headline(result)), *terminal.labelled(details(result, verbose=_verbose()))]


def summary(terminal: Terminal, files: Sequence[str], results: Sequence[Result]) -> list[str]:
    """The lines for results of one kind, each from the file at the same position."""
    first = results[0]
    if len(results) == 1:
        return in_full(terminal, first)
    folder, names = _shortened(files)
    rows = [
        {"file": name, "measure": r.measure} | _numbers(r) for name, r in zip(names, results, strict=True)
    ]
    title = "In-sample estimates, not bounds"
    if isinstance(first, Certificate):
        title = f"Lower bounds, each with {percent(first.confidence)} confidence"
        if any(map(fit_failed, results)):
            title = (
                "Cautious lower bounds" if all(map(fit_failed, results)) else f"{title} where the fit passed"
            )
    shared = [("folder", folder)] if folder else []
    header = [
        name
        for name in dict.fromkeys(name for row in rows for name in row)
        if any(row.get(name) for row in rows)
    ]
    if len(set(names)) == 1:
        header.remove("file")
        shared = [("counts", files[0])]
    elif len({result.measure for result in results}) == 1:
        header.remove("measure")
        title = f"{quantity_name(first)}: {title[0].lower()}{title[1:]}"
    return [
        terminal.paragraph(f"{title}, {provisos(results)}"),
        "",
        *table(
            header, [[row.get(name, "") for name in header] for row in rows], terminal.width, numeric=_NUMERIC
        ),
        "",
        *terminal.labelled([*shared, *_legend(header), *_remarks(names, results)]),
    ]


def _verbose() -> bool:
    return bool(click.get_current_context().params.get("verbose"))


def _shortened(files: Sequence[str]) -> tuple[str, list[str]]:
    """The folder that all the files are in, and their names within it."""
    paths = [Path(file) for file in files]
    for folder in paths[0].parents[:-1]:
        if all(path.is_relative_to(folder) for path in paths):
            return str(folder), [str(path.relative_to(folder)) for path in paths]
    return "", list(files)


def _numbers(result: Result) -> dict[str, str]:
    unit = f" {result.unit}" if result.unit else ""
    fit = {"fit": "" if result.fit is None else "passed"}
    if fit_failed(result) or is_contradicted(result):
        fit = {"fit": "FAILED"}
    if not isinstance(result, Certificate):
        ours = as_certify(result)
        comparable = with_error(ours, None)[0] + unit if ours else ""
        return {"estimate": amount(result), "as certify": comparable} | fit
    bound, (value, error) = proved(result), with_error(result.estimate, result.standard_error)
    least = "no bound" if bound is None else NOTHING_DETECTED
    erasing = min(erasing_sizes(result).values(), default=1)
    negativity = result.implied.get("negativity")
    return {
        "at least": rounded_down(bound, result.standard_error) + unit if bound else least,
        "negativity": ""
        if negativity is None
        else rounded_down(negativity)
        if negativity
        else NOTHING_DETECTED,
        "estimate": value,
        "std. error": error or ("unknown" if result.standard_error is None else "0"),
        **fit,
        "erased by": f"{erasing:g}" if bound and erasing < 1 else "",
    }


def _legend(header: Sequence[str]) -> list[tuple[str, str]]:
    meanings = {
        "negativity": "The least that the bound implies. --json and --csv have every measure that follows.",
        "erased by": "The least error, of any one kind, at which the bound would show no entanglement; 0.01 is 1%.",
        "as certify": "The estimate divides the counts as the paper does; this divides them as certify does.",
    }
    return [(name, meaning) for name, meaning in meanings.items() if name in header]


def _remarks(names: Sequence[str], results: Sequence[Result]) -> Iterator[tuple[str, str]]:
    """Each line of the results' details once, with the results that it is about unless that is all."""
    keys = [(name, result.measure) for name, result in zip(names, results, strict=True)]
    about: dict[str, dict[str, list[tuple[str, str]]]] = {}
    for key, result in zip(keys, results, strict=True):
        for label, text in [
            *(line for line in details(result, verbose=_verbose()) if line[0] not in _IN_THE_TABLE),
            *_fit(result),
        ]:
            about.setdefault(label, {}).setdefault(text, []).append(key)
    for label in sorted(about, key=lambda label: (label == "note", label == "assumes")):
        for text, some in about[label].items():
            yield label, text if set(some) == set(keys) else f"{text} [{_scope(some, keys)}]"


def _fit(result: Result) -> list[tuple[str, str]]:
    # Without each file's figures, which are in the warnings and in JSON and CSV.
    if result.fit is None or result.fit.acceptable:
        return []
    verdict = "No quantum device explains the counts." + f" {_CAUTIOUS}" * isinstance(result, Certificate)
    return [("fit", text) for text in (verdict, *result.fit.causes)]


def _scope(some: Sequence[tuple[str, str]], keys: Sequence[tuple[str, str]]) -> str:
    for axis in (1, 0):
        values = dict.fromkeys(key[axis] for key in some)
        if set(some) == {key for key in keys if key[axis] in values}:
            others = dict.fromkeys(key[axis] for key in keys if key[axis] not in values)
            return f"all but {', '.join(others)}" if len(values) > len(others) + 1 else ", ".join(values)
    return ", ".join(f"{measure} of {name}" for name, measure in some)
