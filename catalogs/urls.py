from django.urls import include, path
from rest_framework.routers import SimpleRouter

from catalogs import api
from catalogs.views import catalogs, events, uploads

_router = SimpleRouter()
_router.register("catalogs", api.CatalogViewSet, "api-catalog")
_router.register("imports", api.ImportViewSet, "api-import")

urlpatterns = [
    path("catalogs/", catalogs.catalog_list, name="catalogs"),
    path("new-catalog/", catalogs.catalog_settings, name="new_catalog"),
    path("catalogs/<str:name>/", catalogs.catalog_detail, name="catalog"),
    path("catalogs/<str:name>/settings/", catalogs.catalog_settings, name="catalog_settings"),
    path("catalogs/<str:name>/revisions/", catalogs.revision_list, name="revisions"),
    path("catalogs/<str:name>/new-event/", events.add_event, name="add_event"),
    path("catalogs/<str:name>/events/<path:event_name>/", events.event_detail, name="event"),
    path("catalogs/<str:name>/change/<path:event_name>/", events.change_event, name="change_event"),
    path("imports/new/", uploads.upload_file, name="upload_catalog"),
    path("imports/<int:pk>/", uploads.upload_detail, name="upload"),
    path("api/v1/catalogs/<str:name>/events/<path:id>/", api.EventView.as_view(), name="api-event"),
    path("api/v1/", include(_router.urls)),
]
