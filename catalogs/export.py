"""Writing a revision's events as CSV."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from catalogs.models import Revision, Solution
from catalogs.numerics.snapshot import Snapshot
from catalogs.records import stored_records
from portal.downloads import FORMULA_START

_BATCH_ROWS = 10_000
_HEADINGS = {
    "name": "id",
    "time": "time",
    "latitude": "latitude",
    "longitude": "longitude",
    "depth_km": "depth",
    "magnitude": "mag",
    "magnitude_type": "magType",
    "energy_class": "class",
    "event_type": "type",
    "magnitude_derived": "magDerived",
    "class_derived": "classDerived",
    "agency": "agency",
    "place": "place",
    "status": "status",
    "updated_at": "updated",
    "station_count": "nst",
    "azimuthal_gap": "gap",
    "rms_s": "rms",
    "horizontal_error_km": "horizontalError",
    "depth_error_km": "depthError",
    "magnitude_error": "magError",
}


def full_records(events: Snapshot) -> pl.DataFrame:
    """All stored values of a few thousand events, in their order, with derived sizes filled in."""
    sizes = {
        n: np.array(getattr(events, n))
        for n in ("magnitude", "energy_class", "magnitude_derived", "class_derived")
    }
    wanted = pl.DataFrame({"id": np.array(events.solution_id), **sizes}, nan_to_null=True)
    stored = stored_records(Solution.objects.filter(id__in=events.solution_id.tolist() or [0]))
    return wanted.join(stored.drop("magnitude", "energy_class"), on="id", maintain_order="left")


def csv_chunks(revision: Revision, events: Snapshot) -> Iterator[str]:
    for first in range(0, max(len(events), 1), _BATCH_ROWS):
        frame = full_records(events.take(slice(first, first + _BATCH_ROWS))).select(list(_HEADINGS))
        frame = frame.with_columns(
            pl.col(pl.String).str.replace(f"^({FORMULA_START})", "'$1").replace("", None)
        )
        moments = pl.col("time", "updated_at").cast(pl.Datetime("us")).dt.strftime("%Y-%m-%dT%H:%M:%S%.6fZ")
        frame = frame.with_columns(moments.str.replace("000Z", "Z", literal=True)).rename(_HEADINGS)
        if revision.catalog.simulated:
            frame = frame.with_columns(simulated=True)
        yield frame.write_csv(include_header=first == 0)
