import numpy as np
import pytest

from catalogs.numerics.energy_class import class_from_magnitude, magnitude_from_class


@pytest.mark.parametrize(
    ("scale", "energy_class", "magnitude"),
    [("fedotov", 13.2, 5.85), ("rautian", 12.1, 4.5), ("rautian", 14.6, 6.0), ("soloviev", 11.4, 5.0)],
)
def test_by_hand(scale, energy_class, magnitude):
    assert magnitude_from_class(np.array([energy_class]), scale)[0] == magnitude
    assert class_from_magnitude(np.array([magnitude]), scale)[0] == energy_class


@pytest.mark.parametrize("scale", ["fedotov", "rautian", "soloviev"])
def test_a_larger_earthquake_is_never_smaller_on_the_other_scale(scale):
    magnitudes = np.arange(0, 950) / 100
    assert (np.diff(class_from_magnitude(magnitudes, scale)) > 0).all()
    assert (np.diff(magnitude_from_class(np.arange(300, 2000) / 100, scale)) >= 0).all()
    np.testing.assert_allclose(
        magnitude_from_class(class_from_magnitude(magnitudes, scale), scale), magnitudes, atol=1e-9
    )
