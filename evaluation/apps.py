from importlib import import_module

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from catalogs.signals import revision_committed
from forecasts.signals import forecasts_sealed
from portal.signals import every_day, every_tick


class EvaluationConfig(AppConfig):
    name = "evaluation"
    verbose_name = _("Evaluation")

    def import_models(self) -> None:
        super().import_models()
        import_module("evaluation.rates.models")

    def ready(self) -> None:
        from evaluation import scheduling
        from evaluation.rates.scheduling import on_new_day, on_tick

        revision_committed.connect(scheduling.on_revision_committed)
        forecasts_sealed.connect(scheduling.on_forecasts_sealed)
        every_tick.connect(on_tick)
        every_day.connect(on_new_day)
