"""A running portal's workers, pages and readers, for `benchmarks.load`."""

import os
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx

from benchmarks.harness import Run
from tests.system.servers import Postgres, free_port

_PAGES = {
    "dashboard": "/",
    "catalog": "/catalogs/simulated/",
    "event": "/catalogs/simulated/events/sim1n1000/",
    "forecasts": "/forecasts/",
    "forecast": "/forecasts/{}/",
    "methods": "/methods/",
    "method": "/methods/1/",
    "rankings": "/rankings/?timing=retrospective",
    "situation": "/situation/",
}
_READERS = 50


class Installation:
    def __init__(self, home: Path, postgres: Postgres) -> None:
        self.home, self._postgres, self._port = home, postgres, free_port()

    def client(self) -> httpx.Client:
        return httpx.Client(
            base_url=f"http://127.0.0.1:{self._port}", timeout=120, trust_env=False, verify=False
        )

    def start(self, *arguments: object) -> subprocess.Popen[bytes]:
        own = {"QUAKESCORE_HOME": str(self.home), "QUAKESCORE_OFFLINE": "1", "QUAKESCORE_PUBLIC_RESULTS": "1"}
        command = [Path(sys.executable).with_name("quakescore"), *map(str, arguments)]
        return subprocess.Popen(command, env=os.environ | own, stdout=subprocess.PIPE)

    @contextmanager
    def serving(self, *options: object) -> Iterator[int]:
        process = self.start("serve", "--port", self._port, *options or ("--parts", "web", "results"))
        try:
            assert process.stdout
            process.stdout.readline()
            yield process.pid
        finally:
            process.terminate()
            process.wait()

    def settle(self) -> None:
        unfinished = "SELECT 1 FROM portal_job WHERE queue = 'results' AND state IN ('queued', 'running')"
        while self.query(unfinished):
            time.sleep(1)
        if failed := self.query("SELECT error FROM portal_job WHERE state = 'failed'"):
            raise SystemExit(f"A job failed: {failed}")

    def query(self, sql: str) -> list[tuple[object, ...]]:
        return self._postgres.query(sql, os.environ["DATABASE_URL"])

    def work_off(self, workers: int) -> Run:
        """From the start of the judging job to its end, with the peak memory of any worker."""
        with ExitStack() as stack:
            pids = [
                stack.enter_context(self.serving("--parts", "results", "--processes", 1))
                for _ in range(workers)
            ]
            self.settle()
            peak = max(_peak_megabytes(pid) for pid in pids)
        [(seconds,)] = self.query("SELECT max(seconds) FROM portal_job WHERE kind = 'judge_forecasts'")
        return Run(float(str(seconds)), peak, "")


def two_core_gain() -> float:
    """How much more two processes that share nothing get done than one: the most that this machine allows."""
    loop = "import json\nfor _ in range(1500): json.loads(json.dumps([[n, n / 3] for n in range(2000)]))"

    def seconds(count: int) -> float:
        began = time.monotonic()
        for process in [subprocess.Popen([sys.executable, "-c", loop]) for _ in range(count)]:
            process.wait()
        return time.monotonic() - began

    return statistics.median(2 * seconds(1) / seconds(2) for _ in range(5))


def page_times(portal: Installation) -> dict[str, Run]:
    """Medians, once the workers have computed what the pages wait for."""
    runs = {}
    with portal.client() as client:
        for name, address in _PAGES.items():
            first = _timed(client, address.format(1))
            portal.settle()
            # One forecast's page would measure how many targets it happens to have.
            times = [_timed(client, address.format(number)) for number in range(1, 32)]
            runs[f"page: {name}"] = Run(statistics.median(times), 0, "")
            runs[f"first visit: {name}"] = Run(first, 0, "")
    return runs


def reader_times(portal: Installation, arriving: Path) -> None:
    """Each reader opens one page after another, with no pause."""

    def percentile(is_over: Callable[[], bool]) -> float:
        def read(seed: int) -> list[float]:
            dice, times = random.Random(seed), []
            with portal.client() as client:
                while not is_over():
                    times.append(
                        _timed(client, dice.choice(list(_PAGES.values())).format(dice.randint(1, 999)))
                    )
            return times

        began = time.monotonic()
        with ThreadPoolExecutor(_READERS) as readers:
            times = [seconds for each in readers.map(read, range(_READERS)) for seconds in each]
        slow = statistics.quantiles(times, n=20)[-1]
        rate = len(times) / (time.monotonic() - began)
        print(f"  {len(times)} pages, {rate:.1f} a second, no errors; 95% within {slow:.2f} s")
        return slow

    end = time.monotonic() + 40
    idle = percentile(lambda: time.monotonic() > end)
    importing = portal.start("import_catalog", arriving, "--catalog", "simulated")
    peaks = []

    def is_imported() -> bool:
        with suppress(OSError, IndexError):
            peaks.append(_peak_megabytes(importing.pid))
        return importing.poll() is not None

    busy = percentile(is_imported)
    if importing.returncode:
        raise SystemExit("The import failed.")
    print(f"{_READERS} readers during an import: {busy / idle:.2f} times the idle 95th percentile")
    print(f"  the import took {time.monotonic() - end:.0f} s and {max(peaks):.0f} MB")


def _timed(client: httpx.Client, address: str) -> float:
    return client.get(address, headers={"Connection": "close"}).raise_for_status().elapsed.total_seconds()


def _peak_megabytes(pid: int) -> float:
    process = Path(f"/proc/{pid}")
    own = re.findall(r"VmHWM:\s*(\d+)", (process / "status").read_text())
    children = (process / "task" / str(pid) / "children").read_text().split()
    return max([int(own[0]) / 1024, *(_peak_megabytes(int(child)) for child in children)])
