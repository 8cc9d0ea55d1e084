"""Each format's writer. They are imported on use, as some bring large libraries."""

from collections.abc import Iterable

from django.utils.module_loading import import_string

from hazard.models import Outlook

# Name: writer, file ending and content type.
FORMATS = {
    "png": ("pictures.png", "png", "image/png"),
    "svg": ("pictures.svg", "svg", "image/svg+xml"),
    "pdf": ("pictures.pdf", "pdf", "application/pdf"),
    "html": ("pictures.html", "html", "text/html; charset=utf-8"),
    "geotiff": ("data.geotiff", "tif", "image/tiff"),
    "geojson": ("data.geojson", "geojson", "application/geo+json"),
    "csv": ("data.cells_csv", "csv", "text/csv; charset=utf-8"),
    "csep": ("data.csep_grid", "dat", "text/plain"),
    "catalogs": ("data.csep_catalogs", "simulated-catalogs.csv", "text/csv; charset=utf-8"),
    "cap": ("alerts.cap", "cap.xml", "application/cap+xml"),
}
_ONE_LAYER = ("png", "svg")


def write(name: str, outlook: Outlook, layer: str | None = None) -> Iterable[bytes]:
    writer = import_string(f"hazard.exports.{FORMATS[name][0]}")
    content = (
        writer(outlook, layer or outlook.settings["layers"][0]) if name in _ONE_LAYER else writer(outlook)
    )
    return [content] if isinstance(content, bytes) else content
