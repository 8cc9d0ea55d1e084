"""The definitions, written out as slowly and plainly as possible. It shares no code with the product."""

import math
from fractions import Fraction
from itertools import pairwise


def exact(number):
    return Fraction(str(number))


def in_ring(ring, lon, lat):
    """Exact decimal arithmetic, edges the short way, boundary included."""
    points = [(exact(ring[0][0]), exact(ring[0][1]))]
    for x, y in [*ring[1:], ring[0]]:
        points.append((points[-1][0] + (exact(x) - points[-1][0] + 180) % 360 - 180, exact(y)))
    y = exact(lat)
    for x in (exact(lon) + turn for turn in (-360, 0, 360)):
        crossings = 0
        for (x1, y1), (x2, y2) in pairwise(points):
            within = min(x1, x2) <= x <= max(x1, x2) and min(y1, y2) <= y <= max(y1, y2)
            if within and (x2 - x1) * (y - y1) == (y2 - y1) * (x - x1):
                return True
            crossings += (y1 > y) != (y2 > y) and x < x1 + (x2 - x1) * (y - y1) / (y2 - y1)
        if crossings % 2:
            return True
    return False


def in_area(area, lon, lat):
    if area["type"] == "box":
        width = (exact(area["east"]) - exact(area["west"])) % 360
        return area["south"] <= lat <= area["north"] and (exact(lon) - exact(area["west"])) % 360 <= width
    if area["type"] == "circle":
        chord = math.dist(_unit(lon, lat), _unit(area["longitude"], area["latitude"]))
        return 2 * 6371 * math.asin(chord / 2) <= area["radius_km"]
    return in_ring(area["ring"], lon, lat)


def _unit(lon, lat):
    lon, lat = math.radians(lon), math.radians(lat)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def is_target(forecast, event):
    for name in ("depth", "magnitude", "class"):
        low, high, value = forecast.get(f"{name}_min"), forecast.get(f"{name}_max"), event[name]
        if (low, high) != (None, None) and value is None:
            return False
        if (low is not None and value < low) or (high is not None and value > high):
            return False
    return event["earthquake"] and any(
        in_area(area, event["lon"], event["lat"]) for area in forecast["areas"]
    )


def evaluate(forecasts, events, start, end, interval):
    """Times are whole ticks, so every moment and every shift can be tried."""
    events = [event for event in events if start <= event["time"] < end]
    period, tables, expected, alarmed_ticks = end - start, [], 0, [set() for _ in events]
    for forecast in forecasts:
        ticks = {tick for tick in range(start, end) if forecast["start"] <= tick < forecast["end"]}
        targets = [at for at, event in enumerate(events) if is_target(forecast, event)]
        own_ends = {forecast["start"], forecast["end"]}
        cuts = sorted({*range(start, end, interval), end} | {cut for cut in own_ends if start < cut < end})
        table = dict.fromkeys(("n11", "n10", "n01", "n00"), 0)
        for low, high in pairwise(cuts):
            table[f"n{int(low in ticks)}{int(any(low <= events[at]['time'] < high for at in targets))}"] += 1
        tables.append(table | {"targets": len(targets)})
        expected += Fraction(len(targets) * len(ticks), period)
        for at in targets:
            alarmed_ticks[at] |= ticks

    def hits(shift):
        moved = [start + (event["time"] - start + shift) % period for event in events]
        return [
            event["id"]
            for event, time, ticks in zip(events, moved, alarmed_ticks, strict=True)
            if time in ticks
        ]

    predicted, distribution = hits(0), [Fraction(1)]
    shares = [Fraction(len(ticks), period) for ticks in alarmed_ticks]
    for share in shares:
        distribution = [
            a * (1 - share) + b * share for a, b in zip([*distribution, 0], [0, *distribution], strict=True)
        ]
    return {
        "tables": tables,
        "predicted": predicted,
        "expected": float(expected),
        "expected_merged": float(sum(shares)),
        "p_value": float(sum(distribution[len(predicted) :])),
        "p_value_clustered": sum(len(hits(shift)) >= len(predicted) for shift in range(period)) / period,
    }
