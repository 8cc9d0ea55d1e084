"""Timing whole commands beside their baselines."""

import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("QUAKESCORE_TEST_DATA", ROOT.parent / "shared" / "data"))
WORLD = DATA / "catalogs" / "comcat_m35_2004-2018.csv.gz"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str


def run(command: Sequence[object], home: Path | None = None) -> Run:
    environment = os.environ | {"QUAKESCORE_OFFLINE": "1"} | ({"QUAKESCORE_HOME": str(home)} if home else {})
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, env=environment, cwd=ROOT)
        _pid, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            raise SystemExit(f"Failed: {command}")
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, output.read())


def quakescore(home: Path, *arguments: object) -> Run:
    return run([Path(sys.executable).with_name("quakescore"), *arguments], home)


def fresh_copy(home: Path) -> Path:
    """A copy for one run, in which no result is stored yet."""
    copy = home.with_name(f"{home.name}-copy")
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(home, copy)
    os.sync()
    return copy


def python(module: str, *arguments: object) -> Run:
    return run([sys.executable, "-m", module, *arguments])


def alternate(rounds: int, **contestants: Callable[[], Run]) -> dict[str, Run]:
    """Run them in turn, so that a busy machine slows all alike. Print and return each one's median run."""
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, median of {rounds}"
    )
    runs: dict[str, list[Run]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, contestant in contestants.items():
            runs[name].append(contestant())
    medians = {}
    for name, results in runs.items():
        times = [result.seconds for result in results]
        median = medians[name] = results[times.index(statistics.median_low(times))]
        print(
            f"  {name:12} {median.seconds:7.2f} s ({min(times):.2f}–{max(times):.2f})  {median.megabytes:5.0f} MB"
        )
    return medians
