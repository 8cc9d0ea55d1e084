from django.contrib import admin

from evaluation.rates.models import Entry, Experiment, RateResult, Scoring
from portal.admin import ReadOnlyAdmin

admin.site.register([Entry, Scoring], ReadOnlyAdmin)


@admin.register(Experiment)
class _ExperimentAdmin(ReadOnlyAdmin):
    list_display = ["name", "catalog", "start", "end", "cadence", "retrospective"]


@admin.register(RateResult)
class _RateResultAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "revision", "created_at"]
    exclude = ["forecasts"]
