from importlib import import_module

from django.apps import AppConfig

from catalogs.signals import area_lookups


class ForecastsConfig(AppConfig):
    name = "forecasts"

    def import_models(self) -> None:
        super().import_models()
        import_module("forecasts.rates.models")

    def ready(self) -> None:
        from forecasts.library import offer_areas

        area_lookups.connect(offer_areas)
