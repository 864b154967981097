"""Finding where a condition stops holding."""

from collections.abc import Callable


def boundary(holds: Callable[[float], bool], low: float, high: float, steps: int) -> tuple[float, float]:
    """The last value that was seen to hold, and the first that was seen not to. Either may be the given end."""
    for _ in range(steps):
        middle = (low + high) / 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return low, high
