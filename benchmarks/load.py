"""A national service on PostGIS and Redis, beside a tenth of one. Run: python -m benchmarks.load [EVENTS]

All data are simulated. Epicentres scatter round real ones. The larger catalog is complete from one magnitude
lower, as a denser network's is, so both hold about as many strong earthquakes. 200 methods share the forecasts.
"""

import json
import math
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import WORLD, Run, python, quakescore
from benchmarks.serving import Installation, page_times, reader_times, two_core_gain
from tests.system.servers import Postgres, Redis

_METHODS, _EVENTS_PER_FORECAST, _FORECASTS_IN_FILE = 200, 60, 20_000


def write_inputs(folder: Path, count: int, seed: int) -> None:
    import numpy as np
    import pandas as pd
    import polars as pl

    from benchmarks.evaluating import simulated_forecasts

    real, random = pd.read_csv(WORLD), np.random.default_rng(seed)
    near = random.integers(len(real), size=count)
    milliseconds = np.sort(random.integers(15 * 365 * 86_400_000, size=count)).astype("timedelta64[ms]")
    columns = {
        "time": np.datetime64("2004-01-01") + milliseconds,
        "latitude": (real.latitude.to_numpy()[near] + random.normal(0, 0.2, count)).clip(-90, 90).round(4),
        "longitude": ((real.longitude.to_numpy()[near] + random.normal(180, 0.2, count)) % 360 - 180).round(
            4
        ),
        "depth": real.depth.to_numpy()[near],
        # 25,000 reach M 5, about as many as in the world in 15 years.
        "mag": (5 - math.log10(count / 25_000) + random.exponential(1 / math.log(10), count))
        .clip(None, 9.4)
        .round(2),
    }
    ids = pl.format(f"sim{seed}n{{}}", pl.int_range(pl.len())).alias("id")
    pl.DataFrame(columns).with_columns(ids).write_csv(folder / "events.csv")
    features = simulated_forecasts(real, count // _EVENTS_PER_FORECAST)["features"]
    for at, feature in enumerate(features):
        feature["properties"]["method"] = f"Simulated {at % _METHODS}"
    for at in range(0, len(features), _FORECASTS_IN_FILE):
        document = {"type": "FeatureCollection", "features": features[at : at + _FORECASTS_IN_FILE]}
        (folder / f"forecasts{at}.geojson").write_text(json.dumps(document))


def inputs(folder: Path, count: int, seed: int) -> Path:
    folder.mkdir()
    # In another process, as a child's peak memory would otherwise start from this one's.
    python("benchmarks.load", "--write", folder, count, seed)
    return folder


def evaluations(home: Path, postgres: Postgres) -> dict[str, Run]:
    """The median of three runs, each on a copy of the unjudged database. The last copy stays in use."""
    unjudged, copy = os.environ["DATABASE_URL"].rpartition("/")[2], ""
    runs: dict[int, list[Run]] = {1: [], 2: []}
    for workers in (1, 2) * 3:
        if copy:
            postgres.query(f"DROP DATABASE {copy} WITH (FORCE)")
        os.environ["DATABASE_URL"] = postgres.new_database(unjudged)
        copy = os.environ["DATABASE_URL"].rpartition("/")[2]
        # Writing the copy out would otherwise take a core from the workers.
        os.sync()
        runs[workers].append(Installation(home, postgres).work_off(workers))
        print(f"  workers: {workers}, {runs[workers][-1].seconds:.1f} s")
    one, two = (sorted(each, key=lambda run: run.seconds)[1] for each in runs.values())
    return {"evaluation": one, "evaluation, two workers": two}


def measure(folder: Path, postgres: Postgres, count: int, arriving: Path | None) -> dict[str, Run]:
    home, runs = inputs(folder, count, 1) / "home", {}
    os.environ["DATABASE_URL"] = postgres.new_database()
    quakescore(home, "migrate")
    runs["import_catalog"] = quakescore(
        home, "import_catalog", folder / "events.csv", "--catalog", "simulated"
    )
    files = [
        quakescore(home, "import_forecasts", path, "--catalog", "simulated")
        for path in folder.glob("*.geojson")
    ]
    runs["import_forecasts"] = Run(sum(run.seconds for run in files), max(run.megabytes for run in files), "")
    postgres.query("VACUUM ANALYZE", os.environ["DATABASE_URL"])
    # Only judging is timed, so the catalog's checks and aftershock series are left out.
    postgres.query("DELETE FROM portal_job WHERE kind <> 'judge_forecasts'", os.environ["DATABASE_URL"])
    runs |= evaluations(home, postgres)
    portal = Installation(home, postgres)
    with portal.serving():
        runs |= page_times(portal)
        if arriving:
            reader_times(portal, arriving)
    size = postgres.query("SELECT pg_database_size(current_database())", os.environ["DATABASE_URL"])[0][0]
    print(f"{count:,} events: the database takes {size / 2**30:.1f} GB")
    return runs


def main(folder: Path, count: int) -> None:
    arriving = inputs(folder / "arriving", count // 10, 2) / "events.csv"
    with Postgres("shared_buffers=2GB", "max_wal_size=8GB", "work_mem=32MB") as postgres, Redis() as redis:
        os.environ["REDIS_URL"] = redis.url()
        small = measure(folder / "small", postgres, count // 10, None)
        large = measure(folder / "large", postgres, count, arriving)
    for name, run in large.items():
        memory = f", {run.megabytes:.0f} MB" if run.megabytes else ""
        ratio = run.seconds / small[name].seconds
        print(f"{name:26} {small[name].seconds:8.3f} s, {run.seconds:8.3f} s: {ratio:4.1f} times{memory}")
    gain = large["evaluation"].seconds / large["evaluation, two workers"].seconds
    print(f"Two workers: {gain:.2f} times as fast; two plain loops: {two_core_gain():.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write_inputs(Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 6_000_000)
