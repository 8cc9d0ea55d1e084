"""Judging grids and simulated catalogs: tests, error diagrams, experiments and bundles."""
