from allauth.account.decorators import secure_admin_login
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialApp, SocialToken
from django.conf import settings
from django.contrib import admin
from django.contrib.auth.models import Group
from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from portal import api
from portal.admin import SecondFactorAdmin
from portal.views import account, jobs, language, monitoring, tiles

admin.autodiscover()
# Roles are flags on the user, so groups would grant nothing.
admin.site.unregister(Group)
# Settings alone configure single sign-on, and its tokens are not kept.
admin.site.unregister([SocialApp, SocialToken])
admin.site.unregister(Authenticator)
admin.site.register(Authenticator, SecondFactorAdmin)
admin.site.site_header = admin.site.site_title = "Quakescore"
admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]

_router = SimpleRouter()
_router.register("tokens", api.TokenViewSet, "api-token")
_router.register("author-requests", api.AuthorRequestViewSet, "api-author-request")
_router.register("jobs", api.JobViewSet, "api-job")

urlpatterns = [
    path("", include("catalogs.urls")),
    path("", include("forecasts.urls")),
    path("", include("evaluation.urls")),
    path("", include("aftershocks.urls")),
    path("", include("hazard.urls")),
    path("", include("council.urls")),
    path("language/", language.set_language, name="set_language"),
    path("account/close/", account.close_account, name="close_account"),
    path("account/", account.account, name="account"),
    path("account/tokens/<int:pk>/revoke/", account.revoke_token, name="revoke_token"),
    path("accounts/", include("allauth.account.urls")),
    path("accounts/2fa/", include("allauth.mfa.urls")),
    path("health/", monitoring.health, name="health"),
    path("ready/", monitoring.ready, name="ready"),
    path("metrics/", monitoring.metrics, name="metrics"),
    path("author-requests/", account.author_requests, name="author_requests"),
    path("author-requests/<int:pk>/", account.decide_author_request, name="decide_author_request"),
    path("jobs/", jobs.job_list, name="jobs"),
    path("jobs/<int:pk>/", jobs.job_detail, name="job"),
    path("waiting/<str:ticket>/", jobs.waiting, name="waiting"),
    path("coast/<int:zoom>/<int:column>/<int:row>.svg", tiles.coast_tile, name="coast_tile"),
    path("tiles/<slug:name>/<int:zoom>/<int:column>/<int:row>.jpg", tiles.raster_tile, name="raster_tile"),
    path("admin/", admin.site.urls),
    path("api/v1/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-root"),
    path("api/v1/docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/v1/me/", api.MeView.as_view(), name="api-me"),
    path("api/v1/", include(_router.urls)),
]
if settings.OIDC_URL:
    urlpatterns += [
        path("accounts/3rdparty/", include("allauth.socialaccount.urls")),
        path("accounts/", include("allauth.socialaccount.providers.openid_connect.urls")),
    ]
handler500 = "portal.views.refusals.server_error"
