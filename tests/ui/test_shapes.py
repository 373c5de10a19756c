"""The drawing of a key's curve shows what the manual says of each setting."""

import numpy as np
import pytest

from tcb_splines.ui.shapes import pixels_of

WHITE, RED = np.ones(3), np.array([1.0, 0, 0])


def ink(**settings):
    return pixels_of(settings, 128, WHITE, RED)[..., 3]


def top_of(image):
    """The column of its highest point."""
    return np.flatnonzero(image[np.flatnonzero(image.max(axis=1) > 0.5)[-1]] > 0.5).mean()


@pytest.mark.parametrize("name", ["tension", "continuity"])
def test_tension_and_continuity_are_the_same_on_both_sides(name):
    image = ink(**{name: -0.8})
    assert np.abs(image - image[:, ::-1]).mean() < 1e-3 < np.abs(image - ink()).mean()


def test_bias_carries_the_curve_past_the_key():
    assert top_of(ink(bias=-1)) < 58 and top_of(ink(bias=1)) > 69


def test_an_ease_crowds_the_dots_on_its_own_side():
    change = np.abs(ink(ease_to=1) - ink())
    assert change[:, :60].sum() > 20 and change[:, 70:].sum() < 1e-6
