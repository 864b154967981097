"""What a command says: results on standard output, and everything else on standard error."""

import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from textwrap import fill
from typing import TYPE_CHECKING

import click

from mdiq._cli.streams import write
from mdiq._errors import MdiqError, MdiqWarning
from mdiq._progress import Listener, Watch, keeping
from mdiq._results.printable import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BEFORE_BAR = 0.7


def explain(error: Exception) -> str:
    """An error in one line."""
    if isinstance(error, MdiqError | click.UsageError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    return f"unexpected {type(error).__name__}: {error}"


class Terminal:
    """The two streams of one command.

    Attributes:
        width: The columns of standard output, or None if it is no terminal; then lines are never broken.
        failed: Whether an error was reported.
    """

    def __init__(self) -> None:
        self._results, self._messages = sys.stdout, sys.stderr
        self._said: set[str] = set()
        self._bar: Progress | None = None
        self.failed = False
        self.width: int | None = None
        with suppress(OSError, ValueError):
            self.width = os.get_terminal_size(self._results.fileno()).columns or None

    def print(self, text: str) -> None:
        """Write results."""
        if error := write(self._results, text + "\n"):
            self.error(f"cannot write to standard output: {error.strerror or error}")

    def paragraph(self, text: str, label: str = "") -> str:
        """Text that is safe to print, broken to fit the terminal, and hanging after `label`."""
        if self.width is None:
            return label + printable(text)
        return fill(
            printable(text),
            max(self.width, len(label) + 20),
            initial_indent=label,
            subsequent_indent=" " * len(label),
            break_long_words=False,
            break_on_hyphens=False,
        )

    def labelled(self, lines: Iterable[tuple[str, str]]) -> list[str]:
        """Labelled lines, laid out as in a result's description."""
        return [self.paragraph(text, f"  {label + ':':16}") for label, text in lines]

    def tell(self, message: str) -> None:
        """Say something on standard error, once."""
        if message in self._said:
            return
        self._said.add(message)
        if self._bar is None:
            write(self._messages, printable(message) + "\n")
        else:
            self._bar.console.out(printable(message), highlight=False)

    def warn(self, message: object, *_: object) -> None:
        """Give a warning. This also stands in for `warnings.showwarning`."""
        self.tell(f"Warning: {message}")

    def error(self, message: str) -> None:
        """Report an error. The command may go on, but will exit with a failure."""
        self.failed = True
        self.tell(f"Error: {message}")

    @contextmanager
    def reporting_errors(self) -> Iterator[None]:
        """Report a failure of the block, and go on after it."""
        try:
            yield
        except Exception as error:
            self.error(explain(error))

    @contextmanager
    def in_charge(self) -> Iterator[None]:
        """Send warnings, and whatever plugins print, to standard error."""
        with warnings.catch_warnings(), redirect_stdout(self._messages):
            warnings.simplefilter("always", MdiqWarning)
            warnings.showwarning = self.warn  # type: ignore[assignment]
            yield

    @contextmanager
    def holding(self, beginnings: tuple[str, ...]) -> Iterator[list[str]]:
        """Collect the warnings that begin in one of these ways, and give the others at once."""
        held: list[str] = []

        def sort(message: object, *_: object) -> None:
            (held.append if str(message).startswith(beginnings) else self.warn)(str(message))

        with warnings.catch_warnings():
            warnings.showwarning = sort  # type: ignore[assignment]
            yield held

    @contextmanager
    def progress(self) -> Iterator[None]:
        """Show the block's progress if it takes long: as a bar on a terminal, and otherwise in lines."""
        with self._progress_bar() as show, keeping(Watch(self.tell, show)) as watch:
            watch.start()
            yield

    @contextmanager
    def _progress_bar(self) -> Iterator[Listener | None]:
        if not self._messages.isatty():
            yield None
            return
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

        bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            console=Console(file=self._messages),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        rows = {"": bar.add_task("working", total=None)}

        def listen(task: str, done: int, total: int) -> None:
            if task not in rows:
                rows[task] = bar.add_task(task)
            bar.update(rows[task], completed=done, total=total)
            if done >= total:
                bar.remove_task(rows.pop(task))
            bar.update(rows[""], visible=len(rows) == 1)

        delay = threading.Timer(_SECONDS_BEFORE_BAR, bar.start)
        self._bar = bar
        delay.start()
        try:
            yield listen
        finally:
            delay.cancel()
            delay.join()
            if bar.live.is_started:
                bar.stop()
            self._bar = None
