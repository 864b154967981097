"""A measure on the ideal Werner state."""

import warnings

import numpy as np

from mdiq._arrays import Array
from mdiq._bounds.entanglement import entanglement
from mdiq._errors import MdiqError, MdiqWarning
from mdiq._proofs.sparse_witness import dims_of
from mdiq._proofs.witness import family_of, provenance_of
from mdiq._results.results import Result
from mdiq.simulation import werner_state

# Up to this visibility the state is separable, and so every measure is zero.
SEPARABLE_UP_TO = 1 / 3
_SAMPLES = 20


def werner_curve(result: Result) -> tuple[Array, Array] | None:
    """Visibilities from 0 to 1 and the result's own measure on them; None unless it is about two qubits."""
    if dims_of(result.witness) != (2, 2):
        return None
    if (family := family_of(result.witness)) is not None:
        visibilities = np.linspace(0, 1, _SAMPLES)
        ideal = [family.value_of_state(werner_state(visibility), (2, 2)) for visibility in visibilities]
        return None if None in ideal else (visibilities, np.array(ideal))
    quantity = provenance_of(result.witness).quantity
    entangled = np.linspace(SEPARABLE_UP_TO, 1, _SAMPLES + 1)[1:]
    try:
        values = [
            entanglement(werner_state(visibility), (2, 2), quantity.measure, separable=quantity.separable)
            for visibility in entangled
        ]
    except MdiqError as error:
        warnings.warn(f"The ideal curve of {result.measure} is left out: {error}", MdiqWarning, stacklevel=2)
        return None
    return np.array([0, SEPARABLE_UP_TO, *entangled]), np.array([0, 0, *values])
