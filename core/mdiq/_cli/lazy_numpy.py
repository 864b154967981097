"""Putting off the parts of NumPy that SciPy imports and no command uses.

SciPy copies every name of NumPy as it loads, which runs NumPy's Fortran wrapper and its test tools too. That is a
tenth of the time of a small `mdiq certify`.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from types import ModuleType

_UNUSED = ("numpy.f2py", "numpy.testing", "numpy.polynomial", "numpy.fft", "numpy.char", "numpy.ctypeslib")


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _UNUSED else None
        if spec is not None and spec.loader is not None:
            spec.loader = LazyLoader(spec.loader)
        return spec


def put_off_unused_numpy() -> None:
    """From now on, those modules run when one of their names is first used."""
    sys.meta_path.insert(0, _Finder())
