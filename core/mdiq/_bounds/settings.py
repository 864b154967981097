"""What to measure for a witness family."""

import numpy as np

from mdiq._arguments import checked_seed, whole_number
from mdiq._errors import InputError
from mdiq._framework.family import WitnessFamily
from mdiq._framework.registry import select
from mdiq._framework.sparse_family import SparseFamily

_LARGEST = 10**4
_MOST_SETTINGS = 10**6


def settings(
    witness: str | WitnessFamily,
    *,
    qubits: int | None = None,
    dimension: int | None = None,
    method: str | None = None,
    number: int | None = None,
    seed: int | None = None,
) -> list[str | float]:
    """List what to measure for `ghz`, `graph` or `unbiased-bases`, as the settings of `SparseCounts`.

    Args:
        witness: The family, by a name such as `"ghz"` or `"graph:edges=line"`.
        qubits: The number of qubits.
        dimension: For two qudits, that of each.
        method: For `ghz`: `"parity"` (the default), `"two-settings"` or `"stabilizers"`. For `graph`: `"colouring"`
            (the default) or `"stabilizers"`.
        number: How many stabilizers to draw, 500 by default; or how many bases, 2 by default.
        seed: Fixes the draw. Without it, each call draws afresh. Measure the whole draw, and add nothing to it.
    """
    family: WitnessFamily = select("witness", witness)
    family = family.self_contained()
    if not isinstance(family, SparseFamily):
        raise InputError(f"{family.name} lists no settings; ghz, graph and unbiased-bases do")
    sizes = {"qubits": qubits, "dimension": dimension}
    needed = "qubits" if family.of_qubits else "dimension"
    if [name for name, size in sizes.items() if size is not None] != [needed]:
        raise InputError(f"{family.name} needs its size as {needed} (--{needed}), and in no other way")
    if method not in (None, *family.methods):
        raise InputError(
            f"the method of {family.name} must be one of {', '.join(family.methods)}, not {method!r}"
        )
    return family.settings(
        whole_number(sizes[needed], needed, 2, _LARGEST),
        method or family.methods[0],
        None if number is None else whole_number(number, "number", 2, _MOST_SETTINGS),
        np.random.default_rng(None if seed is None else checked_seed(seed)),
    )
