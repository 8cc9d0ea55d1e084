"""What the tests return."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from portal.numerics.arrays import FloatArray

# The same statistic, summed in another order, differs in its last digits and is still a tie.
_TIE = 1e-10


@dataclass(frozen=True)
class NumberTest:
    """`delta1` is the chance of at least the observed count, and `delta2` of at most it."""

    observed: int
    expected: float
    variance: float
    delta1: float
    delta2: float


@dataclass(frozen=True)
class SimulatedTest:
    """A statistic beside its values in simulations. `unforecast` earthquakes fell where the rate is zero.

    A test with nothing to judge, such as a spatial one with no earthquake, has no simulated values.
    """

    observed: float
    simulated: FloatArray
    events: int
    unforecast: int = 0

    @property
    def quantile(self) -> float | None:
        """The share of simulations at or below the observed value."""
        return self._share(self.simulated <= self.observed + self._tolerance)

    @property
    def delta1(self) -> float | None:
        """The share at or above it."""
        return self._share(self.simulated >= self.observed - self._tolerance)

    def __add__(self, other: Self) -> Self:
        """The joint test of two independent periods."""
        own, added = (each.simulated if len(each.simulated) else each.observed for each in (self, other))
        simulated = np.add(own, added) if len(self.simulated) + len(other.simulated) else np.empty(0)
        totals = self.events + other.events, self.unforecast + other.unforecast
        return type(self)(self.observed + other.observed, simulated, *totals)

    @property
    def _tolerance(self) -> float:
        return _TIE * max(1, abs(self.observed)) if math.isfinite(self.observed) else 0.0

    def _share(self, chosen: np.ndarray) -> float | None:
        return float(chosen.mean()) if len(chosen) and not math.isnan(self.observed) else None


@dataclass(frozen=True)
class GainTest:
    """Information gain per earthquake, in nats, with its 95% interval.

    The gain is infinite if one forecast gave an earthquake no chance, and None if both did or there was none.
    """

    gain: float | None
    lower: float | None
    upper: float | None
    events: int


@dataclass(frozen=True)
class RankTest:
    """Wilcoxon's test: `z` is never positive, and `favours_first` gives the direction."""

    z: float | None
    p_value: float | None
    favours_first: bool
    events: int


@dataclass(frozen=True)
class CalibrationTest:
    distance: float | None
    p_value: float | None
    quantiles: FloatArray
