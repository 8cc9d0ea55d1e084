"""Keeping catalogs current from agencies' servers."""
