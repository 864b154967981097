"""What `mdiq inspect` finds out about a file."""

import numpy as np

from mdiq._cli.reading import Selection
from mdiq._cli.records import Record
from mdiq._counts.counts import Counts
from mdiq._errors import MdiqError
from mdiq._experiment.scenario import PARTY_NAMES
from mdiq._experiment.tables import pair_totals
from mdiq._reading.entry.sources import read_source
from mdiq._reading.meaning.request import Request


def inspected(selection: Selection) -> Record:
    """How the counts were understood, with their totals or the reason for refusing them."""
    request = selection.read_options.request(selection.path)
    record: Record = {"file": selection.name, "understood": request.facts}
    try:
        if selection.read_options.sparse:
            return record | _sparse_totals(selection.path, request)
        counts = read_source(selection.path, request)
    except MdiqError as error:
        return record | {"notices": list(dict.fromkeys(request.notices)), "refused": str(error)}
    return record | _totals(counts) | {"notices": list(counts.notices)}


def _sparse_totals(path: str, request: Request) -> Record:
    from mdiq._counts.sparse import layout_of
    from mdiq._reading.entry.sparse_sources import read_sparse

    counts = read_sparse(path, request)
    layout = layout_of(counts)
    return {
        "dims": list(counts.dims),
        "settings": dict(zip(layout.names, map(int, layout.shots), strict=True)),
        "counts": int(layout.shots.sum()),
        "notices": list(counts.notices),
    }


def _totals(counts: Counts) -> Record:
    outcomes = {}
    for axis, party in enumerate(PARTY_NAMES[: counts.scenario.parties]):
        sums = [float(np.nansum(part)) for part in np.moveaxis(counts.n, axis, 0)]
        labels = counts.outcomes[axis] if counts.outcomes else map(str, range(len(sums)))
        outcomes[party] = dict(zip(labels, sums, strict=True))
    amounts = {"counts": pair_totals(counts.n), "trials": counts.trials, "exposure": counts.exposure}
    return {
        "inputs": dict(zip(PARTY_NAMES, counts.scenario.labels, strict=False)),
        "outcomes": outcomes,
        "counts": float(np.nansum(counts.n)),
        "pairs": counts.measured.size,
        "measured_pairs": int(counts.measured.sum()),
        "each_pair": {
            name: [float(np.nanmin(values)), float(np.nanmax(values))]
            for name, values in amounts.items()
            if values is not None
        },
    }
