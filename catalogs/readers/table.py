"""Catalogs as tables: CSV and its relatives, and xlsx."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import itemgetter

import numpy as np
import polars as pl
import shapely
from django.utils.translation import gettext as _

from catalogs.options import ImportOptions
from catalogs.readers import columns as known
from catalogs.readers.layouts import GEOMETRY
from catalogs.readers.origin_times import parse_times, time_texts, zone_for
from catalogs.readers.values import COMCAT
from catalogs.records import NUMBERS, TEXTS, Reading, Rejection, complete
from portal.errors import InputError, quoted
from portal.numbers import MISSING_WORDS
from portal.progress import Progress
from portal.reading.tables import HeaderError, Row, Table

_BATCH_ROWS = 20_000
_MAGNITUDE_TYPE = r"(?i)^(m[a-z_]{0,6}\d?|un?k|n|h)$"
_NEGATIVE_SIDES = {"latitude": ("[nс]", "[sю]"), "longitude": ("[eв]", "[wз]")}


def read_catalog_table(
    table: Table, format_name: str, options: ImportOptions, progress: Progress, most_rows: int | None
) -> Reading:
    positions, table = _find_geometry(
        known.match_columns(table.headings, known.VOCABULARY.overridden(options.columns)), table
    )
    _check_columns(positions, table.headings)
    rejected: list[Rejection] = []
    cells = _collect(table, positions, islice(table.rows, most_rows), rejected, progress)
    if "event_type" in positions and "magnitude_type" not in positions and _holds_magnitude_types(cells):
        cells = cells.rename({"event_type": "magnitude_type"})
        positions["magnitude_type"] = positions.pop("event_type")
    heading = {field: table.headings[position] for field, position in positions.items()}

    zone = zone_for(heading.get("time", "") + heading.get("date", ""), options)
    times, faults = parse_times(time_texts(cells), zone, options.date_order)
    frame = cells.with_columns(time=times, fault=faults)
    if "geometry" in heading and not {"latitude", "longitude"} <= heading.keys():
        frame = _with_epicentres(frame)
    if "catalog_id" in heading and cells["catalog_id"].n_unique() > 1:
        raise InputError(
            _("The file holds several simulated catalogs (catalog_id varies). Import one catalog.")
        )
    if "updated_at" in heading:
        frame = frame.with_columns(updated_at=parse_times(cells["updated_at"], zone, options.date_order)[0])
    for field in heading:
        if field in NUMBERS or field in known.TYPED_MAGNITUDES:
            frame = _with_number(frame, field, heading[field])
    typed = cells.with_columns(time=time_texts(cells), fault=frame["fault"]).drop_nulls("fault")
    rejected += [Rejection(row.pop("row"), row.pop("fault"), row) for row in typed.iter_rows(named=True)]
    # Spreadsheet-safe exports put an apostrophe before text that looks like a formula.
    texts = pl.col([name for name in ("name", "source", *TEXTS) if name in heading]).str.replace(
        r"^'([-=+@'])", "$1"
    )
    records = complete(_measured_sizes(frame.filter(pl.col("fault").is_null()).with_columns(texts)))

    field_at = {position: field for field, position in positions.items()}
    understood = [(name, field_at.get(position, "")) for position, name in enumerate(table.headings)]
    plain = {text.lstrip("# ").lower() for text in table.headings}
    is_fdsn, is_comcat = {"eventid", "depth/km"} <= plain, {"net", "magtype", "id"} <= plain
    reading = Reading(records, _("FDSN text") if is_fdsn else format_name, rejected, understood=understood)
    reading.lists_events = is_fdsn or "magnitude_derived" in heading
    if is_comcat:
        reading.records = records.with_columns(source=pl.lit(COMCAT))
    elif not is_fdsn and "source" not in heading:
        reading.records = records.with_columns(source="agency")
    if chosen := [text for text in table.headings if text in options.columns]:
        reading.warnings.append(_("These columns were read as an operator chose: %s.") % ", ".join(chosen))
    return _with_depth_in_km(reading, heading.get("depth_km", ""))


def _find_geometry(positions: dict[str, int], table: Table) -> tuple[dict[str, int], Table]:
    """An epicentre column may have any name; its first value gives it away."""
    if {"latitude", "longitude"} <= positions.keys() or (first := next(table.rows, None)) is None:
        return positions, table
    for at, cell in enumerate(first.cells[: len(table.headings)]):
        if GEOMETRY.match(cell.strip()):
            positions = {field: other for field, other in positions.items() if other != at} | {"geometry": at}
    return positions, replace(table, rows=chain([first], table.rows))


def _with_epicentres(frame: pl.DataFrame) -> pl.DataFrame:
    text = frame["geometry"].str.strip_prefix("\\\\x").str.strip_prefix("\\x")
    is_hex, srid = (
        text.str.contains("^[0-9A-Fa-f]+$").to_numpy(),
        text.str.extract(r"(?i)^srid=(\d+);").cast(pl.Int32, strict=False),
    )
    plain, points = text.str.replace(r"(?i)^srid=\d+;", "").to_numpy(), np.full(len(text), None)
    is_point = text.str.contains(GEOMETRY.pattern).to_numpy()
    with np.errstate(all="ignore"):
        points[is_hex & is_point] = shapely.from_wkb(plain[is_hex & is_point], on_invalid="ignore")
        points[~is_hex & is_point] = shapely.from_wkt(plain[~is_hex & is_point], on_invalid="ignore")
    systems = np.maximum(shapely.get_srid(points), srid.fill_null(0).to_numpy())
    points[shapely.is_empty(points) | ~np.isin(systems, (0, 4326))] = None
    frame = frame.with_columns(
        longitude=pl.Series(shapely.get_x(points)), latitude=pl.Series(shapely.get_y(points))
    )
    reason = pl.lit(_("The epicentre is not a WKT or WKB point in WGS 84 (SRID 4326)."))
    return frame.with_columns(fault=pl.coalesce("fault", pl.when(pl.col("latitude").is_nan()).then(reason)))


def _check_columns(positions: dict[str, int], headings: list[str]) -> None:
    needed = {
        _("time"): {"time", "date", "year"},
        _("latitude"): {"latitude", "geometry"},
        _("longitude"): {"longitude", "geometry"},
        _("magnitude or class"): {"magnitude", "energy_class", *known.TYPED_MAGNITUDES},
    }
    if missing := [label for label, fields in needed.items() if not fields & positions.keys()]:
        message = _("No column was found for: %(missing)s. The header is %(header)s.")
        raise HeaderError(
            message % {"missing": ", ".join(missing), "header": quoted(", ".join(headings))}, headings
        )


def _collect(
    table: Table,
    positions: dict[str, int],
    rows: Iterator[Row],
    rejected: list[Rejection],
    progress: Progress,
) -> pl.DataFrame:
    pick, schema = itemgetter(*positions.values()), dict.fromkeys(positions, pl.String)
    frames = [pl.DataFrame(schema=schema | {"row": pl.Int64})]
    while batch := list(islice(rows, _BATCH_ROWS)):
        progress(min(1, batch[-1].number / table.estimated_rows), _("Reading"))
        rejected += [
            Rejection(row.number, row.fault, {"text": " | ".join(row.cells)}) for row in batch if row.fault
        ]
        sound = [row for row in batch if not row.fault]
        frame = pl.DataFrame([pick(row.cells) for row in sound], schema=schema, orient="row")
        frames.append(frame.with_columns(row=pl.Series([row.number for row in sound], dtype=pl.Int64)))
    text = pl.col(pl.String).str.strip_chars().str.replace_all("\0", "", literal=True)
    trimmed = pl.concat(frames).with_columns(text)
    blanked = [
        pl.when(pl.col(n).str.to_lowercase().is_in(MISSING_WORDS)).then(pl.lit("")).otherwise(n).alias(n)
        for n in schema
    ]
    return trimmed.with_columns(blanked)


def _holds_magnitude_types(cells: pl.DataFrame) -> bool:
    values = cells["event_type"].filter(cells["event_type"] != "")
    return values.str.contains(_MAGNITUDE_TYPE).sum() * 2 > len(values)


def _with_number(frame: pl.DataFrame, field: str, heading: str) -> pl.DataFrame:
    text = pl.col(field).str.replace("−", "-", literal=True).str.replace(",", ".", literal=True)
    if field in _NEGATIVE_SIDES:
        positive, negative = _NEGATIVE_SIDES[field]
        suffix = r"\.?\s*[шд]?\.?$"
        text = text.str.replace(rf"(?i)^([\d.]+)\s*°?\s*{negative}{suffix}", "-$1")
        text = text.str.replace(rf"(?i)\s*°?\s*({positive}{suffix}|$)", "")
    number = text.cast(pl.Float64, strict=False)
    unreadable = (pl.col(field) != "") & ~number.is_finite().fill_null(False)
    before, after = (
        _("%(column)s: %(value)s is not a number.") % {"column": heading, "value": "“\0”"}
    ).rsplit("\0", 1)
    reason = pl.when(unreadable).then(
        pl.concat_str(pl.lit(before), pl.col(field).str.head(60), pl.lit(after))
    )
    return frame.with_columns(number.alias(field), fault=pl.coalesce("fault", reason))


def _measured_sizes(frame: pl.DataFrame) -> pl.DataFrame:
    """Choose among magnitude columns, and drop values that an export marked as derived."""
    for field, kind in (
        ("magnitude", pl.Float64),
        ("energy_class", pl.Float64),
        ("magnitude_type", pl.String),
    ):
        if field not in frame.columns:
            frame = frame.with_columns(pl.lit(None, kind).alias(field))
    for field, flag in (("magnitude", "magnitude_derived"), ("energy_class", "class_derived")):
        if flag in frame.columns:
            derived = pl.col(flag).str.to_lowercase().is_in(["true", "1", "yes", "истина"])
            frame = frame.with_columns(pl.when(~derived).then(field).alias(field))
    if typed := [field for field in known.TYPED_MAGNITUDES if field in frame.columns]:
        sizes = [
            pl.lit('{"value":')
            + pl.col(field).cast(pl.String)
            + f',"type":"{known.TYPED_MAGNITUDES[field]}"}}'
            for field in typed
        ]
        listed = pl.concat_str(sizes, separator=",", ignore_nulls=True)
        frame = frame.with_columns(
            details=pl.when(listed != "").then(pl.lit('{"magnitudes":[') + listed + pl.lit("]}"))
        )
    for field, label in known.TYPED_MAGNITUDES.items():
        if field in typed:
            fills = pl.col("magnitude").is_null() & pl.col(field).is_not_null()
            frame = frame.with_columns(
                magnitude=pl.coalesce("magnitude", field),
                magnitude_type=pl.when(fills).then(pl.lit(label)).otherwise("magnitude_type"),
            )
    return frame


def _with_depth_in_km(reading: Reading, heading: str) -> Reading:
    depths = reading.records["depth_km"].drop_nulls().abs()
    # No earthquake is 1,000 km deep; one such row among sound ones is a slip, not a unit.
    looks_like_metres = (depths > 1000).sum() > max(1, (depths > 0).sum() / 2)
    if looks_like_metres and not known.says_kilometres(heading) and not known.says_metres(heading):
        reading.warnings.append(_("Most depths are over 1,000, so they were read as metres."))
    elif not known.says_metres(heading):
        return reading
    reading.records = reading.records.with_columns((pl.col("depth_km") / 1000).round(6))
    return reading
