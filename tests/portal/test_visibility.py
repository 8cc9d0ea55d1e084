"""Every route, as every role: who gets in, and that nothing confidential comes out."""

import re

import pytest
from django.apps import apps
from django.contrib import admin
from django.urls import URLResolver, get_resolver

from catalogs.models import Catalog
from council.models import Subscription
from forecasts.models import Forecast
from forecasts.sealing import publish
from portal.append_only import AppendOnlyModel
from portal.models import AuditEntry, Job
from portal.times import parse_time
from tests.routes import EVERYONE, SECRETS, SIGNED_IN
from tests.support import SMALL_CATALOG, body, load, run_jobs, sealed


def route_names(patterns):
    for pattern in patterns:
        if not isinstance(pattern, URLResolver):
            yield pattern.name
        elif str(pattern.pattern) not in ("admin/", "accounts/"):
            yield from route_names(pattern.url_patterns)


def assert_no_leak(text, role, address):
    assert [secret for secret, roles in SECRETS.items() if secret in text and role not in roles] == [], (
        address
    )


def test_every_route_is_listed(routes):
    assert set(route_names(get_resolver().url_patterns)) == set(routes)


@pytest.mark.parametrize("role", sorted(EVERYONE))
def test_who_gets_in_and_what_they_see(routes, as_, role):
    client = as_(role)
    for address, _roles in routes.values():
        client.get(address)
    run_jobs()
    for name, (address, roles) in routes.items():
        response = client.get(address)
        assert response.status_code < 500, name
        assert (response.status_code == 200) == (role in (roles or ())), (name, response.status_code)
        text = body(response)
        if response.status_code == 200:
            assert_no_leak(text, role, address)
        for shown in set(re.findall(r'href="\?download=(\w+)"', text)):
            download = client.get(address, {"download": shown})
            assert download.status_code == 200, (name, shown)
            assert_no_leak(body(download), role, (address, shown))


@pytest.mark.parametrize("role", ["nobody", "reader"])
def test_those_with_no_role_change_nothing(routes, as_, role):
    def state():
        own = [
            model
            for model in apps.get_models()
            if model._meta.app_label
            in ("portal", "catalogs", "forecasts", "aftershocks", "hazard", "council")
        ]
        return [list(model.objects.values()) for model in own if model not in (Job, AuditEntry, Subscription)]

    client, before = as_(role), state()
    for name, (address, _roles) in routes.items():
        for send in (client.post, client.put, client.patch, client.delete):
            assert (
                send(address, {"approve": "", "delete": "", "discard": "", "reason": "x"}).status_code < 500
            ), name
    assert state() == before


def test_totals_count_only_what_the_viewer_may_see(routes, as_):
    counts = {role: as_(role).get("/api/v1/totals/").json()["forecasts"] for role in SIGNED_IN}
    assert counts == {
        "reader": 1,
        "rival": 1,
        "author": 3,
        "operator": 11,
        "administrator": 11,
        "reviewer": 13,
    }
    address = "/api/v1/efficiency/?method=Test+method"
    assert [as_(role).get(address).json()["forecasts"] for role in ("reader", "author")] == [1, 2]


def test_the_admin_has_every_model_and_follows_the_same_rule(routes, as_):
    client = as_("administrator")
    for model in apps.get_models():
        if model._meta.app_label not in (
            "portal",
            "catalogs",
            "forecasts",
            "evaluation",
            "aftershocks",
            "hazard",
            "council",
        ):
            continue
        assert admin.site.is_registered(model)
        prefix = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        assert (listing := client.get(prefix)).status_code == 200
        assert_no_leak(body(listing), "administrator", prefix)
        for pk in model.objects.values_list("pk", flat=True)[:4]:
            assert (page := client.get(f"{prefix}{pk}/change/")).status_code in (200, 302)
            assert_no_leak(body(page), "administrator", (prefix, pk))
            assert client.post(f"{prefix}{pk}/delete/", {"post": "yes"}).status_code == 403
            if issubclass(model, AppendOnlyModel):
                assert client.post(f"{prefix}{pk}/change/").status_code == 403


def test_the_council_publishes_an_alarm(routes, as_, users):
    address = routes["forecast"][0]
    assert as_("author").post(routes["api-forecast-publish"][0]).status_code == 403
    assert as_("reader").get(address).status_code == 404
    as_("reviewer").post(routes["publish_forecast"][0])
    assert "171.234" in body(as_("reader").get(address))
    assert body(as_("reader").get(routes["attachment"][0])) == "alarm-note"


def test_one_setting_opens_results_but_not_alarms(routes, as_, settings):
    settings.PUBLIC_RESULTS = True
    client = as_("nobody")
    assert client.get(routes["method"][0]).status_code == 200
    assert [row["number"] for row in client.get("/api/v1/forecasts/").json()["results"]] == [1]
    for address, _roles in routes.values():
        if (response := client.get(address)).status_code == 200:
            assert_no_leak(body(response), "nobody", address)


def test_an_ended_version_does_not_reveal_its_confidential_correction(catalog, users, as_):
    first = sealed(catalog, users["author"])
    second = sealed(catalog, users["author"], end="2087-01-01", corrects=first)
    page = body(as_("reader").get(first.get_absolute_url()))
    assert second.get_absolute_url() not in page
    assert "2087" not in page.partition("SHA-256")[0]
    publish(second, users["reviewer"])
    assert Forecast.objects.visible_to(users["reader"]).count() == 2


def test_members_see_a_restricted_catalog(routes, as_, users):
    Catalog.objects.get(name="Vault").members.add(users["reader"])
    assert as_("reader").get(routes["catalog"][0]).status_code == 200


def test_users_text_stays_text(db, users, as_):
    text = "=1+1<img src=x>"
    catalog = load(SMALL_CATALOG.replace("\nb,", f"\n{text},"), "a <img src=x>")
    forecast = sealed(catalog, method=text, author=text, rationale=text)
    client = as_("reviewer")
    pages = [
        "/",
        "/forecasts/",
        "/methods/",
        catalog.get_absolute_url(),
        catalog.events.get(name=text).get_absolute_url(),
    ]
    pages += [each.get_absolute_url() for each in (forecast, forecast.method, forecast.author)]
    run_jobs()
    for address in pages:
        assert (page := client.get(address)).status_code == 200
        assert "<img src=x>" not in body(page), address
    assert "&lt;img" in client.get("/forecasts/").context["timeline"]["layout"]["annotations"][0]["text"]
    for address in ("/forecasts/?download=forecasts", catalog.get_absolute_url() + "?download=events"):
        assert f"'{text}" in body(client.get(address))


def test_remembered_totals_follow_sealing_publication_time_and_membership(catalog, users, as_, monkeypatch):
    def seen():
        client = as_("reader")
        counts = {
            client.get("/api/v1/totals/").json()["forecasts"],
            client.get("/forecasts/").context["count"],
            len(client.get("/methods/").context["rows"]),
        }
        assert len(counts) == 1
        return counts.pop()

    assert seen() == 0
    sealed(catalog, method="Ended")
    alarm = sealed(catalog, method="Published", end="2087-01-01")
    sealed(catalog, method="Ending", end="2086-01-01")
    assert as_("reviewer").get("/api/v1/totals/").json()["forecasts"] == 3
    assert seen() == 1
    publish(alarm, users["reviewer"])
    assert seen() == 2
    monkeypatch.setattr("django.utils.timezone.now", lambda: parse_time("2086-06-01"))
    assert seen() == 3
    Catalog.objects.update(restricted=True)
    assert seen() == 0
