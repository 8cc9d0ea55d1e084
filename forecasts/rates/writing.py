"""Rate forecasts in CSEP's text formats, with every digit that they hold."""

from collections.abc import Iterator

import numpy as np

from forecasts.numerics.grids import CatalogSet, Grid

_ROWS_PER_CHUNK = 200_000


def grid_text(grid: Grid) -> Iterator[bytes]:
    """A full table with magnitude varying fastest, as pyCSEP needs it."""
    lower = grid.bins.magnitudes.tolist()
    # pyCSEP takes the bins' width from their edges; the last bin is open whatever its upper edge says.
    upper = [*lower[1:], max(10.0, lower[-1] + 1)]
    top, bottom = grid.bins.depth_km or (0.0, 0.0)
    bins = [f"{top!r} {bottom!r} {low!r} {high!r}" for low, high in zip(lower, upper, strict=True)]
    edges, step = grid.bins.cells.degrees().T, _ROWS_PER_CHUNK // len(bins)
    order = np.lexsort((edges[:, 2], edges[:, 0]))
    for first in range(0, len(order), step):
        chosen = order[first : first + step]
        places = [" ".join(map(repr, cell)) for cell in edges[chosen].tolist()]
        yield "".join(
            f"{place} {name} {rate!r} 1\n"
            for place, rates in zip(places, (grid.rates[chosen] * grid.scale).tolist(), strict=True)
            for name, rate in zip(bins, rates, strict=True)
        ).encode()


def catalogs_text(forecast: CatalogSet) -> Iterator[bytes]:
    """An empty catalog is a row with only its number, so that the count survives."""
    yield b"lon,lat,mag,time_string,depth,catalog_id,event_id\n"
    following = 0
    for first in range(0, len(forecast.events), _ROWS_PER_CHUNK):
        events, rows = forecast.events[first : first + _ROWS_PER_CHUNK], []
        times = np.datetime_as_string(events["time"].astype("datetime64[us]")).tolist()
        for (catalog, _time, lon, lat, depth, magnitude), time in zip(events.tolist(), times, strict=True):
            rows += [f",,,,,{empty},\n" for empty in range(following, catalog)]
            rows.append(f"{lon!r},{lat!r},{magnitude!r},{time},{repr(depth).replace('nan', '')},{catalog},\n")
            following = catalog + 1
        yield "".join(rows).encode()
    yield "".join(f",,,,,{empty},\n" for empty in range(following, forecast.count)).encode()


def csep_text(forecast: Grid | CatalogSet) -> Iterator[bytes]:
    return grid_text(forecast) if isinstance(forecast, Grid) else catalogs_text(forecast)
