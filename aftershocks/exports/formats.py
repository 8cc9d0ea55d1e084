"""Each format's writer. They are imported on use, as some bring large libraries."""

from django.utils.module_loading import import_string

from aftershocks.models import Issue

# Name: writer, file ending and content type.
FORMATS = {
    "geojson": ("places.geojson", "geojson", "application/geo+json"),
    "kml": ("places.kml", "kml", "application/vnd.google-earth.kml+xml"),
    "pdf": ("bulletin.pdf", "pdf", "application/pdf"),
    "cap": ("alerts.cap", "cap.xml", "application/cap+xml"),
    "usgs": ("usgs.forecast_json", "forecast.json", "application/json"),
}


def write(name: str, issue: Issue) -> bytes:
    content: bytes = import_string(f"aftershocks.exports.{FORMATS[name][0]}")(issue)
    return content
