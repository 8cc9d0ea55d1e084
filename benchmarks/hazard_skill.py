"""The hazard models on earthquakes that they did not learn from. Run: python -m benchmarks.hazard_skill"""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.harness import DATA, quakescore

_STUDY = "name: Baikal\ncatalog: Baikal\nbox: [99, 48, 122, 60]\nmin_magnitude: 2.6\nattenuation: baikal\n"
_DAYS_TO_2013 = 2557


def backtest(home: Path, end: str, days: int, *models: str) -> dict[str, Any]:
    period = ("--from", "2006-01-01", "--to", end, "--days", days)
    done = quakescore(home, "backtest_hazard", home / "study.yaml", *period, "--models", *models, "--json")
    print(f"Baikal, 2006-01-01 to {end}, in periods of {days} days: {done.seconds:.0f} s")
    runs = {run["name"]: run for run in json.loads(done.output)["runs"]}
    for name, run in runs.items():
        print(
            f"  {name:18} {run['gain']:6.3f} ({run['low']:.2f} to {run['high']:.2f}); "
            f"{run['expected']:.0f} expected, {run['events']} came"
        )
    return runs


def main(home: Path) -> None:
    quakescore(home, "migrate")
    baikal = DATA / "catalogs" / "baikal_1994-2012.csv"
    quakescore(home, "import_catalog", baikal, "--catalog", "Baikal", "--timezone", "+08:00")
    (home / "study.yaml").write_text(_STUDY)
    backtest(home, "2007-12-31", 730, "best", "kde", "etas", "neural", "background")
    backtest(home, "2012-12-31", 30, "best", "kde", "etas", "neural")
    static, daily = (
        backtest(home, "2012-12-31", _DAYS_TO_2013, "best"),
        backtest(home, "2012-12-31", 1, "etas")["etas"],
    )
    for name, run in static.items():
        gain = (sum(daily["blocks"]) - sum(run["blocks"])) / run["events"] + math.log(_DAYS_TO_2013)
        print(f"Next-day ETAS over the static map of “{name}”: {gain:.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
