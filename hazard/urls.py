from django.urls import include, path
from rest_framework.routers import SimpleRouter

from hazard import api
from hazard.views import outlooks, studies

_router = SimpleRouter()
_router.register("studies", api.StudyViewSet, "api-study")
_router.register("outlooks", api.OutlookViewSet, "api-outlook")
_router.register("backtests", api.BacktestViewSet, "api-backtest")

urlpatterns = [
    path("studies/", studies.study_list, name="studies"),
    path("studies/new/", studies.edit_study, name="new_study"),
    path("studies/<int:pk>/", studies.study_detail, name="study"),
    path("studies/<int:pk>/edit/", studies.edit_study, name="edit_study"),
    path("studies/<int:pk>/run/", studies.run_study, name="run_study"),
    path("studies/<int:pk>/backtest/", studies.new_backtest, name="new_backtest"),
    path("backtests/<int:pk>/", studies.backtest_detail, name="backtest"),
    path("outlooks/<int:pk>/", outlooks.outlook_detail, name="outlook"),
    path("outlooks/<int:pk>/scenario/", outlooks.scenario, name="scenario"),
    path("api/v1/", include(_router.urls)),
]
