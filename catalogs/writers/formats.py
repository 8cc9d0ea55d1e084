"""The formats by name. Their writers are imported only when used."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.module_loading import import_string

from catalogs.models import Revision
from catalogs.numerics.snapshot import Snapshot


@dataclass(frozen=True)
class Export:
    """`continues` and `is_continued` let several catalogs' events go into one document."""

    revision: Revision
    events: Snapshot
    all_origins: bool = True
    all_magnitudes: bool = True
    picks: bool = True
    continues: bool = False
    is_continued: bool = False

    @property
    def label(self) -> str:
        return "SIMULATED " if self.revision.catalog.simulated else ""


@dataclass(frozen=True)
class Format:
    label: str
    writer: str
    suffix: str
    content_type: str

    def write(self, export: Export) -> Iterator[bytes]:
        chunks: Iterator[bytes] = import_string(f"catalogs.writers.{self.writer}")(export)
        return chunks


FORMATS = {
    "csv": Format("CSV", "tables.write_csv", "csv", "text/csv; charset=utf-8"),
    "xlsx": Format(
        "Excel",
        "tables.write_xlsx",
        "xlsx",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ),
    "quakeml": Format("QuakeML", "quakeml.write_quakeml", "xml", "application/xml"),
    "geojson": Format("GeoJSON", "geojson.write_geojson", "geojson", "application/geo+json"),
    "text": Format("FDSN text", "tables.write_text", "txt", "text/plain; charset=utf-8"),
    "zmap": Format("ZMAP", "tables.write_zmap", "dat", "text/plain; charset=utf-8"),
    "csep": Format("CSEP", "tables.write_csep", "csep.csv", "text/csv; charset=utf-8"),
}
