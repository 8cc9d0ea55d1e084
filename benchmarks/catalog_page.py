"""The catalog page at 241,933 events beside the same page at 8,323. Run: python -m benchmarks.catalog_page"""

import os
import statistics
import tempfile
import time
from pathlib import Path

import django
from django.test import Client

from benchmarks.harness import DATA, WORLD, quakescore


def main(home: Path) -> None:
    quakescore(home, "migrate")
    quakescore(home, "import_catalog", WORLD, "--catalog", "world")
    quakescore(
        home, "import_catalog", DATA / "catalogs" / "kuril_kamchatka_2004-2018.csv.gz", "--catalog", "kuril"
    )
    os.environ.update(
        QUAKESCORE_HOME=str(home), QUAKESCORE_OFFLINE="1", DJANGO_SETTINGS_MODULE="portal.settings"
    )
    django.setup()
    client = Client(SERVER_NAME="localhost")
    for query in (
        "",
        "?events-sort=-mag&events-page=50",
        "?area=circle+155+48+900&depth_max=300&start=2006-01-01",
    ):
        seconds: dict[str, list[float]] = {"kuril": [], "world": []}
        for name in list(seconds) * 9:
            began = time.perf_counter()
            if client.get(f"/catalogs/{name}/{query}").status_code != 200:
                raise SystemExit(f"The page of {name} failed.")
            seconds[name].append(time.perf_counter() - began)
        small, large = map(statistics.median, seconds.values())
        print(
            f"{query or 'no filter':58} {large:.2f} s, {large / small:.1f} times the small catalog's {small:.2f} s"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
