from django.apps import AppConfig

from catalogs.signals import area_lookups


class ForecastsConfig(AppConfig):
    name = "forecasts"

    def ready(self) -> None:
        from forecasts.library import offer_areas

        area_lookups.connect(offer_areas)
