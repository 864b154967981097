"""A black-box witness, written as the Bell or steering inequality that it is."""

from decimal import ROUND_CEILING, Context
from itertools import product

import numpy as np

from mdiq._arrays import Array
from mdiq._experiment.measurements import Measurements
from mdiq._experiment.scenario import PARTY_NAMES
from mdiq._model.totals import is_complete
from mdiq._proofs.witness import Witness

# Terms below this share of the largest, or beyond this many, are left out of the text.
_SMALL, _MOST_TERMS = 2e-3, 16
# Terms below this are the solver's noise, and get no mention.
_NOISE = 2e-6


def inequality_in_words(witness: Witness) -> str:
    """The witness in correlators, in which the terms that no-signalling cancels are gone."""
    parties, terms = witness.scenario.parties, witness.coefficients
    names = []
    for party in range(parties):
        own, expansion = _observables(witness, party)
        terms = np.tensordot(terms, expansion, axes=([0, parties - party], [0, 1]))
        names.append(own)
    listed = dict(zip((" ".join(filter(None, each)) for each in product(*names)), terms.ravel(), strict=True))
    bound = -listed.pop("", 0.0) - witness.offset
    largest = sorted(listed, key=lambda name: -abs(listed[name]))[:_MOST_TERMS]
    shown = [
        name for name in listed if name in largest and abs(listed[name]) > _SMALL * abs(listed[largest[0]])
    ]
    rounded = {name: float(f"{listed[name]:.4g}") for name in shown}
    smaller = any(abs(listed[name]) > _NOISE for name in listed.keys() - shown)
    # No term's mean exceeds 1 in size, so this keeps the inequality true as it is written.
    bound += sum(abs(listed[name] - rounded.get(name, 0)) for name in (shown if smaller else listed))
    text = " ".join(f"{'-' if value < 0 else '+'} {abs(value):g} <{name}>" for name, value in rounded.items())
    text = f"-{text[2:]}" if text.startswith("-") else text[2:]
    limit = float(Context(prec=5, rounding=ROUND_CEILING).create_decimal_from_float(float(bound))) + 0.0
    more = " + smaller terms" if smaller else ""
    absent = "entanglement" if witness.cut.count("|") == 1 else witness.measure
    return f"{text}{more} <= {limit:g} without {absent}"


def _observables(witness: Witness, party: int) -> tuple[list[str], Array]:
    """Names, and each cell `[outcome, setting]` as a sum of them. "" is the identity.

    A[x] is +1 on the first of a setting's two outcomes, and -1 on the second. A[a|x] is 1 on the outcome a, or else 0.
    """
    scenario, name = witness.scenario, PARTY_NAMES[party]
    device, size = scenario.measurements[party], witness.coefficients.shape[party]
    complete = device is not None and (not isinstance(device, Measurements) or is_complete(device))
    columns: dict[str, Array] = {"": np.zeros((size, scenario.shape[party]))}
    for x, setting in enumerate(scenario.labels[party]):
        outcomes = (
            device.outcomes[x] if device else witness.outcomes[party] if witness.outcomes else range(size)
        )
        cells = np.eye(size)[: len(outcomes), :, None] * np.eye(scenario.shape[party])[x]
        if complete and len(outcomes) == 2:
            columns[""] += cells.mean(axis=0)
            columns[f"{name}[{setting}]"] = (cells[0] - cells[1]) / 2
            continue
        if complete:
            columns[""] += cells[-1]
            cells = cells[:-1] - cells[-1]
        columns |= {
            f"{name}[{outcome}|{setting}]": own for outcome, own in zip(outcomes, cells, strict=False)
        }
    return list(columns), np.stack(list(columns.values()), axis=-1)
