"""For each event, the times at which it would have been predicted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from forecasts.numerics.alarms import Window
from portal.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Coverage:
    """The union of alarm windows over each event, as pieces that do not overlap."""

    event: IntArray
    start: IntArray
    end: IntArray

    def lengths(self, event_count: int) -> FloatArray:
        return np.bincount(self.event, weights=self.end - self.start, minlength=event_count).astype(
            np.float64
        )

    def covered_lengths(self) -> FloatArray:
        """As `lengths`, without the zeros, which in a large catalog are nearly all."""
        events, which = np.unique(self.event, return_inverse=True)
        return replace(self, event=which).lengths(len(events))


def merge_windows(alarms: Iterable[tuple[Window, IntArray]], event_count: int) -> Coverage:
    """Each alarm comes with its targets' positions. Taken by start, it adds only what lies past each one's reach."""
    reach = np.full(event_count, np.iinfo(np.int64).min)
    nothing = np.empty(0, dtype=np.int64)
    events, starts, ends = [nothing], [nothing], [nothing]
    for window, targets in sorted(alarms, key=lambda alarm: alarm[0].start):
        if window.length:
            extended = targets[reach[targets] < window.end]
            events.append(extended)
            starts.append(np.maximum(reach[extended], window.start))
            ends.append(np.full(len(extended), window.end))
            reach[extended] = window.end
    return Coverage(np.concatenate(events), np.concatenate(starts), np.concatenate(ends))


def hits_under_shifts(coverage: Coverage, event_times: IntArray, period: Window) -> FloatArray:
    """Element k is the share of all circular shifts of the catalog that give exactly k hits.

    A piece catches its event over one arc of shifts, so a sweep over the arcs' ends is exact and needs no sample.

    >>> one_day_of_ten = Coverage(np.array([0, 1]), np.array([0, 0]), np.array([1, 1]))
    >>> hits_under_shifts(one_day_of_ten, np.array([5, 5]), Window(0, 10)).tolist()
    [0.9, 0.0, 0.1]
    """
    opens = (coverage.start - event_times[coverage.event]) % period.length
    closes = opens + (coverage.end - coverage.start)
    wraps = closes > period.length
    closes[wraps] -= period.length
    # The lowest bit tells an opening from a closing, so one plain sort orders both.
    marks = np.concatenate([opens * 2 + 1, closes * 2])
    marks.sort()
    hits = np.cumsum(np.concatenate([[np.count_nonzero(wraps)], (marks & 1) * 2 - 1]))
    lengths = np.diff(marks >> 1, prepend=0, append=period.length)
    shares = np.bincount(hits[lengths > 0], weights=lengths[lengths > 0]) / period.length
    return shares.astype(np.float64)
