"""Importing records into a catalog as one revision."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from catalogs.models import Catalog, Event, Revision, Solution
from catalogs.options import ImportOptions
from catalogs.readers.detection import read_catalog
from catalogs.records import VALUES, Reading, insert_solutions, stored_records
from catalogs.revisions import (
    check_catalog_name,
    check_scale,
    create_catalog,
    next_revision,
    remove_if_unused,
)
from catalogs.snapshots import raw_rows
from portal.bulk import insert_rows
from portal.errors import InputError, located, quoted
from portal.models import User
from portal.numerics.arrays import DAY
from portal.progress import Progress, part_of, silent
from portal.times import from_microseconds, iso, parse_zone

# Each batch is its own transaction, so that others can write to the database in between.
_BATCH_ROWS = 10_000

# A file's name, and a function that fetches its bytes when their turn comes.
Source = tuple[str, Callable[[], bytes]]


@dataclass
class ImportReport:
    """Every record read is added, updated, unchanged or rejected."""

    catalog: str
    dry_run: bool
    read: int = 0
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    rejected: list[dict[str, Any]] = field(default_factory=list)
    events: int = 0
    revision: int = 0
    warnings: list[str] = field(default_factory=list)


def import_files(
    sources: Sequence[Source],
    catalog_name: str,
    options: ImportOptions,
    author: User | None = None,
    progress: Progress = silent,
    new_catalog: dict[str, Any] | None = None,
) -> ImportReport:
    """Import all the files or none. `new_catalog` holds fields for a catalog that does not exist yet."""
    check_options(catalog_name, options)
    report = ImportReport(catalog_name, options.dry_run)
    frames, digest = [], hashlib.sha256()
    for number, (filename, fetch) in enumerate(sources):
        with located(filename):
            data = fetch()
            digest.update(data)
            share = part_of(progress, 0.4 * number / len(sources), 0.4 * (number + 1) / len(sources))
            frames.append(_account_for(read_catalog(data, options, share), filename, options, report))
    records = pl.concat(frames)

    if options.dry_run:
        catalog = Catalog.objects.filter(name=catalog_name).first()
        changes = _plan(records, catalog, options, report)
        report.revision = catalog.revision if catalog else 0
        report.events = (catalog.head.event_count if catalog else 0) + _net_new_events(changes)
        return report

    with transaction.atomic():
        existing = Catalog.objects.filter(name=catalog_name).first()
        catalog = existing or create_catalog(Catalog(name=catalog_name, **new_catalog or {}), author)
    note = ", ".join(filename for filename, _fetch in sources)
    try:
        with next_revision(catalog, Revision.Kind.IMPORT, author, note, progress) as revision:
            revision.source_digest = digest.hexdigest()
            revision.class_scale = options.class_scale or revision.class_scale
            progress(0.4, _("Comparing with the catalog"))
            _write(_plan(records, catalog, options, report), revision, part_of(progress, 0.5, 0.9))
            progress(0.9, _("Finishing the revision"))
    except BaseException:
        if existing is None:
            remove_if_unused(catalog)
        raise
    _conclude(catalog, revision, report)
    return report


def check_options(catalog_name: str, options: ImportOptions) -> None:
    check_catalog_name(catalog_name)
    check_scale(options.class_scale)
    parse_zone(options.timezone)


def _account_for(
    reading: Reading, filename: str, options: ImportOptions, report: ImportReport
) -> pl.DataFrame:
    if reading.rejected and (options.strict or reading.records.is_empty()):
        raise _refusal([(rejection.row, rejection.reason) for rejection in reading.rejected])
    report.read += len(reading.records) + len(reading.rejected)
    report.rejected += [
        {"row": each.row, "reason": each.reason, "file": filename} for each in reading.rejected
    ]
    report.warnings += [f"{filename}: {warning}" for warning in reading.warnings]
    return reading.records.with_columns(file=pl.lit(filename))


def _refusal(faults: Sequence[tuple[int, str]]) -> InputError:
    lines = [_("Row %(row)d: %(reason)s") % {"row": row, "reason": reason} for row, reason in faults[:10]]
    count = ngettext(
        "%d row is bad, so nothing was imported.", "%d rows are bad, so nothing was imported.", len(faults)
    )
    return InputError("\n".join([count % len(faults), *lines]))


def _known_solutions(catalog: Catalog | None, names: pl.Series) -> pl.DataFrame:
    solutions = Solution.objects.filter(
        catalog=catalog.pk if catalog else 0, revision__lte=catalog.revision if catalog else 0
    )
    if catalog and 0 < len(names) <= _BATCH_ROWS:
        events = Event.objects.filter(catalog=catalog, name__in=names.to_list())
        solutions = Solution.objects.filter(event__in=events, revision__lte=catalog.revision)
    return stored_records(solutions)


def _plan(
    records: pl.DataFrame, catalog: Catalog | None, options: ImportOptions, report: ImportReport
) -> pl.DataFrame:
    """The records that are new solutions, in the order to write them, with `event_id` where it is known."""
    known = _known_solutions(catalog, records["name"])
    identity = ["name", *VALUES]
    fresh = records.unique(identity, keep="first", maintain_order=True)
    fresh = fresh.join(known, on=identity, how="anti", nulls_equal=True, maintain_order="left")
    current = known.filter("final").sort("id").unique("name", keep="last")
    current = current.select(
        "name", "event_id", "by_operator", pl.col("time", "updated_at", "withdrawn").name.prefix("was_")
    )
    changes = _without_reused_ids(
        fresh.join(current, on="name", how="left", maintain_order="left"), options, report
    )
    # Where a file holds several versions of an event, the agency's latest is written last and so counts.
    if changes["name"].is_duplicated().any():
        changes = changes.sort("updated_at", maintain_order=True)
    outdated = (pl.col("updated_at") < pl.col("was_updated_at")).fill_null(False)
    changes = changes.with_columns(
        final=~outdated & ~pl.col("by_operator").fill_null(False),
        is_new=pl.col("event_id").is_null() & pl.col("name").is_first_distinct(),
    )
    report.added = int(changes["is_new"].sum())
    report.updated = len(changes) - report.added
    report.unchanged = report.read - len(report.rejected) - len(changes)
    if held := len(changes.filter(~pl.col("final"))):
        message = ngettext(
            "%d record was kept but is not final: its event has a newer solution or an operator's.",
            "%d records were kept but are not final: their events have newer solutions or an operator's.",
            held,
        )
        report.warnings.append(message % held)
    return changes


def _without_reused_ids(changes: pl.DataFrame, options: ImportOptions, report: ImportReport) -> pl.DataFrame:
    """Files that each number their rows from 1 must not overwrite one another's earthquakes."""
    changes = changes.with_columns(was_time=pl.coalesce("was_time", pl.col("time").first().over("name")))
    clashes = (pl.col("time") - pl.col("was_time")).abs() > DAY
    message = _("The id %(name)s already names an event at %(time)s. Give this one another id, or none.")
    for filename, row, name, time in (
        changes.filter(clashes).select("file", "row", "name", "was_time").iter_rows()
    ):
        reason = message % {"name": quoted(name), "time": iso(from_microseconds(time))}
        if options.strict:
            raise InputError(f"{filename}: {_refusal([(row, reason)])}")
        report.rejected.append({"row": row, "reason": reason, "file": filename})
    return changes.filter(~clashes)


def _net_new_events(changes: pl.DataFrame) -> int:
    last = changes.filter("final").unique("name", keep="last")
    return len(last.filter(withdrawn=False)) - len(last.filter(was_withdrawn=False))


def _write(changes: pl.DataFrame, revision: Revision, progress: Progress) -> None:
    stamp = {"catalog_id": revision.catalog_id, "revision": revision.number}
    new_events = changes.filter("is_new").select("name").with_columns(**stamp)
    for number, batch in enumerate(new_events.iter_slices(_BATCH_ROWS)):
        progress(0.2 * number * _BATCH_ROWS / len(new_events), _("Writing events"))
        insert_rows(Event, batch.columns, batch.iter_rows())
    made = Event.objects.filter(catalog=revision.catalog_id, revision=revision.number).values_list(
        "name", "id"
    )
    ids = {name: event_id for rows in raw_rows(made) for name, event_id in rows}
    event_id = pl.coalesce(
        "event_id", pl.col("name").replace_strict(ids, default=None, return_dtype=pl.Int64)
    )
    solutions = changes.select(event_id, "final", *VALUES).with_columns(by_operator=False, **stamp)
    for number, batch in enumerate(solutions.iter_slices(_BATCH_ROWS)):
        progress(0.2 + 0.8 * number * _BATCH_ROWS / len(solutions), _("Writing solutions"))
        insert_solutions(batch)


def _conclude(catalog: Catalog, revision: Revision, report: ImportReport) -> None:
    head = catalog.head
    report.events, report.revision = head.event_count, head.number
    if head.has_classes and not head.has_magnitudes:
        report.warnings.append(
            _("The catalog has no magnitudes. Name its class scale to derive them (--class-scale).")
        )
    twin = catalog.revisions.filter(source_digest=revision.source_digest, number__lt=revision.number).first()
    if twin and report.added:
        message = _(
            "This file was also imported in revision %d, with other settings. Its events may now be there twice."
        )
        report.warnings.append(message % twin.number)
