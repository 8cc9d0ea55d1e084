"""The product as separate processes, with its own data folder."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support import ROOT
from tests.system.servers import eventually, free_port

QUAKESCORE = Path(sys.executable).with_name("quakescore")


def environment(home):
    inherited = {
        k: v
        for k, v in os.environ.items()
        if k not in ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL")
    }
    return inherited | {"QUAKESCORE_HOME": str(home), "QUAKESCORE_OFFLINE": "1"}


def quakescore(home, *arguments):
    return subprocess.run(
        [QUAKESCORE, *map(str, arguments)], env=environment(home), capture_output=True, text=True, timeout=300
    )


def session_processes(leader):
    """The living processes of the session that a test started."""
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _parent, _group, session = status.read_text().rpartition(")")[2].split()[:4]
            if int(session) == leader and state != "Z":
                found.append(int(status.parent.name))
    return found


class Portal:
    def __init__(self, home, *options):
        port = free_port()
        self.address, self.log = f"http://127.0.0.1:{port}", home.with_name(f"portal-{port}.log")
        with self.log.open("w") as log:
            command = [ROOT / "scripts/start", "--port", str(port), *options]
            self.process = subprocess.Popen(
                command, env=environment(home), stdout=log, stderr=log, start_new_session=True
            )

    def logged(self, pattern):
        def search():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(pattern, self.log.read_text())

        return eventually(search, 300)

    def processes(self):
        return session_processes(self.process.pid)


@contextmanager
def running_portal(home, *options):
    portal = Portal(home, *options)
    try:
        portal.logged(re.escape(portal.address))
        yield portal
    finally:
        portal.process.terminate()
        portal.process.wait(60)
        for pid in portal.processes():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
