"""Writing sparse counts as JSON, or as the table `setting,bits,count`."""

import json
import os
from pathlib import Path

from mdiq._atomic import PathLike, write_atomically
from mdiq._counts.sparse import SparseCounts, layout_of, records_of
from mdiq._errors import InputError
from mdiq._reading.entry.sparse_sources import read_sparse
from mdiq._reading.meaning.request import Request
from mdiq._reading.messages import located

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write_sparse(counts: SparseCounts, path: PathLike) -> None:
    """Write the counts so that they read back the same, or refuse."""
    with located(f"cannot write {os.fspath(path)}"):
        text = _text(counts, Path(path).suffix.lower())
    write_atomically(path, text)


def _text(counts: SparseCounts, suffix: str) -> str:
    if records_of(counts).exposure is not None:
        raise InputError(
            "the file would lose the exposure; save the counts and the exposure with numpy.savez"
        )
    settings = counts.settings
    if layout_of(counts).letters is None:
        if suffix != ".json":
            raise InputError("matrices are written to a .json file")
        with located("it would not read back"):
            read_sparse(settings, Request(None, None, None, None, channel=False))
        return json.dumps({name: matrix.tolist() for name, matrix in settings.items()}) + "\n"
    if suffix == ".json":
        return json.dumps(settings) + "\n"
    if suffix not in _DELIMITERS:
        raise InputError("bit strings are written to a .json, .csv or .tsv file")
    delimiter = _DELIMITERS[suffix]
    lines = [delimiter.join(["setting", "bits", "count"])]
    for name, dictionary in settings.items():
        # The apostrophe keeps a spreadsheet from dropping zeros or digits.
        setting = name if name.isalpha() else f"'{name}"
        lines += (delimiter.join([setting, f"'{bits}", str(count)]) for bits, count in dictionary.items())
    return "\n".join(lines) + "\n"
