from importlib import import_module

from django.contrib import admin

from evaluation.models import Assessment, JudgedRevision, Verdict
from portal.admin import ReadOnlyAdmin

admin.site.register(JudgedRevision, ReadOnlyAdmin)


@admin.register(Verdict)
class _VerdictAdmin(ReadOnlyAdmin):
    list_display = ["forecast", "forecast__retrospective", "outcome", "j", "hits", "revision", "created_at"]
    list_filter = ["outcome"]


@admin.register(Assessment)
class _AssessmentAdmin(ReadOnlyAdmin):
    list_display = ["key", "revision", "period_start", "period_end", "created_at"]
    exclude = ["forecasts"]


import_module("evaluation.rates.admin")
