import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evaluation.numerics.tails import hypergeometric_tail, poisson_binomial_tail, poisson_interval


@pytest.mark.parametrize(
    ("hits", "events", "tau", "published"),
    [(5, 5, 0.36, "0.0060"), (4, 5, 0.18, "0.0045"), (10, 19, 0.40, "0.186")],
)
def test_published_m8_significances(hits, events, tau, published):
    assert f"{poisson_binomial_tail(hits, np.full(events, tau)):.{len(published) - 2}f}" == published


def test_published_kamchatka_example():
    assert poisson_binomial_tail(2, np.full(10_000, 2 / 3.73 / 10_000)) == pytest.approx(0.10, abs=0.005)


@pytest.mark.parametrize(
    ("hits", "events", "tau"),
    [
        (1, 200_000, 1e-9),
        (60, 1000, 0.001),
        (20_500, 200_000, 0.1),
        (23_000, 200_000, 0.1),
        (19_900, 200_000, 0.1),
        (999, 1000, 0.9),
        (3, 1000, 0.9),
    ],
)
def test_far_tails_keep_their_precision(hits, events, tau):
    assert poisson_binomial_tail(hits, np.full(events, tau)) == pytest.approx(
        stats.binom.sf(hits - 1, events, tau), rel=1e-7, abs=0
    )


@given(
    st.lists(st.sampled_from([0.0, 1.0, 0.5]) | st.floats(1e-9, 1 - 1e-9), max_size=150), st.integers(0, 150)
)
def test_poisson_binomial_agrees_with_convolution(chances, hits):
    distribution = np.ones(1)
    for chance in chances:
        distribution = np.convolve(distribution, [1 - chance, chance])
    assert poisson_binomial_tail(hits, np.array(chances)) == pytest.approx(
        distribution[hits:].sum(), rel=1e-8, abs=1e-290
    )


@given(st.data())
def test_hypergeometric_agrees_with_scipy(data):
    population = data.draw(st.integers(1, 6000))
    marked, drawn = data.draw(st.integers(0, population)), data.draw(st.integers(0, population))
    hits = data.draw(st.integers(0, min(marked, drawn)))
    wanted = stats.hypergeom.sf(hits - 1, population, marked, drawn)
    assert hypergeometric_tail(hits, population, marked, drawn) == pytest.approx(wanted, rel=1e-7, abs=1e-290)


@pytest.mark.parametrize("count", [0, 1, 2, 37, 1000, 250_000])
def test_interval_agrees_with_chi_squared(count):
    low = stats.chi2.ppf(0.025, 2 * count) / 2 if count else 0
    assert poisson_interval(count) == pytest.approx((low, stats.chi2.ppf(0.975, 2 * count + 2) / 2), rel=1e-7)


def test_no_hit_is_certain_and_too_many_impossible():
    assert poisson_binomial_tail(0, np.array([])) == 1
    assert poisson_binomial_tail(2, np.array([0.5, 0.0])) == 0
    assert math.isclose(poisson_binomial_tail(2, np.array([1.0, 0.25])), 0.25)
