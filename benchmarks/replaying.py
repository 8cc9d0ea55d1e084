"""Replaying the aftershock forecasts of 2004–2018, beside an import. Run: python -m benchmarks.replaying"""

import tempfile
from pathlib import Path

from benchmarks.harness import DATA, WORLD, alternate, fresh_copy, quakescore


def main(folder: Path) -> None:
    empty, loaded = folder / "empty", folder / "loaded"
    for home in (empty, loaded):
        quakescore(home, "migrate")
    quakescore(
        loaded, "import_catalog", DATA / "catalogs" / "comcat_m45_2004-2018.csv.gz", "--catalog", "world"
    )
    runs = alternate(
        1,
        importing=lambda: quakescore(fresh_copy(empty), "import_catalog", WORLD, "--catalog", "world"),
        replaying=lambda: quakescore(
            fresh_copy(loaded), "replay_aftershocks", "--catalog", "world", "--json"
        ),
    )
    print(
        f"A replay takes {runs['replaying'].seconds / runs['importing'].seconds:.1f} times the import (at most 3)."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
