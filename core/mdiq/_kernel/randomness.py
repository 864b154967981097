"""Random draws that are the same on every platform and NumPy version, for any number of trials.

The bits come from SHAKE-128. They meet only integer arithmetic and the floating-point operations that IEEE 754
fixes exactly (+, -, *, / and the square root), never a library's logarithm or generator.
"""

import hashlib

import numpy as np

from mdiq._kernel.sampling import Array

# Up to this many coins are flipped one by one, as bits.
_MOST_FLIPPED = 1024
# Draws further out than this many standard deviations have a probability below 1e-22, and are rejected.
_FURTHEST = 10
# The terms 1/(2j (2j - 1)) of the series below. At `_FURTHEST`, the next would add less than 1e-14.
_SERIES = tuple(1 / (2 * j * (2 * j - 1)) for j in range(1, 15))
# exp(-x) is the 2^7-th power of a Taylor polynomial, which is exact to rounding for x / 2^7 up to 0.5.
_SQUARINGS = 7
_TAYLOR_TERMS = 14


class Coins:
    """A stream of fair random bits, fixed by a key."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._calls = 0

    def words(self, count: int) -> Array:
        """Uniform 64-bit integers."""
        self._calls += 1
        stream = hashlib.shake_128(self._key + self._calls.to_bytes(8, "little"))
        return np.frombuffer(stream.digest(8 * count), dtype="<u8").astype(np.uint64)

    def heads(self, flips: Array) -> Array:
        """For each number of flips, how many come up heads."""
        heads = np.zeros_like(flips)
        few = (flips > 0) & (flips <= _MOST_FLIPPED)
        many = flips > _MOST_FLIPPED
        if few.any():
            heads[few] = self._count_bits(flips[few])
        if many.any():
            heads[many] = self._ratio_of_uniforms(flips[many])
        return heads

    def binomial(self, trials: Array, chance: Array | float) -> Array:
        """For chances below 1. Each trial draws a uniform number, digit by digit, until it differs from its chance."""
        successes = np.zeros_like(trials)
        undecided = trials
        while np.any((undecided > 0) & (chance > 0)):
            zeros = self.heads(undecided)
            digit, chance = np.divmod(2 * chance, 1)
            successes = successes + np.where(digit, zeros, 0)
            undecided = np.where(digit, undecided - zeros, zeros)
        return successes

    def _count_bits(self, flips: Array) -> Array:
        ends = np.cumsum((flips + 63) // 64)
        words = self.words(int(ends[-1]))
        words[ends - 1] >>= (-flips % 64).astype(np.uint64)
        return np.asarray(np.diff(np.cumsum(np.bitwise_count(words), dtype=np.int64)[ends - 1], prepend=0))

    def _ratio_of_uniforms(self, flips: Array) -> Array:
        """For (u, v) uniform where u^2 <= f(v/u), the ratio v/u has density f. Here f is the binomial's histogram.

        A. J. Kinderman and J. F. Monahan, ACM Trans. Math. Softw. 3, 257 (1977).
        """
        heads = np.empty_like(flips)
        waiting = np.arange(len(flips))
        while len(waiting):
            whole = flips[waiting]
            n = whole.astype(float)
            odd = whole % 2
            u, v = ((self.words(2 * len(n)) >> np.uint64(12)).astype(float).reshape(2, -1) + 0.5) / 2.0**52
            # |x| sqrt(f(x)) is at most sqrt(2/e) standard deviations, 0.43 sqrt(n), plus the width of a step.
            steps = np.floor((2 * v - 1) * (0.43 * np.sqrt(n) + 1) / u + (1 + odd) / 2)
            near = np.abs(steps) <= _FURTHEST * np.sqrt(n) / 2
            accepted = near & (u * u <= _relative_chance(n, np.where(near, 2 * steps - odd, 0) / n))
            heads[waiting[accepted]] = whole[accepted] // 2 + steps[accepted].astype(np.int64)
            waiting = waiting[~accepted]
        return heads


def _relative_chance(n: Array, excess: Array) -> Array:
    """The chance of n (1 + d) / 2 heads over the peak's, by Stirling's series; d is `excess`.

    That is exp(-n sum_j d^(2j) / (2j (2j - 1)) - s(heads) - s(tails) + 2 s(n/2)) / sqrt(1 - d^2), where
    s(k) = 1/(12 k) - 1/(360 k^3). The next term of s is below 2e-16.
    """
    square = excess * excess
    series = np.zeros_like(n)
    for term in reversed(_SERIES):
        series = (series + term) * square

    def stirling(k: Array) -> Array:
        return np.asarray((1 / 12 - 1 / (360 * k * k)) / k)

    exponent = (
        n * series + stirling(n * (1 + excess) / 2) + stirling(n * (1 - excess) / 2) - 2 * stirling(n / 2)
    )
    small = -exponent / 2**_SQUARINGS
    power = np.ones_like(n)
    for order in range(_TAYLOR_TERMS, 0, -1):
        power = 1 + power * small / order
    for _ in range(_SQUARINGS):
        power = power * power
    return np.asarray(power / np.sqrt(1 - square))
