"""Memory for a simulated global grid of 0.1° and 31 magnitude bins. Run: python -m benchmarks.global_grid [--text]

With --text the same grid is also read as 200 million rows of CSEP text, which needs 13 GB of disk.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import rasterio
from rasterio.transform import from_origin

from benchmarks.harness import DATA, alternate, python, quakescore

EDGES = (5.95 + 0.1 * np.arange(31)).round(2)
SHARES = -np.diff(10 ** (EDGES[0] - EDGES), append=0)


def write_grids(folder: Path, with_text: bool) -> None:
    cells = np.random.default_rng(1).lognormal(0, 2, (1800, 3600))
    cells *= 150 / cells.sum()
    layout = {
        "width": 3600,
        "height": 1800,
        "count": 31,
        "crs": "EPSG:4326",
        "transform": from_origin(-180, 90, 0.1, 0.1),
    }
    with rasterio.open(
        folder / "world.tif", "w", driver="GTiff", dtype="float32", interleave="band", **layout
    ) as raster:
        for band, share in enumerate(SHARES, 1):
            raster.write((cells * share).astype(np.float32), band)
        raster.descriptions = list(map(str, EDGES))
    if not with_text:
        return
    south, lower = (89.9 - 0.1 * np.arange(1800)).repeat(31), np.tile(EDGES, 1800)
    with (folder / "world.dat").open("wb") as file:
        for column in range(3600):
            west = np.full(len(south), column / 10 - 180)
            places = [
                each.round(2)
                for each in (
                    west,
                    west + 0.1,
                    south,
                    south + 0.1,
                    west * 0,
                    west * 0 + 70,
                    lower,
                    lower + 0.1,
                )
            ]
            rates = np.outer(cells[:, column], SHARES).astype(np.float32).ravel()
            pl.DataFrame([*places, rates, np.ones(len(south), dtype=int)]).write_csv(
                file, include_header=False, separator=" "
            )


def main(folder: Path, with_text: bool) -> None:
    # In a process of its own, as a child's peak memory starts from its parent's.
    python("benchmarks.global_grid", "--write", folder, *["--text"] * with_text)
    quakescore(folder, "migrate")
    quakescore(
        folder, "import_catalog", DATA / "catalogs" / "comcat_m45_2004-2018.csv.gz", "--catalog", "world"
    )
    options = ["--catalog", "world", "--from", "2015-01-01", "--to", "2015-12-31", "--json"]
    files = {"geotiff": "world.tif"} | ({"text": "world.dat"} if with_text else {})
    runs = alternate(
        1,
        **{
            name: lambda file=file: quakescore(folder, "evaluate_grid", folder / file, *options)
            for name, file in files.items()
        },
    )
    for name, run in runs.items():
        result = json.loads(run.output)
        print(
            f"{name}: {run.megabytes / 1024:.2f} GB (under 4); log-likelihood {result['l_test']['observed']:.4f}"
        )


if __name__ == "__main__":
    if "--write" in sys.argv:
        write_grids(Path(sys.argv[2]), "--text" in sys.argv)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch), "--text" in sys.argv)
