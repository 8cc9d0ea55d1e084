from datetime import timedelta

import pytest
from django.utils import timezone

from catalogs.models import Catalog, Upload
from portal.errors import InputError
from portal.signals import every_day
from tests.support import SMALL_CATALOG, body, exported, report_of, run_jobs, upload

EVENTS = "/api/v1/catalogs/test/events/"


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({"start": "2020-02-05", "end": "05.02.2020"}, "b c"),
        ({"area": "circle 161 53 20", "magnitude_min": "6"}, "b c d"),
        ({"depth_min": "30", "depth_max": "40"}, "a b"),
        ({"class_min": "14,5"}, "b e"),
        ({"revision": "0"}, ""),
    ],
)
def test_page_download_and_api_filter_alike(catalog, as_, query, names):
    client = as_("nobody")
    assert [event["id"] for event in client.get(EVENTS, query).json()["results"]] == names.split()
    assert client.get("/catalogs/test/", query).context["count"] == len(names.split())
    lines = body(client.get("/catalogs/test/", query | {"download": "events"})).splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == names.split()


def test_sorting_puts_missing_values_last(catalog, as_):
    table = (
        as_("nobody")
        .get("/catalogs/test/", {"events-sort": "-depth", "events-page": "99"})
        .context["tables"]["events"]
    )
    assert [row.record["depth"] for row in table.page.object_list] == [45, 40, 30, 20, 10, 10, 0, None]


def test_an_operator_adds_corrects_withdraws_and_restores(catalog, as_):
    operator = as_("operator")
    typed = {
        "name": "x/1",
        "time": "2020-02-02 10:00",
        "latitude": "152",
        "longitude": "52,5",
        "magnitude": "5",
        "reason": "by letter",
    }
    refused = body(operator.post("/catalogs/test/new-event/", typed))
    assert "look swapped" in refused
    assert 'value="52,5"' in refused
    typed |= {"latitude": "52,5", "longitude": "152"}
    address = operator.post("/catalogs/test/new-event/", typed).url
    assert "Nothing was changed" in body(operator.post("/catalogs/test/change/x/1/", typed))
    operator.post("/catalogs/test/change/x/1/", typed | {"magnitude": "5.4", "reason": "recomputed"})
    operator.post("/catalogs/test/change/x/1/", {"withdraw": "", "withdrawal-reason": "a blast"})
    assert len(exported()) == 8
    assert all(
        text in body(as_("nobody").get(address))
        for text in ("by letter", "recomputed", "a blast", "withdrawn")
    )
    history = operator.patch(
        f"{EVENTS}x/1/", {"class": 12.5, "reason": "real after all"}, format="json"
    ).json()["solutions"]
    assert [(s["revision"], s["mag"], s["class"], s["final"]) for s in history] == [
        (5, 5.4, 12.5, True),
        (3, 5.4, None, False),
        (2, 5.0, None, False),
    ]
    assert len(exported()) == 9


def test_events_by_api(catalog, as_):
    operator, event = (
        as_("operator"),
        {"time": "2020-02-02T00:00Z", "latitude": 1, "longitude": 190, "reason": "new"},
    )
    added = operator.post(EVENTS, event, format="json").json()
    assert added["solutions"][0]["longitude"] == -170
    assert "already has" in body(operator.post(EVENTS, event | {"id": "a"}, format="json"))
    assert "future" in body(operator.post(EVENTS, event | {"time": "2999-01-01"}, format="json"))
    assert operator.delete(f"{EVENTS}a/").status_code == 400
    assert operator.delete(f"{EVENTS}a/?reason=false").json()["in_catalog"] is False
    assert [row["events"] for row in operator.get("/api/v1/catalogs/test/revisions/").json()["results"]] == [
        8,
        9,
        8,
        0,
    ]


def test_import_by_page_previews_first(db, as_):
    operator, text = as_("operator"), SMALL_CATALOG.replace("Z,", ",") + "bad,never,1,1,1,1,\n"
    address = operator.post("/imports/new/", {"file": upload("e.csv", text), "catalog": "test"}).url
    assert all(part in body(operator.get(address)) for part in ("2020-01-11 06:00", "Row 10", "Depth, km"))
    assert "2020-01-10 22:00" in body(
        operator.post(address, {"catalog": "test", "timezone": "+08:00"}, follow=True)
    )
    assert not Catalog.objects.exists()
    assert "<progress" in body(
        operator.post(address, {"catalog": "test", "timezone": "+08:00", "import": ""}, follow=True)
    )
    run_jobs()
    assert "events: 8; revision 1" in body(operator.get(address))
    assert exported()[1]["time"] == "2020-01-10T22:00:00.000Z"


def test_import_by_api(db, as_):
    operator = as_("operator")
    preview = operator.post(
        "/api/v1/imports/preview/", {"file": upload("e.csv", SMALL_CATALOG), "catalog": "test"}
    ).json()
    assert (preview["read"], Upload.objects.count()) == (8, 0)
    for content, state, text in (
        (SMALL_CATALOG, "done", "'added': 8"),
        ("%PDF-", "failed", "e.csv: This is a PDF"),
    ):
        started = operator.post("/api/v1/imports/", {"file": upload("e.csv", content), "catalog": "test"})
        run_jobs()
        job = operator.get(f"/api/v1/imports/{started.json()['id']}/").json()["job"]
        assert (started.status_code, job["state"], text in str(job)) == (202, state, True)


def test_old_uploads_are_removed(db, as_):
    as_("operator").post("/imports/new/", {"file": upload("e.csv", SMALL_CATALOG), "catalog": "test"})
    stored = Upload.objects.get().file
    Upload.objects.update(created_at=timezone.now() - timedelta(days=31))
    every_day.send(None)
    assert (Upload.objects.count(), stored.storage.exists(stored.name)) == (0, False)


def test_catalog_settings(db, as_):
    operator = as_("operator")
    made = operator.post(
        "/api/v1/catalogs/",
        {"name": "Байкал 1.0", "class_scale": "rautian", "simulated": True},
        format="json",
    ).json()
    assert (made["class_scale"], made["revision"]) == ("rautian", 1)
    assert "Simulated data" in body(as_("nobody").get("/accounts/login/"))
    for change in ({"name": "Other"}, {"simulated": False}, {"declared_end": "2999-01-01"}):
        assert operator.patch("/api/v1/catalogs/Байкал 1.0/", change, format="json").status_code == 400
    operator.post("/catalogs/Байкал 1.0/settings/", {"restricted": "on", "class_scale": "fedotov"})
    assert (
        Catalog.objects.get().head.class_scale,
        as_("reader").get("/catalogs/Байкал 1.0/").status_code,
    ) == ("fedotov", 404)
    as_("administrator").post("/admin/catalogs/catalog/add/", {"name": "From the admin"})
    assert Catalog.objects.get(name="From the admin").head.number == 0


def test_coastlines_show_land_and_only_land(db, client):
    assert b"<path" in client.get("/coast/6/60/20.svg").content
    assert b"<path" not in client.get("/coast/8/25/100.svg").content
    assert client.get("/coast/1/2/0.svg").status_code == 404


def test_an_operator_corrects_the_columns_and_the_choice_is_remembered(db, as_):
    operator, text = as_("operator"), "Когда;Y;X;Сила\n2020-01-01;52;160;5\n"
    address = operator.post("/imports/new/", {"file": upload("e.csv", text), "catalog": "test"}).url
    assert [column["heading"] for column in operator.get(address).context["columns"]] == [
        "Когда",
        "Y",
        "X",
        "Сила",
    ]
    chosen = {
        "heading": ["Когда", "Y", "X", "Сила"],
        "understood": [""] * 4,
        "field": ["time", "latitude", "longitude", "magnitude"],
    }
    operator.post(address, chosen | {"catalog": "test", "import": ""})
    run_jobs()
    assert "as an operator chose" in report_of(text.replace("2020", "2021")).warnings[0]
    assert [(row["latitude"], row["mag"]) for row in exported()] == [("52.0", "5.0")] * 2
    with pytest.raises(InputError, match="No column name is known"):
        report_of(text, "another")
