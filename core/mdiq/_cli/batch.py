"""What `estimate`, `evaluate` and `certify` share: every file with every measure, then every output."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import click

import mdiq
from mdiq._bounds.named import witness_or_family
from mdiq._cli.choices import chosen_measures, require_agreement
from mdiq._cli.destinations import Destinations
from mdiq._cli.jobs import Failure, run_jobs, without_executor
from mdiq._cli.options import gathered, typed
from mdiq._cli.reading import ReadOptions, Selection
from mdiq._cli.records import Format
from mdiq._cli.summary import summary
from mdiq._cli.terminal import Terminal
from mdiq._cli.workers import open_workers
from mdiq._errors import InputError
from mdiq._framework.family import WitnessFamily
from mdiq._framework.sparse_family import SparseFamily
from mdiq._proofs.witness import family_of
from mdiq._results.wording import fit_failed, headline

Options = Mapping[str, Any]
Analysis = Callable[..., mdiq.Result]


def solve_files(
    terminal: Terminal, options: Options, function: Analysis, *passed: str, **fixed: Any
) -> list[mdiq.Result]:
    """Call `function` for each file and measure, with the method's options and those named in `passed`."""
    settings = {name: options[name] for name in ("separable", "solver", "cut", "sum_to_identity", *passed)}
    analyses = {
        name: partial(function, measure=name, **settings, **fixed) for name in chosen_measures(options)
    }
    return _analyse(terminal, options, analyses)


def evaluate_files(terminal: Terminal, options: Options, *passed: str) -> list[mdiq.Result]:
    """Test the saved or the named witness on each file, with the options named in `passed`."""
    witness = witness_or_family(options["witness"])
    analysis = partial(without_executor, mdiq.evaluate, witness, **{name: options[name] for name in passed})
    family = witness if isinstance(witness, WitnessFamily) else family_of(witness)
    sparse = isinstance(family, SparseFamily)
    if typed("seed") and not (sparse or (family and family.learns)):
        terminal.warn("--seed has no effect, since the counts are not split.")
    if family and (given := typed("measures", "separable", "cut")):
        raise InputError(
            f"{family.name} gives every measure that follows, across every cut; leave out {given[0]}"
        )
    options = {**options, "sparse": sparse}
    if isinstance(witness, WitnessFamily):
        return _analyse(terminal, options, {witness.name: analysis})
    require_agreement(witness, options, separable=options["separable"] if typed("separable") else None)
    return _analyse(terminal, options, {witness.measure: analysis}, witness)


def _analyse(
    terminal: Terminal,
    options: Options,
    analyses: Mapping[str, Analysis],
    witness: mdiq.Witness | None = None,
) -> list[mdiq.Result]:
    files, visibilities = options["files"], options["visibilities"]
    read_options, form, destinations = (
        gathered(ReadOptions, options),
        gathered(Format, options),
        gathered(Destinations, options),
    )
    selections: list[Selection] = []
    for file in files:
        with terminal.reporting_errors():
            selections += read_options.selections(file)
    if visibilities and len(visibilities) != len(selections):
        each = "file" if read_options.by is None else f"value of {read_options.by}"
        raise click.UsageError(
            f"give one --visibility for each {each}: {len(selections)}, not {len(visibilities)}."
        )
    destinations.check(
        [(selection.stem, measure) for selection in selections for measure in analyses],
        [*files, read_options.inputs, options.get("witness"), options.get("training")],
    )

    # Results by the position of their job, which holds the position of their selection.
    results: dict[int, mdiq.Result] = {}
    jobs: list[tuple[int, str, Analysis]] = []
    failures: dict[str, list[int]] = {}
    about_files = terminal.holding(tuple(f"{selection.name}: " for selection in selections))
    with (
        open_workers(options["jobs"], options["scheduler"]) as workers,
        terminal.progress(),
        about_files as held,
    ):
        for place, selection in enumerate(selections):
            with terminal.reporting_errors():
                counts = selection.read(witness)
                jobs += [
                    (place, measure, partial(analysis, counts)) for measure, analysis in analyses.items()
                ]
        for index, outcome in run_jobs([job for *_, job in jobs], workers):
            if isinstance(outcome, Failure):
                failures.setdefault(outcome.message, []).append(index)
            else:
                results[index] = outcome
                destinations.save(terminal, selections[jobs[index][0]].stem, outcome)
    for message, indices in failures.items():
        failed = [(selections[jobs[index][0]].name, jobs[index][1]) for index in sorted(indices)]
        terminal.error(f"{_named(failed, len(analyses))}: {message}")

    places = [jobs[index][0] for index in sorted(results)]
    names, found = [selections[place].name for place in places], [results[index] for index in sorted(results)]
    _warn_together(terminal, held, names, found)
    records = [
        {"file": name, "claim": headline(result)} | result.to_dict()
        for name, result in zip(names, found, strict=True)
    ]
    form.print(terminal, records, lambda: summary(terminal, names, found))
    if found:
        destinations.draw(
            terminal, found, [visibilities[place] for place in places] if visibilities else None
        )
    return found


def _warn_together(terminal: Terminal, held: list[str], names: list[str], results: list[mdiq.Result]) -> None:
    """Give the warnings about files, with one for all failed fits. The results give each file's causes."""
    failed = {
        f"{name}: {result.fit}": name
        for name, result in zip(names, results, strict=True)
        if fit_failed(result)
    }
    if len(files := dict.fromkeys(failed.values())) > 1:
        held = [message for message in held if message not in failed]
        held.append(f"No quantum device explains the counts of {', '.join(files)}.")
    for message in held:
        terminal.warn(message)


def _named(failed: Sequence[tuple[str, str]], measure_count: int) -> str:
    """The files that failed, each with its measures unless all of them did."""
    by_file: dict[str, list[str]] = {}
    for file, measure in failed:
        by_file.setdefault(file, []).append(measure)
    return ", ".join(
        file if len(measures) >= measure_count else f"{file} ({', '.join(measures)})"
        for file, measures in by_file.items()
    )
