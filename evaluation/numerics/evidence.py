"""Weighing methods against each other, and against how much there is to go on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from evaluation.numerics.efficiency import ENOUGH_EVENTS, LEVEL, Efficiency
from evaluation.numerics.tails import poisson_interval
from portal.numerics.arrays import BoolArray, FloatArray

POWER = 0.8
_MOST_FURTHER_FORECASTS = 100_000
_PROBABILITY_EDGES = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class Place:
    """The p-value and the interval of the merged efficiency, both corrected for the number compared."""

    p_value: float
    interval: tuple[float, float] | None
    standing: str


def holm(p_values: Sequence[float]) -> FloatArray:
    """Holm's correction, which holds however the tests depend on each other.

    >>> holm([0.04, 0.01, 0.5]).tolist()
    [0.08, 0.03, 0.5]
    """
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)).clip(
        max=1
    )
    return adjusted


def places(results: Sequence[Efficiency]) -> list[Place]:
    """Each is tested by the larger of its two p-values, so that one lucky sequence cannot carry it."""
    found = []
    for result, p_value in zip(
        results, holm([max(each.p_value, each.p_value_clustered) for each in results]), strict=True
    ):
        hits, expected = len(result.predicted), result.expected_merged
        low, high = poisson_interval(hits, 1 - LEVEL / len(results))
        standing = (
            "better" if p_value <= LEVEL else "few" if max(hits, expected) < ENOUGH_EVENTS else "chance"
        )
        found.append(Place(float(p_value), (low / expected, high / expected) if expected else None, standing))
    return found


def further_forecasts(hits: int, expected: float, forecasts: int) -> int | None:
    """How many more, like those so far and as efficient, give four chances in five of a significant total.

    None if the efficiency is no more than 1, or it would take too many. Hits are taken as Poisson.
    """
    if not hits > expected > 0:
        return None
    more = 1
    while more <= _MOST_FURTHER_FORECASTS:
        total = expected * (1 + more / forecasts)
        counts = np.arange(math.floor(total) + 1, total + 5 * math.sqrt(total) + 10)
        lacking = counts[np.argmax(gammainc(counts, total) <= LEVEL)] - hits
        if lacking <= 0 or gammainc(lacking, hits * more / forecasts) >= POWER:
            return more
        more += 1 + more // 50
    return None


def brier(probabilities: FloatArray, outcomes: BoolArray) -> float:
    return float(np.square(probabilities - outcomes).mean())


def log_score(probabilities: FloatArray, outcomes: BoolArray) -> float | None:
    """The mean of −ln(the probability given to what happened). None stands for infinity."""
    given = np.where(outcomes, probabilities, 1 - probabilities)
    return 0.0 - float(np.log(given).mean()) if given.all() else None


def calibration(probabilities: FloatArray, outcomes: BoolArray) -> list[dict[str, float]]:
    """For each band of stated probability: how often it came true, with Wilson's 95% interval."""
    band, rows = np.searchsorted(_PROBABILITY_EDGES, probabilities, "right"), []
    for chosen in (band == each for each in np.unique(band)):
        count, share, z = int(chosen.sum()), float(outcomes[chosen].mean()), 1.959964
        middle, reach = (
            share + z**2 / 2 / count,
            z * math.sqrt(share * (1 - share) / count + (z / 2 / count) ** 2),
        )
        low, high = ((middle + side * reach) / (1 + z**2 / count) for side in (-1, 1))
        rows.append(
            {
                "stated": float(probabilities[chosen].mean()),
                "forecasts": count,
                "observed": share,
                "low": max(low, 0),
                "high": min(high, 1),
            }
        )
    return rows
