"""Distances and longitudes on a sphere of 6,371 km."""

import numpy as np
from numpy.typing import ArrayLike

from portal.numerics.arrays import FloatArray

EARTH_RADIUS_KM = 6371.0


def distance_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> FloatArray:
    """Great-circle distance, by the haversine formula.

    >>> round(float(distance_km(179.5, 0, -179.5, 0)), 3)
    111.195
    """
    phi1, phi2 = np.radians(lat1), np.radians(lat2)
    across = np.sin(np.radians(np.subtract(lon2, lon1)) / 2) ** 2
    haversine = np.sin((phi2 - phi1) / 2) ** 2 + np.cos(phi1) * np.cos(phi2) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def destination(
    lon: ArrayLike, lat: ArrayLike, azimuth: ArrayLike, km: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Longitude and latitude reached along a great circle. Longitudes run on past 180°."""
    phi, bearing, angle = np.radians(lat), np.radians(azimuth), np.divide(km, EARTH_RADIUS_KM)
    north = np.sin(angle) * np.cos(bearing)
    sine = np.sin(phi) * np.cos(angle) + np.cos(phi) * north
    turn = np.arctan2(np.sin(bearing) * np.sin(angle), np.cos(phi) * np.cos(angle) - np.sin(phi) * north)
    return np.add(lon, np.degrees(turn)), np.degrees(np.arcsin(np.clip(sine, -1, 1)))


def east_of(west: float, longitude: ArrayLike) -> FloatArray:
    """The same meridians, numbered from `west` up to `west` + 360.

    >>> east_of(170, [-175, 175]).tolist()
    [185.0, 175.0]
    """
    return np.subtract(longitude, 360 * np.floor(np.subtract(longitude, west) / 360))


def longitude_span(west: FloatArray, east: FloatArray) -> tuple[float, float]:
    """The narrowest run of longitudes that holds every arc from west to east: all but the widest gap.

    >>> longitude_span(np.array([170.0, -178.0]), np.array([175.0, -170.0]))
    (170.0, 190.0)
    """
    starts = east_of(-180, west)
    order = np.argsort(starts)
    starts, ends = starts[order], (starts + east - west)[order]
    reach = np.maximum.accumulate(np.concatenate([[ends.max() - 360], ends[:-1]]))
    widest = int(np.argmax(starts - reach))
    if starts[widest] <= reach[widest]:
        return -180.0, 180.0
    return float(starts[widest]), float(reach[widest] + 360)


def unit_vectors(longitude: FloatArray, latitude: FloatArray) -> FloatArray:
    """One row of x, y, z for each place."""
    lam, phi = np.radians(longitude), np.radians(latitude)
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
