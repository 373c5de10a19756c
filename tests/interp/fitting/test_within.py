"""Fitting within a tolerance, judged by the library's splines."""

from dataclasses import replace

import numpy as np
import pytest

from support.dense_motion import errors, result_of, spline_of, track, waves, with_halves
from tcb_splines.interp.fitting import Dense, fit_within
from tcb_splines.interp.rotations import quaternion

both = pytest.mark.parametrize("is_rotation", [False, True], ids=["vector", "rotation"])
FRAMES = np.arange(120)


def fitted(*tracks, corners=True):
    found = result_of(fit_within(tracks, corners))
    for keys, dense in zip(found, tracks, strict=True):
        off = errors(keys, dense)
        assert off[::2].max() <= 1 and off.max() <= 1.5
    return found


@both
def test_smooth_motion_needs_few_keys(is_rotation):
    for keys in fitted(*(track(waves(seed, FRAMES), is_rotation) for seed in range(4))):
        assert len(keys.frames) <= len(FRAMES) / 5
        assert keys.frames[0] == 0 and keys.frames[-1] == FRAMES[-1]


@both
@pytest.mark.parametrize("loop", [False, True])
def test_the_tolerance_holds_for_any_noise_and_length(is_rotation, loop):
    random = np.random.default_rng(0)
    tracks = [
        track(
            waves(count, np.arange(count)) + random.normal(0, noise, (count, 3)),
            is_rotation,
            loop=loop,
            pinned=(count // 2,) * (count % 2),
        )
        for count in (2, 3, 4, 5, 8, 13, 40)
        for noise in (0, 0.003, 0.03, 1.5)
    ]
    for keys, dense in zip(fitted(*tracks), tracks, strict=True):
        assert set(dense.pinned) <= set(keys.frames)


@pytest.mark.parametrize(
    ("width", "size", "tolerance"), [(1, 1, 1e-5), (4, 1e4, 1), (7, 1e-4, 1e-6)]
)
def test_any_width_and_scale(width, size, tolerance):
    fitted(Dense(size * waves(1, np.arange(99) / 2, width), tolerance))


def test_a_spin_keeps_all_its_turns_whatever_the_signs():
    dense = track(np.outer(FRAMES * 0.4, (0.6, 0, 0.8)), True)
    signs = np.random.default_rng(0).choice([-1, 1], (len(dense.values), 1))
    (keys,) = fitted(replace(dense, values=dense.values * signs))
    assert len(keys.frames) < 30


@both
def test_keys_depend_on_their_track_alone(is_rotation):
    tracks = [track(waves(seed, FRAMES[: 50 + seed]), is_rotation) for seed in range(3)]
    (alone,), together, again = fitted(tracks[1]), fitted(*tracks), fitted(*tracks)
    assert np.array_equal(alone.frames, together[1].frames)
    assert np.allclose(alone.tcb, together[1].tcb, atol=1e-3)
    assert all(np.array_equal(a.tcb, b.tcb) for a, b in zip(together, again, strict=True))


@both
@pytest.mark.parametrize("tremble", [0, 0.001])
def test_a_still_track_gets_one_key(is_rotation, tremble):
    noise = np.random.default_rng(0).uniform(-tremble, tremble, (50, 3))
    assert len(fitted(track(0.3 + noise, is_rotation))[0].frames) == 1


@both
def test_a_hold_stays_still(is_rotation):
    dense = track(waves(0, FRAMES - np.clip(FRAMES - 40, 0, 30)), is_rotation)
    (keys,) = fitted(dense)
    assert np.ptp(spline_of(keys, dense)(np.linspace(40, 70, 200)), axis=0).max() < 1e-12
    assert not ((keys.frames > 40) & (keys.frames < 70)).any()


def test_the_stairs_of_rounded_data_are_no_holds():
    values = np.round(0.05 * np.sin(np.arange(400) / 60), 3)[:, None]
    assert len(fitted(track(values, False))[0].frames) < 15


@both
@pytest.mark.parametrize("is_cut", [False, True], ids=["jump", "cut"])
def test_a_cut_stays_on_its_frame_and_costs_two_keys(is_rotation, is_cut):
    smooth = 0.3 * waves(0, FRAMES)
    dense = track(smooth + 1.2 * (FRAMES > 60)[:, None], is_rotation)
    if is_cut:
        dense.values[121] = dense.values[120]
        dense = replace(dense, cuts=FRAMES[:-1] == 60)
    keys, plain = fitted(dense, track(smooth, is_rotation))
    assert {60, 61} <= set(keys.frames) and len(keys.frames) <= len(plain.frames) + 4
    assert keys.frames[:-1][keys.holds].tolist() == [60] * is_cut


@both
def test_a_cycle_closes_and_is_smooth_at_its_seam(is_rotation):
    dense = track(0.4 * waves(2, np.arange(61), period=60), is_rotation, loop=True)
    (keys,) = fitted(dense, corners=False)
    assert np.allclose(keys.values[0], keys.values[-1], atol=1e-12) and len(keys.frames) < 20
    before, on, after = spline_of(keys, dense)([60 - 1e-5, 60, 60 + 1e-5])
    assert np.allclose(on - before, after - on, atol=1e-10)


@both
def test_without_corners_continuity_is_zero(is_rotation):
    bounces = np.column_stack([FRAMES / 99, np.abs(np.sin(FRAMES / 9)), 0 * FRAMES])
    assert not fitted(track(bounces, is_rotation), corners=False)[0].tcb[:, 1].any()
    assert fitted(track(bounces, is_rotation))[0].tcb[:, 1].any()


def test_a_swing_within_one_frame_costs_only_its_own_half_frame():
    dense = track(waves(0, FRAMES), False)
    dense.values[101] += (5, -7, 3)
    (keys,) = result_of(fit_within([dense]))
    assert np.flatnonzero(errors(keys, dense) > 1.5).tolist() == [101]
    assert errors(keys, dense)[::2].max() <= 1 and len(keys.frames) < 35


def test_progress_rises():
    done = list(fit_within([track(waves(0, FRAMES), kind) for kind in (False, True)]))
    assert done == sorted(done) and done[0] >= 0 and 0.8 < done[-1] <= 1


GOOD = with_halves(quaternion.exp(waves(0, FRAMES[:9])))


@pytest.mark.parametrize(
    ("dense", "cause"),
    [
        (Dense(np.where(np.arange(17)[:, None] == 6, np.nan, GOOD), 1), "frame 3 is not finite"),
        (Dense(GOOD[:-1], 1), "shape"),
        (Dense(GOOD, 0), "above 0"),
        (Dense(GOOD[:, :3], 1, True), "4 numbers"),
        (Dense(0 * GOOD, 1, True), "frame 0 is zero"),
        (Dense(GOOD, 1, cuts=np.zeros(3, bool)), "cuts"),
        (Dense(GOOD, 1, pinned=(9,)), "from 0 to 8"),
    ],
)
def test_bad_input_is_refused(dense, cause):
    with pytest.raises(ValueError, match=f"track 1: .*{cause}"):
        next(fit_within([Dense(GOOD, 1), dense]))
