"""Which events lie in an area and within ranges of depth and size."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from catalogs.numerics.snapshot import Snapshot
from portal.numerics.arrays import BoolArray
from portal.numerics.ranges import Range
from portal.numerics.shapes import Shape, contains_any, shapes_from_records


@dataclass(frozen=True)
class Criteria:
    """With no shapes, anywhere will do."""

    shapes: tuple[Shape, ...] = ()
    depth_km: Range = field(default_factory=Range)
    magnitude: Range = field(default_factory=Range)
    energy_class: Range = field(default_factory=Range)

    def matches(self, events: Snapshot) -> BoolArray:
        ranges = [
            (self.magnitude, events.magnitude),
            (self.energy_class, events.energy_class),
            (self.depth_km, events.depth_km),
        ]
        (first, values), *others = [each for each in ranges if each[0]] or ranges[:1]
        chosen = first.holds(values)
        if others or self.shapes:
            rest = np.flatnonzero(chosen)
            for wanted, values in others:
                rest = rest[wanted.holds(values[rest])]
            if self.shapes:
                rest = rest[contains_any(self.shapes, events.longitude[rest], events.latitude[rest])]
            chosen = np.zeros(len(events), dtype=bool)
            chosen[rest] = True
        return chosen


def criteria_of(values: Mapping[str, Any]) -> Criteria:
    """From `areas` and the ranges' ends, under the names that models and forms give them."""
    ranges = (
        Range(values.get(f"{name}_min"), values.get(f"{name}_max"))
        for name in ("depth", "magnitude", "class")
    )
    return Criteria(shapes_from_records(values.get("areas") or ()), *ranges)
