"""What only the environment turns on: single sign-on, and an address on the internet behind nginx."""

import json
import re
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest

from tests.support import ROOT
from tests.system.servers import eventually, free_port

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


@pytest.fixture
def identity_server():
    """A stand-in that vouches for one person, to a client that knows the secret and the code."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self, document, status=200):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(document).encode())

        def do_GET(self):
            if self.path == "/userinfo":
                return self.answer(
                    {
                        "sub": "7",
                        "preferred_username": "oleg",
                        "email": "oleg@example.org",
                        "email_verified": True,
                    }
                )
            return self.answer(
                {f"{name}_endpoint": f"{address}/{name}" for name in ("authorization", "token", "userinfo")}
            )

        def do_POST(self):
            sent = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
            is_right = (sent["code"], sent["client_secret"]) == (
                ["good"],
                ["shared"],
            ) and "code_verifier" in sent
            self.answer(*({"access_token": "t"}, 200) if is_right else ({}, 400))

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield address
        server.shutdown()


def test_openid_connect_lets_in_a_reader(embedded, identity_server):
    given = {"URL": identity_server, "NAME": "Institute", "CLIENT_ID": "portal", "SECRET": "shared"}
    embedded.settings |= {f"QUAKESCORE_OIDC_{name}": value for name, value in given.items()}
    with (
        embedded.serving("web"),
        httpx.Client(base_url=f"http://127.0.0.1:{embedded.port}", trust_env=False) as browser,
    ):
        assert "Sign in through Institute</button>" in browser.get("/accounts/login/").text
        for code, status in (("bad", 401), ("good", 200)):
            form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"]}
            leaving = browser.post("/accounts/oidc/institute/login/", data=form).headers["Location"]
            assert leaving.startswith(f"{identity_server}/authorization")
            asked = parse_qs(urlsplit(leaving).query)
            browser.get(asked["redirect_uri"][0], params={"code": code, "state": asked["state"][0]})
            assert (me := browser.get("/api/v1/me/")).status_code == status
        assert 'href="/accounts/3rdparty/"' in browser.get("/account/").text
    assert (me.json()["username"], me.json()["roles"]) == ("oleg", ["reader"])


def test_an_https_address_passes_the_deployment_checks(embedded):
    assert embedded.attempt("check", "--deploy", "--fail-level", "WARNING")[0] == 1
    embedded.settings["QUAKESCORE_URL"] = "https://quakes.example.org"
    assert "no issues" in embedded.run("check", "--deploy", "--fail-level", "WARNING")


@pytest.mark.skipif(not NGINX, reason="nginx is not installed; scripts/setup --servers installs it.")
def test_the_nginx_example_serves_the_portal(embedded, tmp_path):
    port, key, certificate = free_port(), tmp_path / "privkey.pem", tmp_path / "fullchain.pem"
    making = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    example = (ROOT / "deploy/nginx.conf").read_text().replace("127.0.0.1:8000", f"127.0.0.1:{embedded.port}")
    example = example.replace("listen 443", f"listen 127.0.0.1:{port}").replace(
        "listen 80", f"listen 127.0.0.1:{free_port()}"
    )
    example = re.sub(r"/etc/ssl/\S+/", f"{tmp_path}/", example)
    folders = "".join(
        f"{name}_temp_path {tmp_path};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{ access_log off; {folders} {example} }}"
    )
    embedded.settings["QUAKESCORE_URL"] = address = f"https://127.0.0.1:{port}"
    trust = ssl.create_default_context(cafile=certificate)
    with embedded.serving("web"), httpx.Client(base_url=address, verify=trust, trust_env=False) as browser:
        nginx = subprocess.Popen([NGINX, "-e", "stderr", "-c", tmp_path / "nginx.conf"])
        try:
            eventually((tmp_path / "pid").exists, 30)
            page = browser.get("/accounts/login/")
            assert (page.status_code, "Secure" in page.headers["Set-Cookie"]) == (200, True)
            assert "max-age=31536000" in page.headers["Strict-Transport-Security"]
            form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"], "login": "x", "password": "y"}
            assert (
                "not correct" in browser.post("/accounts/login/", data=form, headers={"Origin": address}).text
            )
            assert browser.get("/metrics/").status_code == 404
            assert [embedded.get(path).status_code for path in ("/", "/ready/", "/metrics/")] == [
                301,
                200,
                401,
            ]
        finally:
            nginx.terminate()
            nginx.wait()
