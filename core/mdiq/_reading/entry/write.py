"""Writing counts as the plain long table."""

import csv
import hashlib
import io
import os
import re
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mdiq._atomic import PathLike, write_atomically
from mdiq._counts.counts import Counts, outcomes_in_turn, require_counts
from mdiq._errors import InputError
from mdiq._experiment.input_sets import known_state, usual_spelling
from mdiq._experiment.scenario import Scenario
from mdiq._reading.meaning.inputs_file import inputs_text
from mdiq._reading.meaning.matching import same_state, states_by_label
from mdiq._reading.meaning.request import UNMEASURED
from mdiq._reading.messages import quoted
from mdiq._reading.roles import (
    ABSENT_PAIRS,
    INPUT_ROLES,
    INPUTS_FILE,
    INTENSITY_ROLES,
    OUTCOME_ROLES,
    SHOWN_ROLES,
)
from mdiq._reading.spelling.labels import (
    INNER_FORMULA,
    clean_label,
    means_missing,
    names_a_summary,
    outcome_key,
)
from mdiq._reading.spelling.numbers import cell_text
from mdiq._reading.tallying.pulses import single_photon_inputs

if TYPE_CHECKING:
    from mdiq._counts.sparse import SparseCounts

_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".npy", ".npz", ".mat", ".json", ".gz", ".h5", ".hdf5")


def write_counts(counts: "Counts | SparseCounts", path: PathLike) -> None:
    """Write counts as a plain long table: CSV, or tab-separated if `path` ends in `.tsv`.

    For a channel, a party that measures, or labels that do not identify the states, the parties go to a JSON
    file beside the table, which names it in a column `inputs_file` so that `read_counts` finds it. A column
    `absent_pairs` says that the pairs which are left out were not measured, unless they may have been.

    `SparseCounts` go to a `.json` file, or bit strings to the table `setting,bits,count`. Neither states the
    experiment.

    Raises:
        InputError: A file cannot be written, or the counts would not read back from it.
    """
    if not isinstance(counts, Counts):
        from mdiq._counts.sparse import SparseCounts
        from mdiq._reading.entry.sparse_write import write_sparse

        if isinstance(counts, SparseCounts):
            write_sparse(counts, path)
            return
    counts = require_counts(counts)
    target = Path(path)
    if target.suffix.lower() in _OTHER_FORMATS or target.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: counts are written to a .csv or .tsv file")
    scenario = single_photon_inputs(counts)[0]
    described = needs_inputs_file(counts)
    facts = {"fair_sampling": counts.fair_sampling, "outcomes_in_turn": outcomes_in_turn(counts)}
    states = inputs_text(scenario, **facts) if described else ""
    # Named by content, so that a copy of an older table never finds other states under its name.
    inputs_name = f"inputs-{hashlib.sha256(states.encode()).hexdigest()[:12]}.json" if described else None
    text = _table(counts, "\t" if target.suffix.lower() == ".tsv" else ",", inputs_name)
    if inputs_name:
        write_atomically(target.with_name(inputs_name), states)
    # Without the mark, a spreadsheet reads UTF-8 as a legacy code page.
    write_atomically(path, text if text.isascii() else "\N{ZERO WIDTH NO-BREAK SPACE}" + text)


def needs_inputs_file(counts: Counts) -> bool:
    """Whether a table alone cannot describe the parties."""
    return counts.scenario.channel or not _labels_suffice(single_photon_inputs(counts)[0])


def counts_text(counts: Counts) -> str:
    """The plain table as CSV, for standard output. It does not say that an experiment tests a channel."""
    if not _labels_suffice(single_photon_inputs(counts)[0]):
        raise InputError(
            "the labels alone do not identify these input states or measurements; write the counts to a file, "
            "so that they can be described beside it"
        )
    return _table(counts, ",", None)


def _labels_suffice(scenario: Scenario) -> bool:
    if any(scenario.measurements):
        return False
    for states in states_by_label(scenario):
        known = [state for state in map(known_state, states) if state is not None]
        distinct = len({state.tobytes() for state in known}) == len(states)
        if not distinct or not all(map(same_state, known, states.values())):
            return False
    return True


def _table(counts: Counts, delimiter: str, inputs_name: str | None) -> str:
    parties = counts.scenario.parties
    named_states = single_photon_inputs(counts)[1]
    inputs = [_input_cells(labels, described=inputs_name is not None) for labels in named_states]
    outcomes = [_outcome_cells(counts, party) for party in range(parties)]
    means = counts.intensities or ()
    amounts = {"trials": counts.trials, "exposure": counts.exposure}
    per_pair = {role: values for role, values in amounts.items() if values is not None}
    named = {INPUTS_FILE: _text_cell(inputs_name)} if inputs_name else {}
    if not counts.may_omit_empty_pairs and not counts.measured.all():
        named[ABSENT_PAIRS] = UNMEASURED

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    roles = [*INPUT_ROLES[:parties], *OUTCOME_ROLES[:parties]]
    header = [SHOWN_ROLES[role] for role in roles] if parties <= 3 else roles
    writer.writerow([*header, "count", *per_pair, *INTENSITY_ROLES[: len(means)], *named])
    for index, measured in _listed_pairs(counts):
        before = [party[i] for party, i in zip(inputs, index, strict=True)]
        after = [cell_text(float(values[index])) for values in per_pair.values()]
        after += [repr(float(party[i])) for party, i in zip(means, index, strict=False)]
        after += named.values()
        possible = [party[i] for party, i in zip(outcomes, index, strict=True)]
        values = counts.n[tuple(slice(len(labels)) for labels in possible) + index].ravel().tolist()
        rows = zip(product(*possible), values if measured else values[:1], strict=False)
        writer.writerows([*before, *outcome, cell_text(count + 0.0), *after] for outcome, count in rows)
    return stream.getvalue()


def _outcome_cells(counts: Counts, party: int) -> list[list[str]]:
    """For each of a party's inputs or settings, the labels of its outcomes."""
    device = counts.scenario.measurements[party]
    shared = counts.outcomes[party] if counts.outcomes else tuple(map(str, range(counts.n.shape[party])))
    each = device.outcomes if device else (shared,)
    if any(len(set(map(outcome_key, labels))) < len(labels) for labels in each):
        raise InputError("outcome labels that differ in letter case or spelling only would read back as one")
    cells = [[_text_cell(label) for label in labels] for labels in each]
    return cells if device else cells * counts.scenario.shape[party]


def _listed_pairs(counts: Counts) -> Iterator[tuple[tuple[int, ...], bool]]:
    """The measured pairs, and one pair with a blank count for each input that would otherwise be lost."""
    measured = counts.measured
    seen = [set(axis.tolist()) for axis in np.nonzero(measured)]
    for index in np.ndindex(measured.shape):
        if measured[index] or any(i not in party for party, i in zip(seen, index, strict=True)):
            for party, i in zip(seen, index, strict=True):
                party.add(i)
            yield index, bool(measured[index])


def _input_cells(labels: Sequence[str], *, described: bool) -> list[str]:
    if described:
        return [_text_cell(label) for label in labels]
    spellings = [usual_spelling(label) or label for label in labels]
    return [spelling if spelling[0].isalpha() else f"|{spelling}>" for spelling in spellings]


def _text_cell(label: str) -> str:
    """A label that a spreadsheet will not turn into a formula, a number or a date."""
    plain = re.fullmatch(r"0|[1-9][0-9]{0,14}|[^\W\d][^:]*", label)
    cell = label if plain and not names_a_summary(label) and not means_missing(label) else "'" + label
    # A spreadsheet may split cells at another delimiter than the file's.
    cell = re.sub(INNER_FORMULA.format(""), r"\1'", cell)
    if not label or not label.isprintable() or clean_label(cell) != label:
        raise InputError(f"the label {quoted(label)} would not read back from a table")
    return cell
