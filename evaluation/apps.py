from django.apps import AppConfig

from catalogs.signals import revision_committed
from forecasts.signals import forecasts_sealed


class EvaluationConfig(AppConfig):
    name = "evaluation"

    def ready(self) -> None:
        from evaluation import scheduling

        revision_committed.connect(scheduling.on_revision_committed)
        forecasts_sealed.connect(scheduling.on_forecasts_sealed)
