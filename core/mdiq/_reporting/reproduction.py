"""The library calls that give results again."""

import re
from collections.abc import Sequence

from mdiq._proofs.sparse_witness import SparseWitness
from mdiq._proofs.stated_errors import KEYWORDS
from mdiq._proofs.witness import family_of, provenance_of
from mdiq._reporting.collection import Entry, grouped, names_a_file
from mdiq._results.results import Certificate, Result


def library_calls(entries: Sequence[Entry]) -> str:
    """Python that repeats each result with the settings that it records."""
    lines = ["import mdiq"]
    for name, members in grouped(entries, lambda entry: entry.data_set).items():
        lines += ["", _data_line(name, members[0].result), *(f"print({_call(m.result)})" for m in members)]
    return "\n".join(lines)


def _data_line(name: str, result: Result) -> str:
    if _from_probabilities(result):
        return f"# Set scenario and probabilities to those of {name!r}."
    if result.source and names_a_file(result.source):
        if isinstance(result.witness, SparseWitness):
            return (
                f"counts = mdiq.read_counts({result.source!r}, sparse=True, experiment={result.experiment!r})"
            )
        named = None if result.experiment in ("mdi", "mixed") else result.experiment
        options = _keywords(
            channel=(result.witness.scenario.channel and not named) or None,
            experiment=named,
            fair_sampling=result.fair_sampling or None,
        )
        return f"counts = mdiq.read_counts({result.source!r}{options})"
    return f"# Set counts to those of {name!r}."


def _from_probabilities(result: Result) -> bool:
    return not isinstance(result, Certificate) and result.lower_bound is not None


def _call(result: Result) -> str:
    if not isinstance(result, Certificate):
        start = "quantify(scenario, probabilities" if _from_probabilities(result) else "estimate(counts"
        return f"mdiq.{start}, {result.measure!r}{_keywords(**_witness_settings(result))})"
    stated = {name: getattr(result, name) or None for name in (*KEYWORDS, "leakage", "random_order")}
    test = _keywords(
        confidence=result.confidence, **stated, filtered=(result.filtered and result.trials_known) or None
    )
    if family_of(result.witness):
        return f"mdiq.evaluate({result.measure!r}, counts{test}{_keywords(seed=result.seed)})"
    if result.training == "given witness":
        return f"mdiq.evaluate({re.sub(r'[^A-Za-z0-9]', '_', result.measure)}_witness, counts{test})"
    training = ", training=training_counts"
    if result.training != "separate counts":
        training = _keywords(seed=result.seed, training_fraction=result.training_fraction)
    if result._record.options.expected is not None:
        training += ", expected=planned_probabilities"
    return f"mdiq.certify(counts, {result.measure!r}{test}{training}{_keywords(**_witness_settings(result))})"


def _witness_settings(result: Result) -> dict[str, object]:
    return {
        "separable": result.separable,
        # Several solvers ran only if mdiq chose them.
        "solver": None if "," in (result.solver or "") else result.solver,
        "cut": None if result.cut == "A|B" else result.cut,
        "sum_to_identity": bool(result.witness.offset and result.experiment == "mdi") or None,
        "level": None if provenance_of(result.witness).quantity.level_chosen else result.level,
    }


def _keywords(**settings: object) -> str:
    return "".join(f", {name}={value!r}" for name, value in settings.items() if value is not None)
