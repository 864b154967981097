"""The command line. Numerical libraries load only once a command runs, so that help is instant."""

import gc
import glob
import os
import sys
from collections.abc import Sequence

from mdiq._cli.interrupts import end_as_interrupted, watch_for_interrupt
from mdiq._cli.streams import prepare_streams

# Importing the libraries makes about this many objects, and no garbage worth looking for.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


def main() -> None:
    """Run the command in `sys.argv`. This takes over the process's signals and standard streams."""
    try:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        watch_for_interrupt()
        prepare_streams()
        # Figures go to files. matplotlib refuses to load under a backend that it lacks, such as a notebook's.
        os.environ.pop("MPLBACKEND", None)
        from mdiq._cli.app import run

        code = run(_expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:])
        # Otherwise the interpreter searches all those objects again as it ends.
        gc.freeze()
        sys.exit(code)
    except KeyboardInterrupt:
        pass
    # Outside the handler, whose traceback would keep a process pool's semaphores alive.
    end_as_interrupted()


def _expanded(arguments: Sequence[str]) -> list[str]:
    """The arguments with their wildcards expanded, which the shells of Windows leave to the program."""
    patterns = (argument.replace("[", "[[]") for argument in arguments)
    return [
        name
        for argument, pattern in zip(arguments, patterns, strict=True)
        for name in sorted(glob.glob(pattern)) or [argument]  # noqa: PTH207
    ]
