"""The built-in sets of input states, and the labels that need no description."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from mdiq._arrays import Array, frozen
from mdiq._errors import InputError, TooLargeError
from mdiq._experiment.states import bloch_state
from mdiq._family_advice import with_family

MAX_DIMENSION = 64
SET_NAMES = (
    "pauli, bb84, tetrahedron, completeD (any dimension D, as in complete3), mubP (prime P, as in mub3)"
)

# The sign comes last because a spreadsheet reads a leading sign as a formula.
_AXES = {
    "x+": (1, 0, 0),
    "x-": (-1, 0, 0),
    "y+": (0, 1, 0),
    "y-": (0, -1, 0),
    "z+": (0, 0, 1),
    "z-": (0, 0, -1),
}
_ALIASES = {
    **{"H": "z+", "V": "z-", "D": "x+", "A": "x-", "R": "y+", "L": "y-"},
    **{"0": "z+", "1": "z-", "+": "x+", "-": "x-", "+i": "y+", "-i": "y-"},
}
_SIGNS = {"+": "+", "p": "+", "plus": "+", "-": "-", "m": "-", "minus": "-"}
_SIGNED_AXES = {
    spelling: axis + sign
    for axis in "xyz"
    for word, sign in _SIGNS.items()
    for spelling in (axis + word, word + axis, f"{axis}_{word}", f"{word}_{axis}")
}
_SPELLINGS = (
    {label.lower(): label for label in _ALIASES}
    | _SIGNED_AXES
    | {"plus": "+", "minus": "-", "i": "+i", "i+": "+i", "i-": "-i", "plus_i": "+i", "minus_i": "-i"}
)
DASHES = dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}"), "-")


def input_set(name: str) -> dict[str, Array]:
    """A built-in set of inputs, as density matrices by label."""
    states = _find_set(name.strip().lower())
    if states is None:
        raise InputError(f"unknown input set {name!r}; the built-in sets are {SET_NAMES}")
    return dict(states)


def usual_spelling(label: str) -> str | None:
    """A conventional label as mdiq spells it (`x+` for `+X`, `H` for `|h>`), if it is one."""
    text = "".join(label.translate(DASHES).lower().split())
    text = text.removeprefix("|").rstrip(">\N{MATHEMATICAL RIGHT ANGLE BRACKET}")
    if text in _SPELLINGS:
        return _SPELLINGS[text]
    return text if text in (_find_set(text.rpartition("_")[0]) or {}) else None


def known_state(label: str) -> Array | None:
    """The density matrix that a conventional label stands for, if it is one. R is +y: (H + iV)/sqrt 2."""
    text = usual_spelling(label)
    if text is None:
        return None
    text = _ALIASES.get(text, text)
    return (_find_set(text.rpartition("_")[0] or "pauli") or {}).get(text)


def _find_set(name: str) -> dict[str, Array] | None:
    match = re.fullmatch(r"(pauli|bb84|tetrahedron)|(complete|mub)([0-9]{1,9})", name)
    return _build_set(name, match[2], int(match[3] or 2)) if match else None


@cache
def _build_set(name: str, family: str | None, dimension: int) -> dict[str, Array]:
    if name in ("pauli", "bb84"):
        axes = "xyz" if name == "pauli" else "xz"
        return {label: frozen(bloch_state(np.array(v))) for label, v in _AXES.items() if label[0] in axes}
    if dimension > MAX_DIMENSION:
        fault = f"input set {name!r} exceeds the limit of {MAX_DIMENSION} dimensions"
        raise TooLargeError(with_family(fault, (dimension, dimension)))
    if dimension < 2:
        raise InputError(f"input set {name!r} needs a dimension of 2 or more")
    if family is None:
        corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
        states = [bloch_state(corner) for corner in corners]
    else:
        kets = _complete_kets(dimension) if family == "complete" else _unbiased_kets(dimension)
        states = [np.outer(ket, ket.conj()) for ket in kets]
    return {f"{name}_{number}": frozen(state) for number, state in enumerate(states, 1)}


def _complete_kets(dimension: int) -> Iterator[Array]:
    basis = np.eye(dimension, dtype=complex)
    yield from basis
    for first, second in combinations(basis, 2):
        yield (first + second) / np.sqrt(2)
        yield (first + 1j * second) / np.sqrt(2)


def _unbiased_kets(prime: int) -> Iterator[Array]:
    if any(prime % divisor == 0 for divisor in range(2, prime)):
        raise InputError(f"mub{prime} needs a prime dimension; use complete{prime}")
    yield from np.eye(prime, dtype=complex)
    level = np.arange(prime)
    # For qubits the quadratic phase needs fourth roots of unity.
    quadratic = level**2 / (2 if prime == 2 else 1)
    for basis in range(prime):
        for shift in range(prime):
            yield np.exp(2j * np.pi * (basis * quadratic + shift * level) / prime) / np.sqrt(prime)
