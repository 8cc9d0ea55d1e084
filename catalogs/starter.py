"""A new portal's first catalog: the operator's file, the USGS, or a simulation."""

import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import httpx
import polars as pl
from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from catalogs.ingest import ImportReport, import_files
from catalogs.models import ClassScale
from catalogs.numerics.simulation import simulate_catalog
from catalogs.options import ImportOptions
from portal.errors import InputError
from portal.progress import Progress
from portal.reading.unpacking import read_path
from portal.times import iso, to_microseconds

_REGION = {"minlatitude": 42, "maxlatitude": 62, "minlongitude": 145, "maxlongitude": 175, "minmagnitude": 4}
_USGS_SINCE = datetime(2000, 1, 1, tzinfo=UTC)
_USGS_CAP = 20_000
_SIMULATED_DAYS = 15 * 365


def load_first_catalog(
    file: Path | None, options: ImportOptions, progress: Progress, warn: Callable[[str], None]
) -> ImportReport:
    if file:
        name = file.name.lstrip(".").partition(".")[0]
        return import_files([(file.name, partial(read_path, file))], name, options, progress=progress)
    options = replace(options, class_scale=options.class_scale or ClassScale.FEDOTOV, timezone="")
    if not settings.OFFLINE:
        try:
            return _from_usgs(options, progress)
        except (httpx.HTTPError, InputError, ValueError) as error:
            warn(_("The USGS catalog could not be loaded (%s). A simulated one takes its place.") % error)
    about = {
        "simulated": True,
        "description": _("A branching process along the Kuril–Kamchatka arc. No event is real."),
    }
    return import_files([("simulation", _simulated_csv)], "Simulated arc", options, None, progress, about)


def _from_usgs(options: ImportOptions, progress: Progress) -> ImportReport:
    progress(0, _("Asking the USGS"))
    with httpx.Client(base_url=settings.USGS_URL, timeout=httpx.Timeout(180, connect=10)) as client:
        pages = list(_usgs_pages(client, _USGS_SINCE, timezone.now()))
    if not pages:
        raise InputError(_("it has no events for the region"))
    sources = [(f"USGS ComCat {number}", partial(bytes, page)) for number, page in enumerate(pages, 1)]
    about = {"description": _("USGS ComCat, 42–62°N, 145–175°E, magnitude 4 and above.")}
    return import_files(sources, "Kuril–Kamchatka (USGS)", options, None, progress, about)


def _usgs_pages(client: httpx.Client, start: datetime, end: datetime) -> Iterator[bytes]:
    """Halve the window until it is under the server's cap. An event on a cut comes twice and is stored once."""
    window: dict[str, str | int] = {**_REGION, "starttime": iso(start), "endtime": iso(end)}
    count = int(_get(client, "count", window).strip() or 0)
    if count > _USGS_CAP and end - start > timedelta(seconds=2):
        middle = (start + (end - start) / 2).replace(microsecond=0)
        yield from _usgs_pages(client, start, middle)
        yield from _usgs_pages(client, middle, end)
    elif count:
        yield _get(client, "query", window | {"format": "csv", "orderby": "time-asc"})


def _get(client: httpx.Client, path: str, parameters: dict[str, str | int]) -> bytes:
    for pause in (0, 1, 4):
        time.sleep(pause)
        response = client.get(path, params=parameters)
        if response.status_code != 429 and not response.is_server_error:
            break
    return response.raise_for_status().content


def _simulated_csv() -> bytes:
    end = timezone.now().replace(hour=0, minute=0, second=0, microsecond=0)
    events = simulate_catalog(
        to_microseconds(end - timedelta(days=_SIMULATED_DAYS)), to_microseconds(end), seed=1
    )
    frame = pl.DataFrame(asdict(events)).with_columns(
        time=pl.col("time").cast(pl.Datetime("us")).dt.strftime("%Y-%m-%dT%H:%M:%S%.3fZ"),
        id="simulated" + pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(5),
        agency=pl.lit("simulation"),
    )
    return frame.write_csv().encode()
