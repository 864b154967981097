"""The stated limits on what is read. Each is checked before the memory is asked for."""

import math
from collections.abc import Iterable, Sequence

from mdiq._errors import TooLargeError
from mdiq._family_advice import advising, family_advice, with_family
from mdiq._memory import require_memory

MAX_FILE_BYTES = 2**35
MAX_UNPACKED_BYTES = 2**31
MAX_DOCUMENT_BYTES = 2**28
MAX_LINE_LENGTH = 2**20
# Python's csv module reads no longer cell.
MAX_CELL_LENGTH = 2**17
MAX_KEY_DEPTH = 32
MAX_CELLS = 2**27
MAX_DISTINCT = 2**21
# Longer text is prose, and no name, label or duration. Trying every way to read it would be slow.
LONGEST_NAME = 200
# How many answers are kept for a table's cells, which mostly repeat.
REMEMBERED = 2**12

# A table of floats is copied a few times while it is checked.
_BYTES_A_CELL = 40


def check_limit(size: int, limit: int, what: str, dims: Sequence[int] = ()) -> None:
    """Refuse `size` of `what` beyond `limit`, and name any witness family for parties of the dimensions `dims`."""
    if size > limit:
        raise TooLargeError(with_family(f"{size:,} {what} exceed the limit of {limit:,}", dims))


def check_shape(shape: Iterable[int]) -> None:
    """Refuse a table with too many cells."""
    sizes = tuple(shape)
    cells = math.prod(sizes)
    # The first half of a table's axes are the outcomes.
    with advising(family_advice(sizes[: len(sizes) // 2])):
        check_limit(cells, MAX_CELLS, f"cells ({' x '.join(map(str, sizes))})")
        require_memory(cells * _BYTES_A_CELL, f"reading {cells:,} cells", "Join outcomes first")


def check_table(outcomes: tuple[int, ...], inputs: tuple[int, ...]) -> None:
    """Refuse counts with too many joint outcomes, input pairs or cells."""
    with advising(family_advice(outcomes)):
        check_limit(math.prod(outcomes), MAX_DISTINCT, "joint outcomes")
        check_limit(math.prod(inputs), MAX_DISTINCT, "input pairs")
        check_shape(outcomes + inputs)
