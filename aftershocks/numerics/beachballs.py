"""A focal mechanism's compressional quadrants, on the lower hemisphere in equal-area projection."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from contourpy import contour_generator

from portal.numerics.arrays import FloatArray


def tensor_of(mechanism: Mapping[str, Any]) -> FloatArray | None:
    """In north, east and down, from a moment tensor or else a nodal plane."""
    if given := mechanism.get("tensor"):
        rr, tt, pp, rt, rp, tp = (given.get(f"m{part}") or 0 for part in ("rr", "tt", "pp", "rt", "rp", "tp"))
        return np.array([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]], dtype=float)
    if not mechanism.get("planes"):
        return None
    strike, dip, rake = np.radians(mechanism["planes"][0])
    along = np.array([np.cos(strike), np.sin(strike), 0])
    up_dip = np.array([np.cos(dip) * np.sin(strike), -np.cos(dip) * np.cos(strike), -np.sin(dip)])
    slip, normal = np.cos(rake) * along + np.sin(rake) * up_dip, np.cross(along, up_dip)
    return np.outer(slip, normal) + np.outer(normal, slip)


def first_motion(tensor: FloatArray, east: FloatArray, north: FloatArray) -> FloatArray:
    """Positive for compression, at points of the unit disc."""
    squared = east**2 + north**2
    stretch = np.sqrt(np.maximum(2 - squared, 0))
    ray = np.stack([north * stretch, east * stretch, 1 - squared], axis=-1)
    motion: FloatArray = np.einsum("...i,ij,...j->...", ray, tensor, ray)
    return motion


def svg_path(tensor: FloatArray) -> str:
    """To be filled even-odd and clipped to the unit circle; y runs down."""
    axis = np.linspace(-1.02, 1.02, 61)
    motion = first_motion(tensor / (np.abs(tensor).max() or 1), *np.meshgrid(axis, axis))
    filled = zip(
        *contour_generator(axis, axis, motion, fill_type="OuterOffset").filled(0, np.inf), strict=True
    )
    rings = (ring for points, offsets in filled for ring in np.split(points, offsets[1:-1]))
    return "".join("M" + " ".join(f"{x:.3f},{-y:.3f}" for x, y in ring) + "Z" for ring in rings)
