"""The fit alone, judged by SciPy's Bézier curves and root finder."""

import numpy as np
import pytest
from scipy.interpolate import BPoly
from scipy.optimize import brentq

from tcb_splines.interp.compact import placement, spots
from tcb_splines.interp.compact.pieces import Target

NONE = np.empty(0)


def target_of(function, tolerance):
    def values(frames):
        return function(frames)[..., None]

    def errors(_, frames, played):
        return np.abs(played - values(frames.ravel()))[:, 0]

    return Target(lambda at: values(at.imag), lambda _, at, __: values(at), errors, tolerance)


def fitted(function, required, tolerance=1e-4, holds=(), hints=NONE, most=10_000):
    at, hints = spots.joined([np.array(required, float)]), spots.joined([hints])
    target = target_of(function, tolerance)
    return placement.place_keys(target, at, np.isin(required, holds), hints, most)


def play(curves, frames):
    return curves.play(spots.joined([frames]), frames[:, None])


def traced(curves):
    """Frames and values along the first channel's pieces, found without solving for time."""
    points = curves.pieces[:, :, 0, :-1].astype(float)
    x, y = BPoly(points[:, None], [0, 1])(np.linspace(0, 1, 201)).swapaxes(0, 1)
    return x.ravel(), y.ravel()


def wave(t):
    return np.sin(t / 9) + 0.3 * np.sin(t / 4)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-5])
def test_a_wave_is_followed_within_the_tolerance_but_not_far_within(tolerance):
    x, y = traced(fitted(wave, [0, 77, 200], tolerance))
    assert 0.5 * tolerance < np.abs(y - wave(x)).max() <= tolerance


def test_a_wave_takes_fewer_keys_than_hermite_pieces_of_even_length():
    # Such a piece of length h misses sin(t / 20) by h⁴ / (384 · 20⁴).
    even = 600 / (20 * (384 * 1e-4) ** 0.25)
    assert len(fitted(lambda t: np.sin(t / 20), [0, 600]).frames) < 0.8 * even


def test_a_cubic_needs_only_its_ends_and_handles_of_a_third():
    curves = fitted(lambda t: (t / 30) ** 3 - t / 20, [0, 60])
    assert curves.frames.tolist() == [0, 60]
    assert curves.right[:, 0, 0] == pytest.approx([20, -1])
    assert curves.left[:, 0, 1] == pytest.approx([40, 5 - 20 * 0.35])


def test_keys_go_only_where_the_motion_bends():
    curves = fitted(lambda t: np.exp(-(((t - 150) / 8) ** 2)), [0, 100, 150, 200, 300])
    added = np.setdiff1d(curves.frames, [0, 100, 150, 200, 300])
    assert len(added) and (np.abs(added - 150) < 50).all()
    assert (added % 1 == 0).all()


def test_fast_motion_gets_keys_between_frames():
    curves = fitted(lambda t: np.sin(7 * t), [0.99, 6.01])
    x, y = traced(curves)
    assert np.abs(y - np.sin(7 * x)).max() <= 1e-4
    assert placement.MIN_GAP <= np.diff(curves.frames).min() < 1


def test_motion_too_fast_for_any_keys_gets_no_closer_ones():
    assert np.diff(fitted(lambda t: np.sin(900 * t), [0, 3]).frames).min() >= placement.MIN_GAP


def test_keys_are_not_spent_on_the_noise_of_large_values():
    assert len(fitted(lambda t: 1e5 + wave(t), [0, 200]).frames) < len(
        fitted(wave, [0, 200]).frames
    )


def test_a_corner_at_a_required_frame_is_sharp_and_the_other_keys_are_aligned():
    curves = fitted(lambda t: np.abs(np.sin(t / 10)), [-20, 0, 20])
    corner = curves.frames == 0
    assert curves.aligned[0].tolist() == (~corner).tolist()
    for handle, slope in ((curves.left, -0.1), (curves.right, 0.1)):
        x, y = handle[:, 0, corner]
        assert y / x == pytest.approx(slope, rel=1e-5)


def test_a_hold_keeps_its_value_and_gains_no_keys():
    def cut(t):
        return np.where(t < 50, wave(np.minimum(t, 20)), 5 + wave(t))

    curves = fitted(cut, [0, 20, 50, 80], holds=[20])
    assert not ((curves.frames > 20) & (curves.frames < 50)).any()
    frames = np.arange(0, 80, 0.125)
    assert play(curves, frames)[:, 0] == pytest.approx(cut(frames), abs=1e-4)


def test_a_hint_at_a_change_of_curvature_is_the_only_key_added():
    def ramp(t):
        return np.where(t < 13, t * t / 26, t - 6.5)

    assert fitted(ramp, [0, 50], hints=np.array([13.0])).frames.tolist() == [0, 13, 50]


def test_one_required_frame_is_one_level_key():
    curves = fitted(wave, [4])
    assert play(curves, np.array([-9.0, 4.0, 9.0])) == pytest.approx(np.full((3, 1), wave(4)))
    assert curves.left[1] == curves.right[1] == curves.keys[1]


def test_too_many_keys_are_refused():
    with pytest.raises(placement.TooManyKeysError):
        fitted(wave, [0, 5000], most=100)


def test_playback_solves_for_time_where_handles_are_not_thirds():
    curves = fitted(wave, [0, 200], 1e-3)
    points = curves.pieces[:, :, 0, :-1].astype(float)
    reaches = (points[1, 0] - points[0, 0]) / np.diff(curves.frames)
    for piece in np.argsort(reaches)[[0, -1]]:
        assert abs(reaches[piece] - 1 / 3) > 0.01
        x, y = (BPoly(points[:, axis, piece, None], [0, 1]) for axis in range(2))
        frame = curves.frames[piece] + 1.25
        wanted = y(brentq(lambda u, x=x, frame=frame: x(u) - frame, 0, 1))
        assert play(curves, np.array([frame]))[0, 0] == pytest.approx(wanted, abs=2e-6)


def test_the_worst_error_is_found_between_samples():
    def errors(_, t):
        return (1 + 0.05 * (np.floor(t / 10) == 7)) * np.sin(np.pi * (t % 10 / 10) ** 1.37) ** 6

    (size,), (frame,) = placement.worst(errors, spots.joined([np.arange(0.0, 201.0, 10.0)]))
    assert size == pytest.approx(1.05, rel=1e-3)
    assert frame == pytest.approx(70 + 10 * 0.5 ** (1 / 1.37), abs=0.02)
