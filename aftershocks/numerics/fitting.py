"""Fitting the models' constants to finished series, and scoring them on years left out."""

from collections.abc import Callable, Mapping
from collections.abc import Sequence as List
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from aftershocks.numerics import areas, counts, largest
from aftershocks.numerics.omori import omori_integral
from aftershocks.numerics.sequences import Sequence
from portal.numerics.arrays import FloatArray

Constants = dict[str, Any]
# What a miss costs against the same share of the circle under alarm.
_MISS_COST = {"soft": 0.4, "neutral": 1.0}
# The hard strategy is to miss at most 10% in new series, so it aims lower in the old ones.
_HARD_MISSES = 0.085


@dataclass(frozen=True)
class Case:
    """One finished series, reduced to what fitting needs. Dicts are by shape, by part, or by hour of issue."""

    sequence: Sequence
    year: int
    fields: dict[str, FloatArray]
    parts: dict[str, FloatArray]
    targets: FloatArray
    omori: dict[float, FloatArray]
    predictors: dict[float, FloatArray]
    actual: dict[float, float]


def case_of(sequence: Sequence, planes: tuple[tuple[float, float, float], ...] = ()) -> Case:
    evidence, hours = areas.evidence_of(sequence, planes), largest.issue_hours(sequence.thresholds)
    omori = {at: largest.omori_quantiles(sequence, at) for at in hours}
    return Case(
        sequence=sequence,
        year=int(np.datetime64(sequence.mainshock.time, "us").astype("datetime64[Y]").astype(int)) + 1970,
        fields={shape: areas.field_of(shape, evidence, {}) for shape in areas.SHAPES[:2]}
        | {"circle": np.hypot(*areas.GRID.T)},
        parts=areas.density_parts(evidence),
        targets=evidence.plane.project(sequence.targets.longitude, sequence.targets.latitude),
        omori=omori,
        predictors={at: largest.predictors(sequence, at, omori[at]) for at in hours},
        actual={at: sequence.largest_after(at) for at in hours},
    )


def fit_constants(cases: List[Case]) -> Constants:
    weights = _contour_weights(cases)
    return {
        "series": len(cases),
        "contour": weights,
        "levels": {
            shape: _levels([_scored(case, shape, weights) for case in cases])
            for shape in (*areas.SHAPES, "circle")
        },
        "bath": _bath(cases),
        "combined": {f"{hours:g}": _combined(cases, hours) for hours in cases[0].actual},
        "counts": _count_constants(cases),
    }


def cross_validate(cases: List[Case], scored: Callable[[Case], bool] = lambda case: True) -> dict[str, Any]:
    """Each year's series are forecast with constants from the other years. Errors are from resampling years."""
    rows: list[dict[str, float]] = []
    years = []
    for year in sorted({case.year for case in cases if scored(case)}):
        constants = fit_constants([case for case in cases if case.year != year])
        held_out = [case for case in cases if case.year == year and scored(case)]
        rows += [_measures(case, constants) for case in held_out]
        years += [year] * len(held_out)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    distinct, year_of = np.unique(years, return_inverse=True)
    # The first row of draws takes every year once.
    draws = np.vstack(
        [
            np.ones(len(distinct)),
            np.random.default_rng(1).multinomial(
                len(distinct), np.full(len(distinct), 1 / len(distinct)), 1000
            ),
        ]
    )

    def means(name: str) -> FloatArray:
        known = ~np.isnan(columns[name])
        totals: FloatArray = (
            draws[:, year_of[known]]
            @ columns[name][known]
            / np.maximum(draws[:, year_of[known]].sum(axis=1), 1)
        )
        return totals

    figures = {name: means(name) for name in columns}
    figures |= {
        f"{name[:-3]} loss": figures[name] + figures[f"{name[:-3]} tau"]
        for name in columns
        if name.endswith(" nu")
    }
    scores = {
        name: [round(float(values[0]), 4), round(float(values[1:].std()), 4)]
        for name, values in sorted(figures.items())
    }
    return {"series": len(rows), "years": [years[0], years[-1]], "scores": scores}


def _measures(case: Case, constants: Constants) -> dict[str, float]:
    sequence, found = case.sequence, {}
    for shape, levels in constants["levels"].items():
        ordered, at_targets = _scored(case, shape, constants["contour"])
        for strategy, level in levels.items():
            found[f"{shape} {strategy} tau"] = float(np.mean(ordered <= level))
            found[f"{shape} {strategy} nu"] = (
                float(np.mean(at_targets > level)) if len(at_targets) else np.nan
            )
    for hours, actual in case.actual.items():
        forecasts = {
            "omori": case.omori[hours],
            "bath": largest.bath_quantiles(
                sequence.mainshock.magnitude, hours, sequence.thresholds.days, constants["bath"]
            ),
            "combined": largest.combined_quantiles(
                sequence, case.predictors[hours], constants["combined"][f"{hours:g}"]
            ),
        }
        for model, quantiles in forecasts.items():
            found[f"{model} {hours:g} pinball"] = float(
                largest.pinball_loss(quantiles[None], np.array([actual]))[0]
            )
            found[f"{model} {hours:g} holds"] = float(quantiles[1] <= actual <= quantiles[17])
    return found


def _scored(case: Case, shape: str, weights: Mapping[str, float]) -> tuple[FloatArray, FloatArray]:
    """The field over a sample of the circle, and at the targets."""
    field = (
        case.fields[shape]
        if shape in case.fields
        else -np.log(sum(weights[name] * part for name, part in case.parts.items()))
    )
    return field[areas.IN_CIRCLE][::3], areas.values_at(field, case.targets)


def _contour_weights(cases: List[Case]) -> dict[str, float]:
    """The mixture that makes the targets likeliest, with each series weighing the same."""
    names, cases = list(cases[0].parts), [case for case in cases if len(case.targets)]
    density = np.vstack(
        [
            np.column_stack([areas.values_at(case.parts[name], case.targets) for name in names])
            for case in cases
        ]
    )
    shares = np.concatenate(
        [np.full(len(case.targets), 1 / len(case.targets) / len(cases)) for case in cases]
    )
    weights = np.full(len(names), 1 / len(names))
    for _ in range(300):
        weights = weights * ((shares / (density @ weights)) @ density)
    return dict(zip(names, np.maximum(weights, 1e-3).round(4).tolist(), strict=True))


def _levels(scored: List[tuple[FloatArray, FloatArray]]) -> dict[str, float]:
    levels = np.quantile(
        np.concatenate([field for field, _targets in scored]), tau := np.linspace(0.005, 1, 200)
    )
    nu = np.mean(
        [(targets[:, None] > levels).mean(axis=0) for _field, targets in scored if len(targets)], axis=0
    )
    # A loss is flat near its least, so the curve is smoothed before that is sought.
    smooth = np.convolve(np.pad(nu, 10, mode="edge"), np.hanning(21) / np.hanning(21).sum(), "valid")
    chosen = [int(np.argmin(cost * smooth + tau)) for cost in _MISS_COST.values()]
    chosen.append(int(np.argmax(np.r_[nu[:-1] <= _HARD_MISSES, True])))
    return dict(zip(areas.STRATEGIES, levels[np.maximum.accumulate(chosen)].round(4).tolist(), strict=True))


def _bath(cases: List[Case]) -> dict[str, float]:
    """Maximum likelihood over the stack at every hour of issue. The stack cannot tell c from L2, so c is kept."""
    c, days = 0.04, cases[0].sequence.thresholds.days
    hours, gaps = np.array(
        [
            (at, actual - case.sequence.mainshock.magnitude)
            for case in cases
            for at, actual in case.actual.items()
        ]
    ).T

    def cost(values: FloatArray) -> float:
        left = values[0] + np.log(
            omori_integral(hours / 24, days, c, values[2]) / omori_integral(0, days, c, values[2])
        )
        z = values[1] * np.log(10) * (gaps + 2) - left
        return float(np.sum(z + 2 * np.logaddexp(0, -z) - np.log(values[1])))

    best = minimize(cost, [2.0, 1.0, 1.0], bounds=[(-5, 12), (0.2, 4), (0.2, 2)]).x
    return {
        "l2": round(float(np.exp(best[0])), 3),
        "b": round(float(best[1]), 3),
        "c": c,
        "p": round(float(best[2]), 3),
    }


def _combined(cases: List[Case], hours: float) -> dict[str, list[float]]:
    """Huber's regression with a light ridge, as the predictors say much the same thing."""
    x = np.array([case.predictors[hours] for case in cases])
    y = np.array([case.actual[hours] - case.sequence.mainshock.magnitude for case in cases])
    trust, ridge = np.ones(len(y)), np.diag([0.0] + [1.0] * (x.shape[1] - 1))
    for _ in range(20):
        weights = np.linalg.solve(x.T @ (trust[:, None] * x) + ridge, x.T @ (trust * y))
        trust = 0.3 / np.maximum(np.abs(y - x @ weights), 0.3)
    # A new series misses by more than the fitted ones did, so each residual is as if its series were left out.
    leverage = trust * np.einsum("ij,ji->i", x, np.linalg.solve(x.T @ (trust[:, None] * x) + ridge, x.T))
    residuals = np.quantile((y - x @ weights) / (1 - leverage), largest.LEVELS, method="weibull")
    return {"weights": weights.round(4).tolist(), "residuals": residuals.round(3).tolist()}


def _count_constants(cases: List[Case]) -> dict[str, Any]:
    """The prior of a from the first ten days, p from the stack's decay, and the drift for each length of forecast."""
    sequences = [case.sequence for case in cases]

    def totals(prior: counts.Prior, day: float) -> FloatArray:
        return np.array(
            [
                counts.observed_and_exposure(
                    prior,
                    s.mainshock.magnitude,
                    s.mc or 0,
                    s.days_of(s.aftershocks),
                    s.aftershocks.magnitude,
                    day,
                )
                for s in sequences
            ]
        ).T

    def lg_rates(pairs: FloatArray) -> FloatArray:
        return np.log10((pairs[0] + 0.5) / pairs[1])

    wait, days = sequences[0].thresholds.wait_hours / 24, sequences[0].thresholds.days
    month = min(30, days)
    trials = [counts.Prior(0, 1, 1.0, p, 0.018) for p in (0.7, 1.3)]
    biases = [
        np.median(lg_rates(totals(each, month) - totals(each, wait)) - lg_rates(totals(each, wait)))
        for each in trials
    ]
    shape = counts.Prior(0, 1, 1.0, round(float(np.interp(0, biases, [0.7, 1.3])), 3), 0.018)
    early, a = totals(shape, wait), lg_rates(totals(shape, min(10, days)))
    drift = {}
    for length in counts.DAYS:
        later = totals(shape, min(wait + length, days)) - early
        noise = np.mean(0.1886 / (early[0] + 0.5) + 0.1886 / (later[0] + 0.5))
        drift[str(length)] = round(
            float(np.sqrt(max(0.0025, np.mean((lg_rates(later) - lg_rates(early)) ** 2) - noise))), 3
        )
    prior = vars(shape) | {"a_mean": round(float(a.mean()), 3), "a_sigma": round(max(0.3, float(a.std())), 3)}
    return {"prior": prior, "drift": drift}
