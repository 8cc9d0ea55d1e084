"""The baseline for evaluation: every event tested against each forecast, in plain NumPy.

It is given its events as ready arrays, and 200 sampled shifts where Quakescore takes all of them.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_DAY = 86_400_000_000
_SHIFTS = 200


def _inside(feature: dict[str, Any], longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    geometry = feature["geometry"]
    if geometry["type"] == "Point":
        lon0, lat0 = np.radians(geometry["coordinates"])
        lon, lat = np.radians(longitude), np.radians(latitude)
        haversine = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
        return 2 * 6371 * np.arcsin(np.sqrt(haversine)) <= feature["properties"]["radius_km"]
    ring = np.array(geometry["coordinates"][0])
    xs, ys = np.unwrap(ring[:, 0], period=360), ring[:, 1]
    x = (longitude - xs.min()) % 360 + xs.min()
    inside = np.zeros(len(x), dtype=bool)
    for x1, y1, x2, y2 in zip(xs, ys, xs[1:], ys[1:], strict=False):
        if y1 != y2:
            inside ^= ((y1 > latitude) != (y2 > latitude)) & (
                x < (x2 - x1) * (latitude - y1) / (y2 - y1) + x1
            )
    return inside


def _time(text: str) -> int:
    return int(np.datetime64(text.removesuffix("Z"), "us").astype(np.int64))


def main(events_file: str, forecasts_file: str, first: str, last: str) -> None:
    events, begin, length = dict(np.load(events_file)), _time(first), _time(last) - _time(first)
    time = events["time"] - begin
    usable = events["earthquake"] & (time >= 0) & (time < length)
    alarms, j, expected = [], [], 0.0
    for feature in json.loads(Path(forecasts_file).read_text())["features"]:
        terms = feature["properties"]
        start, end = _time(terms["start"]) - begin, _time(terms["end"]) - begin
        is_target = usable & _inside(feature, events["longitude"], events["latitude"])
        is_target &= (events["mag"] >= terms["magnitude_min"]) & (events["mag"] <= terms["magnitude_max"])
        is_target &= (events["depth"] >= terms["depth_min"]) & (events["depth"] <= terms["depth_max"])
        targets = np.flatnonzero(is_target)
        edges = np.union1d(np.arange(0, length, _DAY), [start, end, length])
        struck, alarmed = (
            np.histogram(time[targets], edges)[0] > 0,
            (edges[:-1] >= start) & (edges[:-1] < end),
        )
        mu11 = alarmed.sum() * struck.sum() / len(struck)
        j.append((alarmed & struck).sum() / mu11 if mu11 else None)
        expected += len(targets) * (end - start) / length
        alarms.append((start, end, targets))

    covered, reach = np.zeros((2, len(time)))
    for start, end, targets in sorted(alarms, key=lambda alarm: alarm[0]):
        covered[targets] += np.maximum(0, end - np.maximum(start, reach[targets]))
        reach[targets] = np.maximum(reach[targets], end)
    event = np.concatenate([targets for _start, _end, targets in alarms])
    starts, ends = (np.repeat([a[side] for a in alarms], [len(a[2]) for a in alarms]) for side in (0, 1))

    def hits(shift: int) -> int:
        moved = (time[event] + shift) % length
        return len(np.unique(event[(moved >= starts) & (moved < ends)]))

    predicted = hits(0)
    fewer = np.eye(1, predicted)[0]
    for chance in covered[covered > 0] / length:
        fewer[1:], fewer[0] = fewer[1:] * (1 - chance) + fewer[:-1] * chance, fewer[0] * (1 - chance)
    shifted = [hits(shift) >= predicted for shift in np.random.default_rng(1).integers(length, size=_SHIFTS)]
    results = {"hits": predicted, "efficiency": predicted / expected, "p_value": 1 - fewer.sum(), "j": j}
    print(json.dumps(results | {"p_value_clustered": np.mean(shifted)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
