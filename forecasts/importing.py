"""Registering a file of forecasts: all of them or none."""

from dataclasses import dataclass

from django.core.files.uploadedfile import UploadedFile

from catalogs.models import Catalog
from forecasts.models import Forecast
from forecasts.reading import read_forecasts
from forecasts.sealing import seal_all
from portal import limits
from portal.errors import located
from portal.models import User
from portal.reading.unpacking import read_limited
from portal.times import DateOrder


@dataclass(frozen=True)
class ForecastImport:
    forecasts: list[Forecast]
    unchanged: int
    warnings: list[str]

    def summary(self) -> dict[str, object]:
        return {
            "registered": len(self.forecasts),
            "unchanged": self.unchanged,
            "retrospective": sum(forecast.retrospective for forecast in self.forecasts),
            "methods": sorted({forecast.method.name for forecast in self.forecasts}),
            "warnings": self.warnings,
        }


def import_forecasts(
    data: bytes, filename: str, catalog: Catalog, user: User | None = None, order: DateOrder | None = None
) -> ForecastImport:
    proposals, warnings = read_forecasts(data, filename, order)
    sealed = seal_all(proposals, catalog, user, skip_known=True)
    return ForecastImport(sealed, len(proposals) - len(sealed), warnings)


def import_upload(file: UploadedFile, catalog: Catalog, user: User) -> ForecastImport:
    with located(file.name):
        data = read_limited(file, limits.FORECAST_FILE_BYTES)
    return import_forecasts(data, file.name or "", catalog, user)
