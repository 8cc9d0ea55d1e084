from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from catalogs.configuration import configure_catalog
from catalogs.forms.settings import FeedForm
from catalogs.models import (
    Action,
    Alias,
    Catalog,
    ColumnChoice,
    Declustering,
    Event,
    Feed,
    Finding,
    Membership,
    Revision,
    Solution,
    Supplement,
    Sync,
    Upload,
)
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
        "record",
        "revision",
        "time",
        "latitude",
        "longitude",
        "depth_km",
        "magnitude",
        "energy_class",
    ]
    list_filter = ["catalog", "withdrawn", "by_operator"]
    search_fields = ["record"]


@admin.register(Upload)
class _UploadAdmin(ReadOnlyAdmin):
    list_display = ["filename", "catalog_name", "owner", "created_at"]
    exclude = ["file"]


@admin.register(Membership)
class _MembershipAdmin(ReadOnlyAdmin):
    list_display = ["event", "revision", "solution", "final", "pinned", "suppressed"]
    list_select_related = ["event", "solution"]
    search_fields = ["event__name"]


@admin.register(Alias, Supplement)
class _RecordPartAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "record", "catalog", "revision"]
    search_fields = ["record"]


@admin.register(Finding)
class _FindingAdmin(ReadOnlyAdmin):
    list_display = ["kind", "event", "status", "catalog", "created_at"]
    list_filter = ["catalog", "kind", "status"]


@admin.register(Feed)
class _FeedAdmin(VisibleAdmin):
    form = FeedForm
    list_display = ["__str__", "enabled", "current_to"]


admin.site.register([Action, Declustering, Sync], ReadOnlyAdmin)
admin.site.register(ColumnChoice, VisibleAdmin)
