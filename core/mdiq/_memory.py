"""Refusing work that will not fit in memory, before it is started."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from mdiq._errors import InputError, TooLargeError

_LIMIT_VARIABLE = "MDIQ_MEMORY_GB"
# For less than this the machine is not asked, which a small run would spend a noticeable time on.
_SURELY_FITS = 1e7
# The controller and the file, in version 2 of control groups and in version 1.
_GROUP_LIMITS = (("", "memory.max"), ("", "memory.high"), ("memory", "memory.limit_in_bytes"))


def memory_limit() -> float:
    """The bytes that mdiq may plan to use."""
    stated = os.environ.get(_LIMIT_VARIABLE)
    if not stated:
        return _installed_memory()
    with suppress(ValueError):
        if float(stated) > 0:
            return float(stated) * 1e9
    raise InputError(f"{_LIMIT_VARIABLE} must be a positive number of gigabytes, not {stated!r}")


def require_memory(needed: float, what: str, way_out: str) -> None:
    """Raise unless `needed` bytes fit."""
    if needed < _SURELY_FITS and _LIMIT_VARIABLE not in os.environ:
        return
    limit = memory_limit()
    if needed > limit:
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:.3g} GB of memory, and the limit is {limit / 1e9:.3g} GB. "
            f"{way_out}, or set {_LIMIT_VARIABLE} to change the limit"
        )


@cache
def _installed_memory() -> float:
    import psutil

    return min([float(psutil.virtual_memory().total), *_group_limits(Path("/")), *_process_limits()])


def _group_limits(root: Path) -> Iterator[float]:
    """The limits on this process's control group and on those above it, as containers, Slurm and systemd set."""
    lines = [line.split(":", 2) for line in _text(root / "proc/self/cgroup").splitlines()]
    own = {controller: path for _, controllers, path in lines for controller in controllers.split(",")}
    for controller, name in _GROUP_LIMITS:
        group = PurePosixPath(own.get(controller, "/").lstrip("/"))
        for folder in (group, *group.parents):
            if (text := _text(root / "sys/fs/cgroup" / controller / folder / name).strip()).isdigit():
                yield float(text)


def _process_limits() -> Iterator[float]:
    """What `ulimit -v` and `ulimit -d` leave, beyond what the interpreter and its libraries have taken."""
    import psutil

    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        taken = process.memory_info()
        for kind, used in ((psutil.RLIMIT_AS, taken.vms), (psutil.RLIMIT_DATA, taken.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield float(max(limit - used, 1))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text()
    return ""
