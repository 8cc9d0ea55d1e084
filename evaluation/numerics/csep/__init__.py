"""Tests of rate forecasts, as the Collaboratory for the Study of Earthquake Predictability defines them."""
