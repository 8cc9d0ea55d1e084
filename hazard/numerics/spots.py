"""Where an earthquake is likeliest."""

import numpy as np

from hazard.numerics.region import Region
from hazard.numerics.spreading import spread
from portal.numerics.arrays import FloatArray
from portal.numerics.geodesy import distance_km


def hottest_spots(
    region: Region, counts: FloatArray, km: float, most: int = 10
) -> tuple[FloatArray, list[int]]:
    """Each cell's chance of an earthquake within `km`, and the cells of the highest peaks, whose circles do not overlap."""
    within, peaked = spread(
        region, counts, lambda r: np.array([r <= km, np.exp(-2 * (r / km) ** 2)], dtype=float)
    )
    (lon, lat), cells = region.cells.centres(), list[int]()
    free = peaked > 1e-9 * peaked.max()
    while len(cells) < most and free.any():
        cells.append(at := int(np.where(free, peaked, -1).argmax()))
        free &= distance_km(lon[at], lat[at], lon, lat) >= 2 * km
    return -np.expm1(-np.maximum(within, 0)), sorted(cells, key=lambda at: -within[at])
