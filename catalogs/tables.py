from collections.abc import Iterator, Sequence
from typing import Any

import django_tables2 as tables
import numpy as np
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django_tables2.data import TableData

from catalogs.models import Catalog, Solution
from catalogs.numerics.snapshot import Snapshot
from portal.figures import moment, plain
from portal.tables import FormattedColumn, MomentColumn, Table

_SORTABLE = {"time": "time", "latitude": "latitude", "longitude": "longitude", "depth": "depth_km"} | {
    "mag": "magnitude",
    "class": "energy_class",
    "id": "name",
}


class EventRows(TableData):
    """A snapshot as rows that are made only for the page shown. Pagination of the API uses it too."""

    def __init__(self, events: Snapshot) -> None:
        super().__init__(events)
        self._order = np.arange(len(events))

    def __len__(self) -> int:
        return len(self._order)

    def __getitem__(self, which: slice) -> list[dict[str, Any]]:
        page = self.data.take(self._order[which])
        stored = Solution.objects.only("magnitude_type", "event_type", "place").in_bulk(
            page.solution_id.tolist()
        )
        solutions = [stored[pk] for pk in page.solution_id.tolist()]
        return [
            event
            | {"mag_type": solution.magnitude_type, "type": solution.event_type, "place": solution.place}
            for event, solution in zip(page.as_dicts(), solutions, strict=True)
        ]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for first in range(0, len(self), 5000):
            yield from self[first : first + 5000]

    def order_by(self, aliases: Sequence[str]) -> None:
        for alias in aliases[:1]:
            column = getattr(self.data, _SORTABLE[alias.lstrip("-")])
            self._order = np.argsort(column, kind="stable")
            if alias.startswith("-"):
                known = np.count_nonzero(column == column)
                self._order[:known] = self._order[:known][::-1].copy()


class SizeColumn(FormattedColumn):
    """Marks a value that was derived through the catalog's class scale."""

    def render(self, value: Any, record: Any, bound_column: Any) -> str:  # type: ignore[override]
        if record.get(f"{bound_column.name}_derived"):
            return format_html('<abbr title="{}">≈{}</abbr>', _("derived"), f"{value:.2f}".removesuffix("0"))
        return f"{value:.1f}" if value == round(value, 1) else plain(value)


class EarthquakeTable(Table):
    """Rows are as `Snapshot.as_dicts` gives them."""

    time = MomentColumn(_("Time (UTC)"), linkify=lambda table, record: table.link(record))
    latitude = FormattedColumn(_("Latitude"), plain)
    longitude = FormattedColumn(_("Longitude"), plain)
    depth = FormattedColumn(_("Depth, km"), plain)
    mag = SizeColumn(_("Magnitude"))
    id = tables.Column(_("Id"))

    def __init__(self, data: Any, catalog: Catalog, **kwargs: Any) -> None:
        self._catalog = catalog
        classes = [("class", SizeColumn(_("Class")))]
        sequence = ("time", "latitude", "longitude", "depth", "mag", "class", "...")
        super().__init__(data, extra_columns=classes, sequence=sequence, **kwargs)

    def link(self, event: dict[str, Any]) -> str:
        return reverse("event", args=[self._catalog.name, event["id"]])


class EventTable(EarthquakeTable):
    type = tables.Column(_("Type"), orderable=False)
    place = tables.Column(_("Place"), orderable=False, attrs={"td": {"class": "text-nowrap"}})


class CatalogTable(Table):
    """Rows are each catalog's latest revision."""

    catalog = tables.Column(_("Catalog"), linkify=True, order_by="catalog__name")
    marks = tables.TemplateColumn(
        verbose_name=_("Notes"), template_name="catalogs/marks.html", accessor="catalog", orderable=False
    )
    event_count = FormattedColumn(_("Events"))
    first_event = MomentColumn(_("First event (UTC)"))
    last_event = MomentColumn(_("Last event (UTC)"))
    class_scale = tables.Column(_("Class scale"))
    number = FormattedColumn(_("Revision"))


class RevisionTable(Table):
    number = FormattedColumn(
        _("Revision"), linkify=lambda record: f"{record.catalog.get_absolute_url()}?revision={record.number}"
    )
    created_at = MomentColumn(_("Time (UTC)"))
    kind = tables.Column(_("Kind"))
    note = tables.Column(_("Note"), orderable=False)
    solution_count = FormattedColumn(_("New solutions"))
    event_count = FormattedColumn(_("Events"))
    class_scale = tables.Column(_("Class scale"))


class SolutionTable(Table):
    revision = FormattedColumn(_("Revision"))
    standing = tables.Column(_("Standing"), orderable=False)
    time = FormattedColumn(
        _("Time (UTC)"), lambda time: f"{moment(time.replace(microsecond=1))}.{time.microsecond // 10_000:02}"
    )
    latitude = FormattedColumn(_("Latitude"), plain)
    longitude = FormattedColumn(_("Longitude"), plain)
    depth_km = FormattedColumn(_("Depth, km"), plain)
    magnitude = FormattedColumn(_("Magnitude"), plain)
    magnitude_type = tables.Column(_("Magnitude type"))
    energy_class = FormattedColumn(_("Class"), plain)
    event_type = tables.Column(_("Type"))
    source = tables.Column(_("Source"), orderable=False)
    note = tables.Column(_("Note"), orderable=False)


class RejectionTable(Table):
    row = FormattedColumn(_("Row"), str)
    reason = tables.Column(_("Reason"))
