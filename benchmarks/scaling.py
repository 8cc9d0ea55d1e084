"""Import, association and declustering at 600,000 events beside 60,000. Run: python -m benchmarks.scaling

Past the real 241,933, events are simulated: the real ones again, moved back by whole runs of 15 years.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import WORLD, Run, python, quakescore

_SIZES = (60_000, 600_000)


def write_catalogs(folder: Path) -> None:
    real, random = pd.read_csv(WORLD), np.random.default_rng(1)
    real["time"] = pd.to_datetime(real.time)
    copies = [
        real.assign(time=real.time - pd.Timedelta(days=5479 * n), id=real.id + f"simulated{n}")
        for n in (1, 2)
    ]
    for size in _SIZES:
        first = pd.concat([real, *copies]).head(size)
        first.to_csv(folder / f"first{size}.csv", index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ")
        # A second, simulated agency that reports every one of the same earthquakes a little differently.
        second = first[["time", "latitude", "longitude", "depth", "mag"]].assign(
            id=np.arange(size), agency="Simulated"
        )
        second["time"] += pd.to_timedelta(random.normal(0, 1.5, size).round(2), unit="s")
        second["latitude"] = (second.latitude + random.normal(0, 0.1, size)).clip(-90, 90).round(3)
        second.to_csv(folder / f"second{size}.csv", index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ")


def steps(folder: Path, size: int) -> dict[str, Run]:
    home = folder / str(size)
    quakescore(home, "migrate")
    runs = {
        "import": quakescore(home, "import_catalog", folder / f"first{size}.csv", "--catalog", "world"),
        "association": quakescore(home, "import_catalog", folder / f"second{size}.csv", "--catalog", "world"),
    }
    methods = ("gardner-knopoff", "reasenberg", "nearest-neighbour")
    return runs | {
        method: quakescore(home, "analyse_catalog", "world", "--decluster", method) for method in methods
    }


def main(folder: Path) -> None:
    # In another process, as a child's peak memory would otherwise start from this one's.
    python("benchmarks.scaling", folder)
    small, large = (steps(folder, size) for size in _SIZES)
    for name, run in large.items():
        ratio = run.seconds / small[name].seconds
        print(
            f"{name:18} {small[name].seconds:6.1f} s, {run.seconds:6.1f} s: {ratio:4.1f} times, {run.megabytes:.0f} MB"
        )
    print(large["association"].output)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_catalogs(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
