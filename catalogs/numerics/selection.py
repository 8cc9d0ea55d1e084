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
        chosen = self.depth_km.holds(events.depth_km)
        chosen &= self.magnitude.holds(events.magnitude) & self.energy_class.holds(events.energy_class)
        if self.shapes:
            rest = np.flatnonzero(chosen)
            chosen[rest] = contains_any(self.shapes, events.longitude[rest], events.latitude[rest])
        return chosen


def criteria_of(values: Mapping[str, Any]) -> Criteria:
    """From `areas` and the ranges' ends, under the names that models and forms give them."""
    ranges = (
        Range(values.get(f"{name}_min"), values.get(f"{name}_max"))
        for name in ("depth", "magnitude", "class")
    )
    return Criteria(shapes_from_records(values.get("areas") or ()), *ranges)
