
import pytest
from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value, yield_hotp_counters_from_time
from django.test import Client

from portal.models import ApiToken, User
from tests.support import body

PASSWORD = "a long and unusual phrase"


@pytest.fixture
def reviewer(db):
    user = User.objects.create_user("anna", "anna@example.org", PASSWORD, is_reviewer=True)
    EmailAddress.objects.create(user=user, email=user.email, verified=True, primary=True)
    return user


def sign_in(client, password=PASSWORD, path="/accounts/login/", **headers):
    return client.post(path, {"login": "anna", "password": password}, headers=headers)


def code_for(secret, step=1):
    return format_hotp_value(hotp_value(secret, sorted(yield_hotp_counters_from_time())[step]))


def test_a_second_factor_is_optional_until_a_setting_demands_it(reviewer, client, settings, as_):
    token = {"Authorization": f"Bearer {ApiToken.issue(reviewer, 'script')[1]}"}
    sign_in(client)
    assert client.get("/queue/").status_code == 200
    settings.REQUIRE_TWO_FACTOR = True
    assert (
        client.get("/queue/").url == as_("administrator").get("/admin/").url == "/accounts/2fa/totp/activate/"
    )
    assert client.get("/api/v1/queue/").status_code == 403
    assert [
        Client().get(path, headers=token).status_code for path in ("/api/v1/me/", "/fdsnws/event/1/catalogs")
    ] == [401] * 2
    assert as_("author").get("/forecasts/").status_code == 200

    secret = client.get("/accounts/2fa/totp/activate/").context["form"].secret
    client.post("/accounts/2fa/totp/activate/", {"code": code_for(secret)})
    assert client.get("/queue/").status_code == Client().get("/api/v1/me/", headers=token).status_code == 200
    other = Client()
    assert sign_in(other).url == "/accounts/2fa/authenticate/"
    other.post("/accounts/2fa/authenticate/", {"code": "12345678"})
    assert other.get("/queue/").status_code == 302
    other.post("/accounts/2fa/authenticate/", {"code": code_for(secret, 2)})
    assert other.get("/queue/").status_code == 200

    settings.REQUIRE_TWO_FACTOR = False
    factor = Authenticator.objects.get(type="totp")
    assert secret not in body(as_("administrator").get(f"/admin/mfa/authenticator/{factor.pk}/change/"))
    other.post("/account/close/", {"password": PASSWORD})
    assert not Authenticator.objects.exists()


def test_the_admin_has_no_sign_in_of_its_own(reviewer, client):
    User.objects.update(is_superuser=True, is_staff=True)
    assert client.post("/admin/login/", {"username": "anna", "password": PASSWORD}).url.startswith(
        "/accounts/login/"
    )
    assert "_auth_user_id" not in client.session


def test_guessing_passwords_is_stopped_whatever_address_is_claimed(reviewer, client):
    for guess in range(5):
        sign_in(client, f"guess {guess}", **{"X-Forwarded-For": f"192.0.2.{guess}"})
    assert "Too many failed" in body(sign_in(client))
    assert "_auth_user_id" not in client.session


def test_signing_up_is_limited_for_each_address_that_the_proxy_saw(db, client, settings):
    def sign_up(claimed, seen):
        return client.post(
            "/accounts/signup/", {}, headers={"X-Forwarded-For": f"{claimed}, {seen}"}
        ).status_code

    settings.PROXIES = 1
    assert [sign_up(f"192.0.2.{n}", "198.51.100.1") for n in range(11)] == [200] * 10 + [429]
    assert sign_up("192.0.2.1", "198.51.100.2") == 200
