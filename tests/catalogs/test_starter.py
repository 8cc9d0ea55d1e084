import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from catalogs import starter
from catalogs.models import Catalog
from catalogs.options import ImportOptions
from catalogs.snapshots import load_snapshot
from portal.numerics.arrays import DAY
from portal.progress import silent
from portal.times import parse_time
from tests.support import SMALL_CATALOG, command

HEADER, *ROWS = SMALL_CATALOG.splitlines()


@pytest.fixture
def usgs(settings, monkeypatch):
    """A local stand-in with a cap of three events. Statuses put on the returned list are answered first."""
    failures = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            query = dict(parse_qsl(urlsplit(self.path).query))
            rows = [
                row
                for row in ROWS
                if parse_time(query["starttime"])
                <= parse_time(row.split(",")[1])
                <= parse_time(query["endtime"])
            ]
            counting = self.path.startswith("/count")
            self.send_response(failures.pop() if failures else 200 if counting or len(rows) <= 3 else 400)
            self.end_headers()
            self.wfile.write((str(len(rows)) if counting else "\n".join([HEADER, *rows])).encode())

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings.OFFLINE, settings.USGS_URL = False, f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setattr(starter, "_USGS_CAP", 3)
        yield failures
        server.shutdown()


def first_catalog():
    warnings = []
    return starter.load_first_catalog(None, ImportOptions(), silent, warnings.append), warnings


def test_the_usgs_is_asked_in_pieces_under_its_cap_and_again_when_busy(db, usgs):
    usgs.append(429)
    report, warnings = first_catalog()
    assert (report.events, warnings, Catalog.objects.get().simulated) == (8, [], False)


def test_a_failing_usgs_gives_a_simulation_and_says_so(db, usgs):
    usgs.append(404)
    assert "could not be loaded" in first_catalog()[1][0]
    assert Catalog.objects.get().simulated


def test_offline_nothing_is_asked_and_the_simulation_is_clustered_and_labelled(db, usgs, settings):
    settings.OFFLINE = True
    usgs.append(404)
    report, _warnings = first_catalog()
    events = load_snapshot(Catalog.objects.get(simulated=True).head)
    monthly = np.bincount((events.time - events.time[0]) // (30 * DAY))
    assert usgs == [404]
    assert monthly.var() > 3 * monthly.mean()
    assert np.log10(np.e) / (events.magnitude.mean() - 3.95) == pytest.approx(1, abs=0.05)
    assert command("export_catalog", report.catalog).splitlines()[1].startswith("simulated")
