"""The baselines in pyCSEP, each as a program of its own. It prints its results and its time for the tests alone."""

import json
import sys
import time
from typing import Any

import csep
import pandas as pd
from csep.core import catalog_evaluations, poisson_evaluations, regions
from csep.core.catalogs import CSEPCatalog

GRID_TESTS = {
    "l_test": "likelihood_test",
    "cl_test": "conditional_likelihood_test",
    "s_test": "spatial_test",
    "m_test": "magnitude_test",
}
CATALOG_TESTS = {
    "n_test": "number_test",
    "m_test": "magnitude_test",
    "s_test": "spatial_test",
    "pl_test": "pseudolikelihood_test",
}


def observed(path: str, start: str, end: str, region: Any) -> Any:
    table = pd.read_csv(path)
    times = table["datetime"].str.replace(" ", "T")
    table = table[(times >= start) & (times < end)]
    catalog = CSEPCatalog(
        data=[(str(row.Index), 0, row.lat, row.lon, row.depth, row.mag) for row in table.itertuples()],
        region=region,
    )
    return catalog.filter(f"magnitude >= {region.magnitudes[0]}").filter_spatial(region)


def grids(
    path: str, versus: str, catalog_path: str, start: str, end: str, simulations: str
) -> dict[str, Any]:
    forecast, other = csep.load_gridded_forecast(path), csep.load_gridded_forecast(versus)
    catalog = observed(catalog_path, start, end, forecast.region)
    results = {"delta2": poisson_evaluations.number_test(forecast, catalog).quantile[1]}
    results["gain"] = poisson_evaluations.paired_t_test(forecast, other, catalog).observed_statistic
    began = time.perf_counter()
    for key, name in GRID_TESTS.items():
        test = getattr(poisson_evaluations, name)(forecast, catalog, num_simulations=int(simulations), seed=1)
        results[key] = [test.observed_statistic, test.quantile]
    return results | {"seconds": time.perf_counter() - began}


def catalogs(path: str, catalog_path: str, start: str, end: str) -> dict[str, Any]:
    region = regions.create_space_magnitude_region(
        regions.california_relm_region(), regions.magnitude_bins(4.95, 8.95, 0.1)
    )
    options = {"filters": ["magnitude >= 4.95"], "filter_spatial": True, "apply_filters": True, "store": True}
    catalog, results = observed(catalog_path, start, end, region), {}
    began = time.perf_counter()
    forecast = csep.load_catalog_forecast(path, region=region, **options)
    for key, name in CATALOG_TESTS.items():
        test = getattr(catalog_evaluations, name)(forecast, catalog, verbose=False)
        results[key] = [float(test.observed_statistic), test.quantile[1]]
    return results | {"seconds": time.perf_counter() - began}


if __name__ == "__main__":
    print(json.dumps({"grids": grids, "catalogs": catalogs}[sys.argv[1]](*sys.argv[2:])))
