from django.contrib import admin

from forecasts.rates.models import RateForecast, RatePublication, RateSeries
from portal.admin import ReadOnlyAdmin

admin.site.register(RatePublication, ReadOnlyAdmin)


@admin.register(RateSeries)
class _RateSeriesAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "kind", "author", "catalog"]
    search_fields = ["method__name", "author__name"]


@admin.register(RateForecast)
class _RateForecastAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "start", "end", "expected", "registered_at", "retrospective"]
    list_filter = ["retrospective"]
