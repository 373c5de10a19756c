"""A fit of all clips, and one that takes its clip's name."""

import bpy
import numpy as np
import pytest

from support import scenes, snapshots, strips
from support.dense_motion import waves
from support.dense_scenes import (
    FRAMES,
    add_dancer,
    add_flier,
    joints,
    key_densely,
    swaying,
    turn_densely,
)
from tcb_splines import api
from tcb_splines.animation.bindings import require_binding
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")


def add_character():
    """Run is in a strip, Wave in none, and Walk-loop both in a strip and assigned."""
    rig = add_dancer()
    animation = rig.animation_data
    animation.action.name, animation.action.use_fake_user = "Wave", True
    for seed, name in ((10, "Run"), (20, "Walk-loop")):
        compat.new_action(rig, name)
        for number, bone in enumerate(rig.pose.bones):
            turn_densely(bone, swaying(seed + number))
        if name == "Run":
            key_densely(rig.pose.bones[0], "location", waves(seed, FRAMES))
        track = animation.nla_tracks.new()
        compat.hold(track.strips.new(name, 1, animation.action), compat.assigned_slot(rig))
        track.mute = True
    return rig


def played(rig, name):
    compat.hold(rig.animation_data, compat.slots_in(bpy.data.actions[name])[0])
    rig.pose.bones[0].location = 0, 0, 0
    return joints(rig)


def key_count(name):
    return sum(len(c.keyframe_points) for c in compat.slots_in(bpy.data.actions[name])[0].fcurves)


def exported(rig, tmp_path):
    return sorted(api.export_clips(tmp_path / "clips.glb", rig).clips)


@pytest.mark.parametrize("state", ["keys", "live", "baked"])
def test_all_clips_take_their_names_and_the_captures_are_kept_but_not_exported(state, tmp_path):
    rig, names = add_character(), ["Run", "Walk-loop", "Wave"]
    if state != "keys":
        getattr(api, state.removesuffix("d"))(rig)
    report = api.fit(rig, distance=0.01, clips="all", take_name=True)
    assert sorted(fitted.action for fitted in report.fitted) == names and not report.warnings
    assert scenes.action_of(rig).name == "Walk-loop" and not any(rig.pose.bones[0].location)

    scenes.reopen(tmp_path / "fitted.blend")
    rig = bpy.data.objects[report.fitted[0].owner]
    assert exported(rig, tmp_path) == names
    for name in names:
        assert key_count(name) < key_count(f"{name}.source") / 2
        moves = np.linalg.norm(played(rig, name) - played(rig, f"{name}.source"), axis=-1)
        assert 0.001 < moves.max() <= 0.01


def test_one_clip_takes_its_name_also_in_its_strip(tmp_path):
    rig = add_character()
    (fitted,) = api.fit(rig, take_name=True).fitted
    assert (fitted.dense, fitted.action) == ("Walk-loop.source", "Walk-loop")
    assert exported(rig, tmp_path) == ["Run", "Walk-loop", "Wave"]
    assert key_count("Walk-loop") < 300 < key_count("Run")


def test_clips_that_are_only_in_strips_are_fitted_there():
    rig = add_character()
    rig.animation_data.action = None
    rig.animation_data.nla_tracks[0].mute = False
    before = joints(rig)
    with pytest.raises(api.TCBError, match='clips="all"'):
        api.fit(rig)
    api.fit(rig, distance=0.01, clips="all")
    tracks = rig.animation_data.nla_tracks
    assert [track.strips[0].action.name for track in tracks] == ["Run.fit", "Walk-loop.fit"]
    assert rig.animation_data.action is None and [track.mute for track in tracks] == [False, True]
    assert 0.001 < np.linalg.norm(joints(rig) - before, axis=-1).max() <= 0.01


@pytest.mark.skipif(not compat.HAS_SLOTS, reason="an action has one slot")
def test_the_rest_of_an_action_stays_with_its_name(tmp_path):
    cube, other = add_flier(), scenes.add_object("Other")
    compat.hold(other.animation_data_create(), compat.new_slot(scenes.action_of(cube), other))
    key_densely(other, "location", waves(5, FRAMES))
    api.fit(cube, distance=0.01, take_name=True)
    assert exported([cube, other], tmp_path) == ["CubeDense"]
    np.testing.assert_allclose(
        scenes.played(other, "location", FRAMES), waves(5, FRAMES), atol=1e-6
    )

    before = scenes.played(cube, "rotation_euler", FRAMES)
    api.fit(other, distance=0.01, take_name=True)
    assert exported([cube, other], tmp_path) == ["CubeDense"]
    assert require_binding(cube).is_live and require_binding(other).is_live
    np.testing.assert_allclose(scenes.played(cube, "rotation_euler", FRAMES), before, atol=1e-6)


@pytest.mark.parametrize("moment", [0.1, 0.3, 0.6, 0.94])
def test_cancelling_between_or_within_clips_changes_nothing(moment):
    rig = add_character()
    before = snapshots.file_snapshot()

    def progress(done):
        if done >= moment:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        api.fit(rig, distance=0.02, clips="all", take_name=True, progress=progress)
    assert snapshots.file_snapshot() == before and len(bpy.data.scenes) == 1


def test_all_clips_are_refused_in_tweak_mode():
    cube = add_flier()
    strips.tweak(cube, 11)
    with pytest.raises(api.TCBError, match="Cube: leave tweak mode"):
        api.fit(cube, clips="all")
