import os
from pathlib import Path

from forecasts.numerics.grids import Bins, CatalogSet, Grid
from forecasts.rates.writing import csep_text


def read_forecast(
    path: str | os.PathLike[str],
    *,
    bins: Bins | None = None,
    min_magnitude: float | None = None,
    magnitude_step: float = 0.1,
    cell_degrees: float = 0.1,
    catalogs: int | None = None,
) -> Grid | CatalogSet:
    """A grid or simulated catalogs, in any format that the portal takes. Raises InputError with the line and cause.

    The options are for simulated catalogs, and the magnitudes also for a GeoTIFF whose bands have no names.
    """
    from django.conf import settings

    # The readers' messages go through Django's translations, which must be told that there are none here.
    if not settings.configured and "DJANGO_SETTINGS_MODULE" not in os.environ:
        settings.configure(USE_I18N=False)
    from forecasts.rates.readers.files import read_rate_file
    from forecasts.rates.readers.options import ReadOptions

    options = ReadOptions(min_magnitude, magnitude_step, cell_degrees, catalogs=catalogs, bins=bins)
    return read_rate_file(Path(path), options).forecast


def write_forecast(forecast: Grid | CatalogSet, path: str | os.PathLike[str]) -> None:
    """In CSEP's text format."""
    with Path(path).open("wb") as file:
        file.writelines(csep_text(forecast))
