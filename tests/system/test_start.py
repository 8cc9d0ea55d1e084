import json
import os
import signal
import sqlite3
import subprocess
from contextlib import closing

import httpx
import pytest

from tests.support import SMALL_CATALOG
from tests.system.processes import QUAKESCORE, environment, quakescore, running_portal
from tests.system.servers import eventually


@pytest.fixture(scope="module")
def home(migrated_home, tmp_path_factory):
    return migrated_home(tmp_path_factory.mktemp("commands") / "home")


def test_first_start_offline_then_a_second_and_nothing_left_behind(tmp_path):
    with running_portal(tmp_path / "home") as first:
        assert first.logged(r"Admin password: \w{20}")
        assert "Simulated data" in httpx.get(first.address, timeout=60).text
        assert len(first.processes()) >= 4
        assert "already running" in quakescore(tmp_path / "home", "serve", "--port", 0).stderr
        first.process.send_signal(signal.SIGINT)
        assert (first.process.wait(60), first.processes()) == (0, [])
    assert "Traceback" not in first.log.read_text()
    with running_portal(tmp_path / "home") as second:
        assert "password" not in second.log.read_text()
        assert "Simulated arc" in httpx.get(second.address, timeout=60).text
        second.process.kill()
        assert eventually(lambda: not second.processes())
    result = json.loads(
        quakescore(tmp_path / "home", "evaluate_method", "Reference: seismic quiescence", "--json").stdout
    )
    assert (result["simulated"], result["revision"], result["retrospective"]) == (
        True,
        1,
        result["forecasts"],
    )


def test_commands_print_json_alone_and_refuse_without_a_traceback(home, tmp_path):
    assert "quakescore migrate" in quakescore(tmp_path / "empty", "export_catalog", "x").stderr
    (tmp_path / "a.csv").write_text(SMALL_CATALOG + "bad,never,1,1,1,1,\n")
    done = quakescore(
        home, "import_catalog", tmp_path / "a.csv", "--catalog", "a", "--timezone", "-05:00", "--json"
    )
    assert (json.loads(done.stdout)["rejected"][0]["row"], "a.csv: row 10" in done.stderr) == (10, True)
    for arguments in (
        ["import_catalog", tmp_path, "--catalog", "a"],
        ["export_catalog", "a", "--output", tmp_path / "no/a.csv"],
        ["evaluate_method", "x"],
    ):
        refused = quakescore(home, *arguments)
        assert (refused.returncode, refused.stdout, len(refused.stderr.splitlines())) == (1, "", 1)


def test_an_import_that_is_killed_leaves_the_catalog_as_it_was(home, tmp_path):
    header = "id,time,lat,lon,mag\n"
    (tmp_path / "small.csv").write_text(header + "n0,2020-01-01,1,1,4\n")
    (tmp_path / "large.csv").write_text(header + "".join(f"n{n},2020-01-01,1,1,5\n" for n in range(40_000)))
    quakescore(home, "import_catalog", tmp_path / "small.csv", "--catalog", "k")
    before = quakescore(home, "export_catalog", "k").stdout
    process = subprocess.Popen(
        [QUAKESCORE, "import_catalog", tmp_path / "large.csv", "--catalog", "k"], env=environment(home)
    )
    with closing(sqlite3.connect(home / "quakescore.sqlite3")) as database:
        eventually(
            lambda: database.execute("SELECT 1 FROM catalogs_solution WHERE revision = 2 LIMIT 1").fetchall(),
            pause=0.05,
        )
    assert os.getpriority(os.PRIO_PROCESS, process.pid) == min(os.nice(0) + 5, 19)
    process.kill()
    assert (process.wait(), quakescore(home, "export_catalog", "k").stdout) == (-signal.SIGKILL, before)
    report = json.loads(
        quakescore(home, "import_catalog", tmp_path / "large.csv", "--catalog", "k", "--json").stdout
    )
    assert [report[key] for key in ("added", "updated", "events", "revision")] == [39_999, 1, 40_000, 2]
