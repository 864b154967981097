"""The files that a command writes. Their names are checked before the work, so that nothing is lost."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

import mdiq
from mdiq._cli.terminal import Terminal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = {"--plot": (".png", ".svg", ".pdf"), "--report": (".html", ".htm")}


@dataclass(frozen=True)
class Destinations:
    """The options that name files to write."""

    save_witness: str | None = None
    save_certificate: str | None = None
    plot: str | None = None
    report: str | None = None

    def check(self, results: Sequence[tuple[str, str]], inputs: Iterable[str | None]) -> None:
        """Refuse names that would lose something, given each result's value for {file}, and its measure."""
        planned = []
        for flag, path in (("--plot", self.plot), ("--report", self.report)):
            if path is not None:
                if Path(path).suffix.lower() not in _SUFFIXES[flag]:
                    raise click.UsageError(f"{flag} takes a {' or '.join(_SUFFIXES[flag])} file, not {path}.")
                planned.append((flag, path))
        patterns = (("--save-witness", self.save_witness), ("--save-certificate", self.save_certificate))
        documents = [
            (flag, _filled(pattern, *result))
            for flag, pattern in patterns
            if pattern is not None
            for result in results
        ]
        require_distinct(planned + documents, inputs)
        for flag, path in documents:
            if _holds_something_else(path):
                raise click.UsageError(f"{flag} would overwrite {path}, which is no witness or certificate.")

    def save(self, terminal: Terminal, stem: str, result: mdiq.Result) -> None:
        """Write one result's witness and certificate."""
        if self.save_witness is not None:
            with terminal.reporting_errors():
                result.witness.save(_filled(self.save_witness, stem, _in_a_name(result)))
        if self.save_certificate is not None and isinstance(result, mdiq.Certificate):
            with terminal.reporting_errors():
                result.save(_filled(self.save_certificate, stem, _in_a_name(result)))

    def draw(
        self,
        terminal: Terminal,
        results: Sequence[mdiq.Result],
        visibilities: Sequence[float] | None,
        title: str | None = None,
    ) -> None:
        """Write the plot and the report."""
        if self.plot is not None:
            with terminal.reporting_errors():
                from mdiq import plot

                figure = _figure(results, visibilities)
                if title is not None:
                    figure.suptitle(title)
                plot.save(figure, self.plot)
        if self.report is not None:
            with terminal.reporting_errors():
                line = click.get_current_context().obj
                mdiq.write_report(results, self.report, bell_fractions=visibilities, command=line)


def require_distinct(outputs: Iterable[tuple[str, str]], inputs: Iterable[str | None]) -> None:
    """Refuse an output, given with its option, that is an input or another output under any name."""
    read = {_identity(path) for path in inputs if path is not None}
    written: dict[object, str] = {}
    for flag, path in outputs:
        identity = _identity(path)
        if identity in read:
            raise click.UsageError(f"{flag} would overwrite {path}, which this command reads.")
        if written.get(identity) == flag:
            raise click.UsageError(
                f"{flag} would write several results to {path}. Put {{file}} (the counts file's name, "
                "without folder or suffix) or {measure} in the name, so that each has its own."
            )
        if identity in written:
            raise click.UsageError(f"{written[identity]} and {flag} would both write {path}.")
        written[identity] = flag


def _figure(results: Sequence[mdiq.Result], visibilities: Sequence[float] | None) -> "Figure":
    """The results; or for one from sparse counts, its family's own figure under the bound."""
    from mdiq import plot
    from mdiq._proofs.sparse_witness import SparseWitness
    from mdiq._reporting.charts import draw_charts
    from mdiq._results.wording import amount, quantity_name, standing

    first = results[0]
    if len(results) == 1 and isinstance(first.witness, SparseWitness) and first.witness.outline.charts:
        return draw_charts(first.witness, f"{quantity_name(first)}: {amount(first)} ({standing(first)})")
    return plot.results(results, bell_fractions=visibilities)


def _in_a_name(result: mdiq.Result) -> str:
    """A family's parameters may hold a whole ket, so its name stands alone."""
    from mdiq._proofs.witness import family_of

    family = family_of(result.witness)
    return result.measure if family is None else family.name


def _filled(pattern: str, stem: str, measure: str) -> str:
    values = {"file": stem, "measure": measure}
    return re.sub(r"\{(file|measure)\}", lambda match: values[match[1]], pattern)


def _identity(path: str) -> object:
    with suppress(OSError):
        status = Path(path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    # Some file systems ignore letter case.
    return os.path.realpath(path).casefold()


def _holds_something_else(path: str) -> bool:
    """Whether the path is a file of another kind, as the first match of `--save-witness *.csv` would be."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as stream:
                head = stream.read(200)
            return bool(head) and not re.search(rb'"format":\s*"mdiq-', head)
    return False
