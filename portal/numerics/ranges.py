"""Ranges of depth, magnitude and class, ends included."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from portal.numerics.arrays import BoolArray, FloatArray

# So that 4.3 read from a file and 4.3 from a sum are the same magnitude.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Range:
    """An end left out is open. A missing value fails any range that has an end.

    >>> Range(4.3, None).holds(np.array([4.1 + 0.2, 4.2, np.nan])).tolist()
    [True, False, False]
    """

    low: float | None = None
    high: float | None = None

    def __bool__(self) -> bool:
        return self.low is not None or self.high is not None

    def holds(self, values: FloatArray) -> BoolArray:
        if not self:
            return np.ones(len(values), dtype=bool)
        above = values >= (-np.inf if self.low is None else self.low - _TOLERANCE)
        return above if self.high is None else above & (values <= self.high + _TOLERANCE)

    def excludes(self, values: FloatArray) -> BoolArray:
        """Which values are known to lie outside."""
        below = values < (-np.inf if self.low is None else self.low - _TOLERANCE)
        return below if self.high is None else below | (values > self.high + _TOLERANCE)


def range_hull(ranges: Sequence[Range]) -> Range:
    """The narrowest range that holds them all."""
    lows = [each.low for each in ranges if each.low is not None]
    highs = [each.high for each in ranges if each.high is not None]
    return Range(
        min(lows, default=None) if len(lows) == len(ranges) else None,
        max(highs, default=None) if len(highs) == len(ranges) else None,
    )
