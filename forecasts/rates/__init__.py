"""Rate forecasts in the registry: grids and simulated catalogs."""
