from django.urls import include, path
from rest_framework.routers import SimpleRouter

from evaluation import api
from evaluation.views import efficiency, forecasts, overview

_router = SimpleRouter()
_router.register("forecasts", api.ForecastViewSet, "api-forecast")

urlpatterns = [
    path("", overview.dashboard, name="dashboard"),
    path("forecasts/", forecasts.forecast_list, name="forecasts"),
    path("forecasts/<int:pk>/", forecasts.forecast_detail, name="forecast"),
    path("methods/", overview.comparison, name="methods"),
    path("methods/<int:pk>/", efficiency.method_detail, name="method"),
    path("authors/<int:pk>/", efficiency.author_detail, name="author"),
    path("efficiency/", efficiency.selection_detail, name="selection"),
    path("assessments/<str:key>/", efficiency.assessment_detail, name="assessment"),
    path("", include("evaluation.rates.urls")),
    path("api/v1/efficiency/", api.efficiency, name="api-efficiency"),
    path("api/v1/comparison/", api.comparison, name="api-comparison"),
    path("api/v1/assessments/<str:key>/", api.assessment, name="api-assessment"),
    path("api/v1/totals/", api.dashboard_totals, name="api-totals"),
    path("api/v1/", include(_router.urls)),
]
