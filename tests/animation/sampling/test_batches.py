"""A bone is baked the same in a whole rig as by itself, wherever the batches of tracks end."""

import numpy as np
import pytest

from support.scenes import add_rig, fcurves, key, notes, points
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.sampling import compact, samples

pytestmark = pytest.mark.usefixtures("scene")
MODES = {
    "QUATERNION": ("rotation_quaternion", 4),
    "XYZ": ("rotation_euler", 3),
    "AXIS_ANGLE": ("rotation_axis_angle", 4),
}


def mixed_rig():
    """Bones in all modes, on frames of their own, with equal keys, cuts, cycles and settings."""
    rng = np.random.default_rng(3)
    rig = add_rig(*"ABCDEFGHI")
    for bone, mode in zip(rig.pose.bones, [*MODES] * 3, strict=True):
        bone.rotation_mode = mode
        for name, width in (("location", 3), MODES[mode]):
            frames = np.sort(rng.choice(40, rng.integers(1, 7), replace=False)).tolist()
            values = rng.uniform(-1, 1, (len(frames), width))
            values[1:3] = values[1:2]
            key(bone, name, dict(zip(frames, values, strict=True)))
            tuning = dict(zip(("bias", "ease_to"), rng.random(2).tolist(), strict=True))
            api.set_key(rig, bone.path_from_id(name), frames[-1], **tuning)
    for curve in fcurves(rig):
        if curve.group.name in "BF":
            curve.modifiers.new("CYCLES")
        if curve.group.name in "AFG":
            curve.keyframe_points[0].interpolation = "CONSTANT"
    return rig


def keys_of(rig, bone):
    curves = [curve for curve in fcurves(rig) if curve.group.name == bone.name]
    return np.vstack([points(rig, curve.data_path, curve.array_index) for curve in curves])


@pytest.mark.parametrize("batch_keys", [300, 10**6])
@pytest.mark.parametrize(
    "options", [{}, {"ends": "loop", "frame_range": (-50, 90)}, {"output": "compact"}]
)
def test_a_bone_is_baked_the_same_with_the_others(options, batch_keys, monkeypatch):
    monkeypatch.setattr(samples, "_BATCH_KEYS", batch_keys)
    rig = mixed_rig()
    warnings = api.bake([rig], **options).warnings
    assert "drifts" in notes(warnings)
    together = {bone: keys_of(rig, bone) for bone in rig.pose.bones}
    monkeypatch.setattr(samples, "_BATCH_KEYS", 0)
    alone = []
    for bone, keys in together.items():
        api.discard([rig])
        for other in rig.pose.bones:
            compat.select(other, other == bone)
        alone += api.bake([rig], only_selected_bones=True, **options).warnings
        assert keys_of(rig, bone) == pytest.approx(keys, abs=1e-6)
    assert alone == warnings


def test_tracks_with_too_many_keys_to_fit_together_are_fitted_one_by_one(monkeypatch):
    rig = add_rig(*"ABCD")
    for size, bone in enumerate(rig.pose.bones, 1):
        key(bone, "location", {1: (0, 0, 0), 30: (size, 1, 0), 60: (0, 3, size)})
        api.set_key(rig, bone.path_from_id("location"), 30, ease_to=0.5, ease_from=0.5)
    api.bake([rig], output="compact")
    together = {bone: keys_of(rig, bone) for bone in rig.pose.bones}
    api.discard([rig])
    monkeypatch.setattr(compact, "MAX_ADDED", 2 * max(map(len, together.values())) // 3)
    api.bake([rig], output="compact")
    for bone, keys in together.items():
        assert keys_of(rig, bone) == pytest.approx(keys, abs=1e-6)
