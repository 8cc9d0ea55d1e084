from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from catalogs.models import Catalog, Event, Revision, Solution, Upload
from catalogs.revisions import configure_catalog
from portal.admin import ReadOnlyAdmin, VisibleAdmin


@admin.register(Catalog)
class _CatalogAdmin(VisibleAdmin):
    list_display = ["name", "revision", "restricted", "simulated"]
    filter_horizontal = ["members"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["name", "revision", *(["simulated"] if obj.simulated else [])] if obj else []

    def save_model(self, request: Any, obj: Catalog, form: Any, change: bool) -> None:
        obj.pk = configure_catalog(obj, form.cleaned_data, request.user).pk
        obj._state.adding = False


@admin.register(Revision)
class _RevisionAdmin(ReadOnlyAdmin):
    list_display = ["catalog", "number", "kind", "created_at", "author", "solution_count", "event_count"]
    list_filter = ["catalog", "kind"]


@admin.register(Event)
class _EventAdmin(ReadOnlyAdmin):
    list_display = ["name", "catalog", "revision"]
    list_filter = ["catalog"]
    search_fields = ["name"]


@admin.register(Solution)
class _SolutionAdmin(ReadOnlyAdmin):
    list_display = [
        "event",
        "revision",
        "time",
        "latitude",
        "longitude",
        "depth_km",
        "magnitude",
        "energy_class",
    ]
    list_filter = ["catalog", "withdrawn", "by_operator"]
    search_fields = ["event__name"]


@admin.register(Upload)
class _UploadAdmin(ReadOnlyAdmin):
    list_display = ["filename", "catalog_name", "owner", "created_at"]
    exclude = ["file"]
