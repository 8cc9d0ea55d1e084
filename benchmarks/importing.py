"""`import_catalog` beside pandas' read_csv and to_sql. Run: python -m benchmarks.importing"""

import sys
import tempfile
from pathlib import Path

from benchmarks.harness import WORLD, Run, alternate, fresh_copy, quakescore, run

_PANDAS = (
    "import pandas, sqlite3, sys; pandas.read_csv(sys.argv[1]).to_sql('events', sqlite3.connect(sys.argv[2]))"
)


def main(folder: Path) -> None:
    quakescore(empty := folder / "empty", "migrate")
    home = fresh_copy(empty)

    def baseline() -> Run:
        (folder / "pandas.db").unlink(missing_ok=True)
        return run([sys.executable, "-c", _PANDAS, WORLD, folder / "pandas.db"])

    def again() -> Run:
        return quakescore(home, "import_catalog", WORLD, "--catalog", "world")

    def first() -> Run:
        fresh_copy(empty)
        return again()

    runs = alternate(3, pandas=baseline, quakescore=first, again=again)
    print(
        f"Import takes {runs['quakescore'].seconds / runs['pandas'].seconds:.1f} times pandas (at most 10)."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
