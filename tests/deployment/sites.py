"""An installation that a test starts, uses over HTTP, and breaks."""

import json
import os
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx

from tests.system.processes import QUAKESCORE, environment, session_processes
from tests.system.servers import eventually, free_port

FORECAST = {
    "method": "Radon",
    "catalog": "test",
    "start": "2020-02-01",
    "end": "2020-02-10",
    "magnitude_min": 6,
    "areas": ["box 155 50 165 56"],
}


def events(count, first=0):
    rows = (
        f"n{n},2020-01-{1 + n % 28:02}T{n % 24:02}:{n % 59:02},{n % 80},{n % 170},4\n"
        for n in range(first, first + count)
    )
    return "id,time,lat,lon,mag\n" + "".join(rows)


class Site:
    def __init__(self, home, postgres=None, token="", program=QUAKESCORE, **settings):
        self.home, self.postgres, self.token, self.program = home, postgres, token, program
        self.settings, self.port = {"QUAKESCORE_JOB_LOST_SECONDS": "6"} | settings, free_port()

    def elsewhere(self, home):
        """The same installation, from a machine with a disk of its own."""
        return Site(home, self.postgres, self.token, **self.settings)

    def start(self, *arguments, **options):
        command = [self.program, *map(str, arguments)]
        return subprocess.Popen(
            command, env=environment(self.home) | self.settings, cwd=self.home.parent, **options
        )

    def attempt(self, *arguments):
        process = self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        output, errors = process.communicate(timeout=300)
        return process.returncode, output, errors

    def run(self, *arguments):
        status, output, errors = self.attempt(*arguments)
        assert status == 0, errors
        return json.loads(output) if "--json" in arguments else output

    def query(self, sql):
        if self.postgres:
            return self.postgres.query(sql, self.settings["DATABASE_URL"])
        with closing(sqlite3.connect(self.home / "quakescore.sqlite3", timeout=60)) as database:
            return database.execute(sql).fetchall()

    def count(self, rows):
        return self.query(f"SELECT count(*) FROM {rows}")[0][0]

    @contextmanager
    def serving(self, *parts, processes=1, log=None):
        self.log = log or self.home.with_name(f"{self.home.name}.log")
        options = ["--port", self.port, "--processes", processes, *(["--parts", *parts] if parts else [])]
        with self.log.open("w") as output:
            self.process = self.start("serve", *options, stdout=output, stderr=output, start_new_session=True)
        try:
            eventually(lambda: self.process.poll() is not None or "is running" in self.log.read_text())
            assert self.process.poll() is None
            yield self
        except BaseException as error:
            error.add_note(self.log.read_text()[-6000:])
            raise
        finally:
            self.kill()
            self.process.wait()

    def kill(self, word=""):
        """Those of its own processes whose command line has the word."""
        for pid in session_processes(self.process.pid):
            with suppress(OSError):
                if word in Path(f"/proc/{pid}/cmdline").read_text():
                    os.kill(pid, signal.SIGKILL)

    def request(self, method, path, **options):
        headers = ({"Authorization": f"Bearer {self.token}"} if self.token else {}) | options.pop(
            "headers", {}
        )
        with httpx.Client(timeout=120, trust_env=False, verify=False) as client:
            return client.request(method, f"http://127.0.0.1:{self.port}{path}", headers=headers, **options)

    def get(self, path):
        return self.request("GET", path)

    def register(self, **terms):
        return self.request("POST", "/api/v1/forecasts/", json=FORECAST | terms)

    def upload(self, text, catalog="test"):
        sent = self.request(
            "POST", "/api/v1/imports/", data={"catalog": catalog}, files={"file": ("a.csv", text)}
        )
        assert sent.status_code in (201, 202), sent.text

    def wait_until_writing_revision(self, number):
        written = f"SELECT 1 FROM catalogs_solution WHERE revision = {number} LIMIT 1"
        eventually(lambda: self.query(written), pause=0.05)

    def finished(self, kind):
        """Once they are all done, how many times each such job was begun."""
        eventually(
            lambda: not self.count(f"portal_job WHERE kind = '{kind}' AND state IN ('queued', 'running')")
        )
        jobs = self.query(f"SELECT state, error, attempts FROM portal_job WHERE kind = '{kind}' ORDER BY id")
        assert {job[:2] for job in jobs} == {("done", "")}
        return [job[2] for job in jobs]

    def verified_entries(self):
        self.run("export_ledger", "--output", path := self.home.with_name("ledger.jsonl"))
        report = self.run("verify_ledger", path, "--json")
        assert report["valid"]
        return report["entries"]
