"""Tables in which nothing is ever cut short."""

import io
import re
from collections.abc import Collection, Sequence

from mdiq._results.printable import printable

_GAP = 2
# Room for "entanglement-".
_NARROWEST_FOLD = 13
_AFTER_HYPHEN = re.compile(r"(?<=\w-)(?=[^\W\d])")


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], width: int | None, *, numeric: Collection[str] = ()
) -> list[str]:
    """The lines of a table. To fit `width`, phrases break, then names at hyphens, then anywhere.

    Numbers stay whole.
    """
    # Slow to import, and most commands print no table.
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    columns = list(zip(*cells, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    words = [max(cell_len(word) for cell in column for word in cell.split(" ")) for column in columns]
    parts = [
        max(cell_len(part) for word in " ".join(column).split(" ") for part in _AFTER_HYPHEN.split(word))
        for column in columns
    ]
    folded = [
        part if name in numeric else min(part, _NARROWEST_FOLD)
        for name, part in zip(header, parts, strict=True)
    ]
    gaps = _GAP * (len(header) - 1)
    for least in (words, parts, folded):
        while width is not None and sum(widths) + gaps > width and widths != least:
            widths[max(range(len(widths)), key=lambda i: widths[i] - least[i])] -= 1

    grid = Table.grid(padding=(0, _GAP, 0, 0))
    for name, size in zip(header, widths, strict=True):
        grid.add_column(width=size, justify="right" if name in numeric else "left", overflow="fold")
    for row in (cells[0], ["-" * size for size in widths], *cells[1:]):
        grid.add_row(*(Text(_broken_at_hyphens(cell, size)) for cell, size in zip(row, widths, strict=True)))
    page = io.StringIO()
    Console(
        file=page, width=sum(widths) + gaps + _GAP, height=1, color_system=None, force_jupyter=False
    ).print(grid)
    return [line.rstrip() for line in page.getvalue().splitlines()]


def _broken_at_hyphens(cell: str, width: int) -> str:
    """Line breaks in the words that are too wide, which rich would otherwise fold at any letter."""
    from rich.cells import cell_len

    words = []
    for word in cell.split(" "):
        lines: list[str] = []
        for part in _AFTER_HYPHEN.split(word):
            if lines and cell_len(lines[-1] + part) <= width:
                lines[-1] += part
            else:
                lines.append(part)
        words.append("\n".join(lines))
    return " ".join(words)
