"""Maps of rates, gains and alarms. A grid is drawn as a picture, so its size does not weigh on the page."""

import math
from collections.abc import Sequence

import numpy as np
from django.utils.translation import gettext as _

from catalogs.models import Catalog
from catalogs.numerics.snapshot import Snapshot
from catalogs.pictures import MOST_POINTS, event_points
from evaluation.numerics.csep.comparison import log_ratios
from evaluation.rates.comparing import gain_by_cell
from evaluation.rates.diagram import diagram_bins, layers
from evaluation.rates.trial import Targets, Trial
from evaluation.rates.verdicts import Record
from forecasts.numerics.cells import UNIT, Cells
from forecasts.numerics.grids import as_grid
from portal.charts import BLUE, ORANGE, VERMILION
from portal.maps import MapContent, MapImage, MapPoints, drawn_longitudes
from portal.numerics.arrays import FloatArray, IntArray
from portal.numerics.geodesy import longitude_span

_RISING = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")
_LOSS_TO_GAIN = ("#b35806", "#f1a340", "#fee0b6", "#f7f7f7", "#c6dbef", "#6baed6", "#08519c")
_INK, _NOTHING = "#1f2933", "#b8c0c8"
_MOST_PIXELS, _PIXELS_PER_CELL, _MERCATOR_EDGE = 2048, 8, 85.05


def rate_map(trial: Trial, catalog: Catalog) -> tuple[MapContent, float, Snapshot]:
    """With the expected count, and the earthquakes of the forecasts' periods."""
    rates = sum(as_grid(forecast).by_cell for _window, forecast, _observed in trial.periods())
    assert isinstance(rates, np.ndarray)
    cells, events = trial.bins.cells, _judged(trial, trial.targets)
    shown = rates if cells.size_degrees else rates * 100 / cells.area_km2
    edges = _decades(shown[shown > 0])
    labels = [_("zero"), f"< {edges[0]:g}", *(f"≥ {edge:g}" for edge in edges)]
    colours = [_NOTHING, *(_RISING[round(at * 7 / len(edges))] for at in range(len(edges) + 1))]
    classes = np.where(shown > 0, np.searchsorted(edges, shown, "right") + 1, 0)
    content = MapContent(
        _("Map of the expected and the observed earthquakes"),
        image=_image(cells, classes, colours, labels),
        points=[_points(events, catalog, VERMILION, _("observed"))],
        legend=[(labels[at], colours[at]) for at in np.flatnonzero(np.bincount(classes))[::-1]],
    )
    return content, float(rates.sum()), events


def gain_map(trial: Trial, catalog: Catalog) -> MapContent:
    gains = np.nan_to_num(gain_by_cell(trial))
    steps = [0.001, 0.01, 0.3]
    labels = [f"< −{steps[2]}", f"< −{steps[1]}", f"< −{steps[0]}", "≈ 0", *(f"> {step}" for step in steps)]
    classes = 3 + np.sign(gains).astype(np.int64) * np.searchsorted(steps, np.abs(gains))
    # A dot hides its cell, so it says itself which forecast gave it the higher rate.
    pairs = [(seen.position, log_ratios(grid, other, seen)) for _window, grid, other, seen in trial.pairs()]
    position, ratios = map(np.concatenate, zip(*pairs, strict=True))
    groups = [
        (ratios > 0, _LOSS_TO_GAIN[-1], _("earthquake, likelier here")),
        (ratios < 0, _LOSS_TO_GAIN[0], _("earthquake, likelier in the other")),
        (~(np.abs(ratios) > 0), _INK, _("earthquake, a tie")),
    ]
    return MapContent(
        _("Map of where this forecast gained on the other"),
        image=_image(trial.shared_bins.cells, classes, _LOSS_TO_GAIN, labels),
        points=[
            _points(trial.events.take(position[chosen]), catalog, colour, text)
            for chosen, colour, text in groups
        ],
        legend=list(zip(labels, _LOSS_TO_GAIN, strict=True))[::-1],
    )


def alarm_map(trial: Trial, stops: Sequence[Record], period: int, catalog: Catalog) -> MapContent:
    """A cell's class is the first of the slider's stops that alarms it."""
    layer = next(each for at, each in enumerate(layers(trial)) if at == period)
    thresholds = np.array([-math.inf if each["threshold"] is None else -each["threshold"] for each in stops])
    classes = np.searchsorted(thresholds, -layer.levels)
    return MapContent(
        _("Map of the area under alarm"),
        image=_image(diagram_bins(trial).cells, classes, [ORANGE] * len(stops), []),
        points=[_points(trial.events.take(layer.observed.position), catalog, BLUE, _("observed"))],
        legend=[(_("alarm"), ORANGE)],
    )


def region_map(cells: Cells) -> MapContent:
    return MapContent(
        _("Map of the region"), image=_image(cells, np.zeros(len(cells), dtype=np.int64), [_RISING[4]], [])
    )


def _judged(trial: Trial, targets: Targets) -> Snapshot:
    return trial.events.take(targets.all.position[trial.judged(targets.time)])


def _points(events: Snapshot, catalog: Catalog, colour: str, legend: str) -> MapPoints:
    return event_points(events.strongest(MOST_POINTS), catalog, colour, legend, len(events) < 300)


def _decades(rates: FloatArray) -> list[float]:
    """Up to seven round edges, a whole or a half power of ten apart, that end just under the highest rates."""
    low, high = np.log10(np.quantile(rates, [0.02, 1])) if len(rates) else (0, 0)
    if high - low > 4:
        return [10.0**power for power in range(math.ceil(high) - 7, math.ceil(high)) if power >= low - 1][-7:]
    edges = [
        float(f"{digit}e{power}")
        for power in range(math.floor(high) - 5, math.floor(high) + 1)
        for digit in (1, 3)
    ]
    below = [edge for edge in edges if edge <= 10**high * (1 + 1e-9)]
    return [edge for edge in below[-7:-1] if edge > 10**low] + below[-1:]


def _image(cells: Cells, classes: IntArray, colours: Sequence[str], labels: Sequence[str]) -> MapImage:
    """Each pixel takes the class of the cell under its middle. Rows are even in Mercator's projection."""
    starts, first = np.unique(cells.edges[0], return_index=True)
    west, east = drawn_longitudes(*longitude_span(starts / UNIT, _widest_ends(cells, starts, first) / UNIT))
    south, north = (np.array([cells.edges[2].min(), cells.edges[3].max()]) / UNIT).clip(
        -_MERCATOR_EDGE, _MERCATOR_EDGE
    )
    top, bottom = np.degrees(np.arcsinh(np.tan(np.radians([north, south]))))
    smallest = (cells.edges[1] - cells.edges[0]).min() / UNIT
    columns, rows = (
        int(np.clip(round(span / smallest) * _PIXELS_PER_CELL, 256, _MOST_PIXELS))
        for span in (east - west, top - bottom)
    )
    longitude = west + (np.arange(columns) + 0.5) * (east - west) / columns
    latitude = np.degrees(
        np.arctan(np.sinh(np.radians(top - (np.arange(rows) + 0.5) * (top - bottom) / rows)))
    )
    cell = cells.locate(longitude[None, :], latitude[:, None])
    pixels = np.where(cell < 0, 0, classes[cell] + 1).astype(np.uint8)
    return MapImage((west, float(south), east, float(north)), pixels, colours, labels)


def _widest_ends(cells: Cells, starts: IntArray, first: IntArray) -> IntArray:
    ends: IntArray = cells.edges[1][first]
    if cells.size_degrees is None:
        np.maximum.at(ends, np.searchsorted(starts, cells.edges[0]), cells.edges[1])
    return ends
