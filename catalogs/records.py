"""Records: solutions on their way in or out, as a Polars frame with times in microseconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from django.db import connection
from django.db.models import QuerySet

from catalogs.models import Solution
from catalogs.snapshots import raw_rows, time_as_text
from portal.bulk import insert_rows

TIMES = ("time", "updated_at")
NUMBERS = (
    *("latitude", "longitude", "depth_km", "magnitude", "energy_class", "station_count", "azimuthal_gap"),
    *("rms_s", "horizontal_error_km", "depth_error_km", "magnitude_error"),
)
TEXTS = ("agency", "magnitude_type", "event_type", "place", "status")
VALUES: dict[str, Any] = {
    **dict.fromkeys(TIMES, pl.Int64),
    **dict.fromkeys(NUMBERS, pl.Float64),
    **dict.fromkeys(TEXTS, pl.String),
    "withdrawn": pl.Boolean,
}
SCHEMA: dict[str, Any] = {"row": pl.Int64, "name": pl.String, **VALUES}


@dataclass(frozen=True)
class Rejection:
    row: int
    reason: str


@dataclass
class Reading:
    """What a reader made of one file. `understood` pairs each heading with the field that it filled."""

    records: pl.DataFrame
    rejected: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: list[tuple[str, str]] = field(default_factory=list)


def complete(frame: pl.DataFrame) -> pl.DataFrame:
    """Give a frame every column of the schema, in order; text that is absent is blank."""
    columns = [
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in SCHEMA.items()
    ]
    filled = (pl.col("name", *TEXTS).fill_null(""), pl.col("withdrawn").fill_null(False))
    return frame.with_columns(columns).select(list(SCHEMA)).with_columns(*filled)


def stored_records(solutions: QuerySet[Solution]) -> pl.DataFrame:
    """Stored solutions with their event's name, in no stated order."""
    schema = {"id": pl.Int64, "event_id": pl.Int64, "final": pl.Boolean, "by_operator": pl.Boolean} | VALUES
    query = solutions.values_list("event__name", *(time_as_text(n) if n in TIMES else n for n in schema))
    as_read = {"name": pl.String} | schema | dict.fromkeys(TIMES, pl.String)
    frames = [_frame(rows, as_read) for rows in raw_rows(query)] or [pl.DataFrame(schema=as_read)]
    parsed = pl.col(TIMES).str.strip_suffix("+00").str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us")
    return pl.concat(frames).with_columns(parsed.cast(pl.Int64))


def insert_solutions(frame: pl.DataFrame) -> None:
    """Every column of the frame is a column of the table."""
    moments = pl.col(TIMES).cast(pl.Datetime("us"))
    # SQLite compares times as text, so they must be spelled exactly as Django spells them.
    text = moments.dt.strftime("%Y-%m-%d %H:%M:%S%.6f").str.strip_suffix(".000000")
    rows = frame.with_columns(text if connection.vendor == "sqlite" else text + "+00").iter_rows()
    insert_rows(Solution, frame.columns, rows)


def _frame(rows: Sequence[tuple[Any, ...]], schema: Mapping[str, Any]) -> pl.DataFrame:
    columns = zip(schema.items(), zip(*rows, strict=True), strict=True)
    return pl.DataFrame(
        [pl.Series(name, values, dtype=kind, strict=False) for (name, kind), values in columns]
    )
