"""Pages of rate forecasts, their results and experiments."""
