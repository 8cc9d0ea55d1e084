"""Simulated catalogs of a grid, drawn event by event so that their cost does not depend on its size."""

from collections.abc import Iterator

import numpy as np

from portal.numerics.arrays import FloatArray, IntArray

_EVENTS_PER_BATCH = 400_000
# Past this many bins a running sum is kept for each block, not for each bin, which would double the memory.
_MOST_SUMS = 2**24
_BLOCK = 16
_REDRAWS = 40


class Sampler:
    """Draws bins in proportion to their rates. A bin whose rate is zero is never drawn."""

    def __init__(self, rates: FloatArray, random: np.random.Generator) -> None:
        self._rates, self._random = rates, random
        self._in_blocks = len(rates) > _MOST_SUMS
        self._sums = np.cumsum(
            np.add.reduceat(rates, np.arange(0, len(rates), _BLOCK)) if self._in_blocks else rates
        )

    def draw(self, count: int) -> IntArray:
        at = np.searchsorted(self._sums, self._random.random(count) * self._sums[-1], "right")
        if not self._in_blocks:
            return at
        members = at[:, None] * _BLOCK + np.arange(_BLOCK)
        sums = np.cumsum(self._rates.take(members, mode="clip") * (members < len(self._rates)), axis=1)
        chosen: IntArray = at * _BLOCK + (sums <= self._random.random((count, 1)) * sums[:, -1:]).sum(axis=1)
        return chosen

    def catalogs(self, sizes: IntArray) -> tuple[IntArray, IntArray]:
        """Each event's catalog and bin, sorted by both."""
        keys = np.arange(len(sizes)).repeat(sizes) * len(self._rates) + self.draw(int(sizes.sum()))
        keys.sort()
        return np.divmod(keys, len(self._rates))

    def distinct(self, catalogs: int, size: int) -> IntArray:
        """A row of `size` different bins for each catalog: a bin drawn twice is drawn again."""
        chosen = self.draw(catalogs * size).reshape(catalogs, size)
        unfinished = np.arange(catalogs)
        for _ in range(_REDRAWS):
            rows = np.sort(chosen[unfinished], axis=1)
            repeated = rows[:, 1:] == rows[:, :-1]
            rows[:, 1:][repeated] = self.draw(int(repeated.sum()))
            chosen[unfinished] = rows
            if not len(unfinished := unfinished[repeated.any(axis=1)]):
                break
        for row in unfinished:
            chosen[row] = self._completed(np.unique(chosen[row]), size)
        return chosen

    def _completed(self, kept: IntArray, size: int) -> IntArray:
        """Where a few bins hold nearly all the rate, the rest race by exponential clocks, which is the same law."""
        with np.errstate(divide="ignore"):
            clocks = np.log(self._random.standard_exponential(len(self._rates))) - np.log(self._rates)
        clocks[kept] = -np.inf
        return np.argpartition(clocks, size - 1)[:size]


def batches(simulations: int, events_each: float) -> Iterator[int]:
    """Sizes that bound memory. They depend on the data alone, so a seed gives one result on any machine."""
    size = max(1, int(_EVENTS_PER_BATCH / max(events_each, 1)))
    for done in range(0, simulations, size):
        yield min(size, simulations - done)


def log_factorials(catalog: IntArray, bins: IntArray) -> FloatArray:
    """For sorted events, ln 1, ln 2, … along those that share a catalog and a bin. Their sum is Σ ln n!."""
    position = np.arange(len(bins))
    is_first = np.ones(len(bins), dtype=bool)
    is_first[1:] = (bins[1:] != bins[:-1]) | (catalog[1:] != catalog[:-1])
    return np.log(position + 1 - np.maximum.accumulate(position * is_first))
