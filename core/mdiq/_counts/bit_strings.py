"""From the bit strings of each setting to records. No step loops over the shots in Python."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from math import isfinite, pi
from operator import itemgetter
from typing import Any

import numpy as np

from mdiq._arrays import Array
from mdiq._counts.records import Layout, Records, brief, raw_counts, shots_of
from mdiq._errors import InputError

# Stim writes a sign first, and _ for I. The sign is dropped, since a family works it out from the letters.
_PAULI_STRING = re.compile(r"[+-]?([IXYZ_]+)")
_ANGLES = {"X": 0.0, "Y": pi / 2}
# Strings are packed so many at a time, which keeps them in the processor's cache.
_CHUNK = 2**13


def qubit_records(settings: Mapping[Any, Any]) -> tuple[Layout, Records]:
    """The layout and the records, with the settings in the order of their names."""
    named = sorted(((_name(key), recorded) for key, recorded in settings.items()), key=itemgetter(0))
    names = [name for name, _ in named]
    strings: list[Any] = []
    values: list[Any] = []
    ends = []
    for name, recorded in named:
        dictionary = recorded if type(recorded) is dict else _dictionary(name, recorded)
        strings += dictionary
        values += dictionary.values()
        ends.append(len(strings))
    indices = np.repeat(np.arange(len(names), dtype=np.int32), np.diff(ends, prepend=0))

    def place(index: int) -> str:
        return f"the outcome {brief(strings[index])} at the setting {brief(names[indices[index]])}"

    if not strings:
        raise InputError(f"the setting {brief(names[0])} has no counts")
    counts = raw_counts(values, place)
    packed, qubits = _packed(strings, place)
    records = _merged(indices, packed, counts)
    letters, angles = _letters_and_angles(names, qubits)
    return Layout((2,) * qubits, tuple(names), shots_of(names, records), letters, angles), records


def _name(key: object) -> str:
    """One spelling for each setting."""
    if isinstance(key, str) and (match := _PAULI_STRING.fullmatch(key.strip().upper())):
        return match[1].replace("_", "I")
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(key, bool) and isfinite(angle := float(key)):  # type: ignore[arg-type]
            # Adding zero removes the sign of -0.0.
            return repr(angle + 0.0)
    raise InputError(
        f"the setting {brief(key)} is neither a Pauli string, nor one of the letters X, Y and Z, nor an angle in radians"
    )


def _dictionary(name: str, recorded: Any) -> Mapping[Any, Any]:
    if hasattr(recorded, "get_counts"):
        if getattr(recorded, "size", 1) != 1:
            raise InputError(
                f"the setting {brief(name)} holds the shots of several circuits; give each its own"
            )
        recorded = recorded.get_counts()
    if isinstance(recorded, Mapping):
        return recorded
    if isinstance(recorded, list | tuple | np.ndarray):
        with suppress(TypeError):
            return Counter(np.ravel(recorded).tolist() if isinstance(recorded, np.ndarray) else recorded)
    raise InputError(
        f"the setting {brief(name)} must hold a count dictionary, a list of bit strings, a BitArray or a matrix"
    )


def _packed(strings: list[Any], place: Callable[[int], str]) -> tuple[Array, int]:
    """The bits `[string, byte]`, and the number of qubits. Spaces between registers are left out."""
    qubits = len(str(strings[0]).replace(" ", ""))
    if qubits < 2:
        raise InputError(f"{place(0)} has fewer than two bits, and entanglement needs two qubits")
    chunks = []
    for start in range(0, len(strings), _CHUNK):
        chunk = strings[start : start + _CHUNK]
        bits = _bits(chunk, qubits)
        if bits is None:
            index = start + next(i for i, string in enumerate(chunk) if _bits([string], qubits) is None)
            raise InputError(_fault(strings[index], place(index), qubits))
        chunks.append(np.packbits(bits, axis=1))
    return np.concatenate(chunks), qubits


def _bits(strings: list[Any], qubits: int) -> Array | None:
    """The bits `[string, qubit]`, or None unless each string has so many."""
    try:
        text = (",".join(strings) + ",").encode("ascii").replace(b" ", b"")
    except (TypeError, UnicodeEncodeError):
        return None
    if len(text) != len(strings) * (qubits + 1):
        return None
    # If these columns hold only bits, the last holds every comma, so no string is short.
    bits = np.frombuffer(text, np.uint8).reshape(len(strings), -1)[:, :-1] - np.uint8(ord("0"))
    return bits if bits.max() <= 1 else None


def _fault(string: object, place: str, qubits: int) -> str:
    if not isinstance(string, str) or set(string) - set("01 "):
        return f"{place} is not a string of 0 and 1; write numbers and hexadecimal keys out as bits"
    length = len(string.replace(" ", ""))
    return f"the bit strings are ragged: {place} has the length {length}, and the first has {qubits}"


def _merged(settings: Array, packed: Array, counts: Array) -> Records:
    """The records in ascending order, each once."""
    words = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8))).view(">u8").astype(np.uint64)
    order = np.lexsort([*words.T[::-1], settings])
    order = order[counts[order] > 0]
    words = words[order]
    settings = settings[order]
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (words[1:] != words[:-1]).any(axis=1) | (settings[1:] != settings[:-1])
    firsts = np.flatnonzero(is_first)
    return Records(settings[firsts], packed[order[firsts]], np.add.reduceat(counts[order], firsts))


def _letters_and_angles(names: list[str], qubits: int) -> tuple[Array, Array]:
    spelt = []
    angles = np.full(len(names), np.nan)
    for index, name in enumerate(names):
        if not name[0].isalpha():
            angles[index] = float(name)
            spelt.append("?" * qubits)
        elif len(name) in (1, qubits):
            spelt.append(name.ljust(qubits, name[0]))
        else:
            raise InputError(
                f"the setting {brief(name)} has the wrong length: {len(name)} letters, for strings of {qubits} bits"
            )
    letters = np.frombuffer("".join(spelt).encode(), "S1").reshape(len(names), qubits)
    for letter, angle in _ANGLES.items():
        angles[(letters.view(np.uint8) == ord(letter)).all(axis=1)] = angle
    twice = [second for first, second in pairwise(names) if first == second]
    twice += [name for name in "IXYZ" if name in names and name * qubits in names]
    if twice:
        raise InputError(
            f"the setting {brief(twice[0])} is given twice, in two spellings; add up their counts"
        )
    return letters, angles
