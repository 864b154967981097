"""What `--expect` describes, as a table for given counts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

import mdiq
from mdiq._arrays import Array
from mdiq._cli.experiment import STATE_NAMES, Experiment
from mdiq._cli.reading import ReadOptions
from mdiq._counts.alignment import align
from mdiq._counts.counts import require_counts, require_single_photons, sample_of
from mdiq._errors import InputError
from mdiq._model.model import model_of
from mdiq._reading.messages import located, parsing

_PARAMETERS = {"visibility": float, "survival": float, "resolved": int}


@dataclass(frozen=True, eq=False)
class Expectation:
    """A state that `simulate` knows, an array of probabilities, or other counts."""

    planned: Experiment | Array | mdiq.Counts

    @classmethod
    def from_option(
        cls, text: str, read_options: ReadOptions | None, analysed: Sequence[str]
    ) -> "Expectation":
        """Understand the option's text. A file that it names must not be one of `analysed`."""
        name, _, parameters = text.partition(":")
        if name.lower() in STATE_NAMES:
            return cls(_simulated(name, parameters))
        if any(os.path.realpath(text) == os.path.realpath(file) for file in analysed):
            raise click.UsageError("--expect must not be one of the files under test.")
        if not text.lower().endswith(".npy"):
            return cls(
                mdiq.read_counts(text) if read_options is None else require_counts(read_options.read(text))
            )
        with located(text), parsing(".npy file of numbers"):
            stored = np.lib.format.open_memmap(text, mode="r")
        return cls(np.array(stored) if stored.ndim > 2 else _simulated(text, ""))

    def table_for(self, counts: mdiq.Counts) -> Array:
        """The planned probabilities, in the counts' order."""
        scenario, shape = counts.scenario, counts.n.shape[: counts.scenario.parties]
        if isinstance(self.planned, mdiq.Counts):
            require_single_photons(self.planned)
            aligned = align(self.planned, scenario, shape, counts.outcomes, "the test", drop_extra=True)
            model = model_of(scenario, aligned.n)
            return model.table(model.by_operator(sample_of(aligned).at(model.pairs).observed.rates), np.nan)
        if not isinstance(self.planned, Experiment):
            return self.planned
        table = self.planned.table_for(scenario)
        if table.shape != counts.n.shape:
            raise InputError(
                f"--expect {self.planned.state} gives {table.shape[: scenario.parties]} outcomes, and the counts have "
                f"{shape}; add resolved=N or survival=S as for simulate, or give a table of simulated counts"
            )
        return table

    def certify(self, counts: mdiq.Counts, **options: Any) -> mdiq.Certificate:
        """`mdiq.certify`, with this expectation."""
        return mdiq.certify(counts, expected=self.table_for(counts), **options)


def _simulated(state: str, parameters: str) -> Experiment:
    """From `visibility=0.9,resolved=1,survival=0.5`; a bare number is the visibility."""
    given: dict[str, Any] = {}
    for part in filter(None, parameters.split(",")):
        key, _, value = (text.strip() for text in part.rpartition("="))
        key = key or "visibility"
        try:
            given[key] = _PARAMETERS[key](value)
        except (KeyError, ValueError):
            raise click.UsageError(
                f"--expect takes visibility=, resolved= and survival=, not {part!r}."
            ) from None
    survival = (given["survival"],) if "survival" in given else ()
    return Experiment(state, given.get("visibility"), resolved=given.get("resolved"), survival=survival)
