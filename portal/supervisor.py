"""Running the web server, a worker and the scheduler as one."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from http.client import HTTPConnection, HTTPException

from django.conf import settings
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext as _

from portal import jobs
from portal.errors import InputError
from portal.locks import exclusive

_HOST = "127.0.0.1"
_GRACE_SECONDS = 4
_PR_SET_PDEATHSIG = 1


def check_port(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError):
        raise InputError(_("Port %d is in use or not allowed. Choose another with --port.") % port) from None


def needs_migration() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def serve(port: int, when_ready: Callable[[str], None]) -> None:
    """Return after Ctrl-C or SIGTERM, with no process left. `when_ready` gets the portal's address."""

    def refuse(_seconds: float) -> None:
        raise InputError(_("A portal is already running on the data in %s.") % settings.HOME)

    check_port(port)
    with exclusive(f"serve {socket.gethostname()} {settings.HOME}", refuse):
        jobs.recover(every_worker_stopped=connection.vendor == "sqlite")
        stops: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda received, _frame: stops.append(received))
        children: dict[str, subprocess.Popen[bytes]] = {}
        try:
            for name, arguments in _commands(port).items():
                children[name] = _spawn(arguments)
            announced = False
            while not stops:
                if dead := [name for name, child in children.items() if child.poll() is not None]:
                    raise InputError(_("The %s stopped. Its reason is in the log above.") % dead[0])
                if not announced and (announced := _answers(port)):
                    when_ready(f"http://{_HOST}:{port}/")
                time.sleep(0.2)
        finally:
            _stop(list(children.values()))


def _commands(port: int) -> dict[str, list[str]]:
    celery = ["celery", "--app=portal.celery", "--quiet"]
    return {
        _("web server"): [
            *("gunicorn", "portal.wsgi", f"--bind={_HOST}:{port}", "--workers=2", "--threads=4", "--preload"),
            *("--timeout=120", "--graceful-timeout=2", "--log-level=warning", "--no-control-socket"),
        ],
        _("worker"): [
            *celery,
            "worker",
            "--concurrency=2",
            "--without-mingle",
            "--without-gossip",
            "--without-heartbeat",
        ],
        _("scheduler"): [*celery, "beat", "--scheduler=celery.beat:Scheduler"],
    }


def _spawn(arguments: list[str]) -> subprocess.Popen[bytes]:
    def end_with_parent() -> None:
        # Linux then stops the child even if this process is killed outright.
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

    # Celery warns of root because of pickled messages, and these are JSON.
    command = [sys.executable, "-P", "-Wignore:You're running the worker with superuser", "-m", *arguments]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, process_group=0, preexec_fn=end_with_parent)


def _answers(port: int) -> bool:
    client = HTTPConnection(_HOST, port, timeout=1)
    try:
        client.request("HEAD", f"{settings.STATIC_URL}portal/portal.css")
        return client.getresponse().status < 500
    except (OSError, HTTPException):
        return False
    finally:
        client.close()


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    """A job that is cut short leaves nothing half-written, and runs again at the next start."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(max(0, deadline - time.monotonic()))
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
