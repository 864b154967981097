"""Pointing from a problem that is too large for dense matrices to the witness family that needs none."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mdiq._errors import TooLargeError


def family_advice(dims: Sequence[int]) -> str:
    """Sentences that name the families for parties of these dimensions; empty if none fits."""
    if len(dims) > 2 and set(dims) == {2}:
        counts = "bit strings of a GHZ state or a graph state"
        names = ["ghz", "graph:edges=line"]
    elif len(dims) == 2 and dims[0] == dims[1] > 2:
        counts = "two qudits with a coincidence matrix for each unbiased basis"
        names = ["unbiased-bases"]
    else:
        return ""
    options = " or ".join(f"--witness {name}" for name in names)
    return (
        f"For {counts}, a named witness is quick at any size: {options}; "
        f'in Python, mdiq.evaluate("{names[0]}", mdiq.read_counts(path, sparse=True)).'
    )


def with_family(message: str, dims: Sequence[int]) -> str:
    """A refusal, followed by the advice for parties of these dimensions."""
    return _followed_once(message, family_advice(dims))


def with_qubit_family(message: str, text: object) -> str:
    """`with_family` for as many qubits as the text has letters, if it is a bit string or a Pauli string."""
    letters = str(text).replace(" ", "")
    return with_family(message, (2,) * len(letters) if re.fullmatch("[01]+|[IXYZ]+", letters) else ())


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """Add the advice to any refusal for size."""
    try:
        yield
    except TooLargeError as error:
        error.args = (_followed_once(str(error), advice),)
        raise


def _followed_once(message: str, advice: str) -> str:
    return message if advice in message else f"{message}. {advice}"
