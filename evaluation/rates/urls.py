from django.urls import include, path
from rest_framework.routers import SimpleRouter

from evaluation.rates import api
from evaluation.rates.views import experiments, results, series

_router = SimpleRouter()
_router.register("rate-series", api.RateSeriesViewSet, "api-rate-series")
_router.register("rate-forecasts", api.RateForecastViewSet, "api-rate-forecast")
_router.register("rate-results", api.RateResultViewSet, "api-rate-result")
_router.register("experiments", api.ExperimentViewSet, "api-experiment")

urlpatterns = [
    path("rates/", series.series_list, name="rate_list"),
    path("rates/upload/", series.upload, name="upload_rates"),
    path("rates/<int:pk>/", series.series_detail, name="rates"),
    path("rates/<int:pk>/publish/", series.publish, name="publish_rates"),
    path("rates/<int:pk>/tests/", results.series_result, {"task": "tests"}, name="rate_tests"),
    path("rates/<int:pk>/molchan/", results.series_result, {"task": "molchan"}, name="rate_molchan"),
    path("rates/results/<str:key>/", results.result_detail, name="rate_result"),
    path("experiments/", experiments.experiment_list, name="experiments"),
    path("experiments/new/", experiments.new_experiment, name="new_experiment"),
    path("experiments/<int:pk>/", experiments.experiment_detail, name="experiment"),
    path("api/v1/", include(_router.urls)),
]
