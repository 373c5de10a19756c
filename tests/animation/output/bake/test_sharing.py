"""Shared and slotted actions, the NLA, and linked data."""

import bpy
import numpy as np
import pytest

from support.scenes import (
    WALK,
    action_of,
    add_object,
    add_rig,
    add_walker,
    degrees_between,
    key,
    notes,
    played,
    played_rotations,
    reopen,
)
from support.snapshots import action_snapshot, fields, file_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat, nla
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = np.arange(1, 31)
SPLINE = VectorSpline(list(WALK), list(WALK.values()))
TENSE = VectorSpline(list(WALK), list(WALK.values()), tension=[0, 1, 0, 0])


def plays(obj, spline):
    return played(obj, "location", FRAMES) == pytest.approx(spline(FRAMES), abs=1e-5)


def share(obj, name="Other"):
    other = add_object(name)
    compat.hold(other.animation_data_create(), compat.assigned_slot(obj))
    return other


def add_slot(obj):
    """Another object that is animated by a second slot of this one's action."""
    other = add_object("Other")
    compat.hold(other.animation_data_create(), compat.new_slot(action_of(obj), other))
    return key(other, "location", {frame: -np.array(value) for frame, value in WALK.items()})


def test_only_the_baked_user_of_a_shared_action_changes():
    obj = add_walker()
    other = share(obj)
    before = played(other, "location", FRAMES)
    api.bake([obj])
    assert plays(obj, SPLINE)
    assert (played(other, "location", FRAMES) == before).all()
    api.bake([other])
    assert action_of(other) == action_of(obj)
    api.bake([obj], position="linear")
    assert plays(other, SPLINE)
    api.bake([obj, other], step=0.5)
    assert action_of(other) == action_of(obj)
    assert len(bpy.data.actions) == 2


def test_all_who_share_a_bake_see_a_changed_setting():
    obj = add_walker()
    other = share(obj)
    api.bake([obj, other])
    api.set_key(obj, "location", 10, tension=1)
    assert plays(obj, TENSE) and plays(other, TENSE)


def test_users_of_one_action_with_different_euler_orders_each_hit_their_keys():
    obj = key(add_object(), "rotation_euler", {1: (0, 0, 0), 11: (1, 0.5, 2)})
    other = share(obj)
    other.rotation_mode = "ZYX"
    ends = [played_rotations(each, [1, 11]) for each in (obj, other)]
    for _ in range(2):
        api.bake([obj, other])
    assert len(bpy.data.actions) == 3
    for each, (start, end) in zip((obj, other), ends, strict=True):
        assert degrees_between(played_rotations(each, [6, 11]), [start + end, end]).max() < 1e-3


if compat.HAS_SLOTS:

    @pytest.mark.parametrize("together", [False, True])
    def test_two_slots_bake_into_one_action(together):
        obj = add_walker()
        other = add_slot(obj)
        api.set_key(other, "location", 10, tension=1)
        if not together:
            before = played(other, "location", FRAMES)
            api.bake([obj])
            assert (played(other, "location", FRAMES) == before).all()
        api.bake([other, obj] if together else [other])
        assert action_of(obj) == action_of(other) != bpy.data.actions["CubeAction"]
        assert plays(obj, SPLINE) and plays(other, lambda frames: -TENSE(frames))
        api.discard([obj])
        assert plays(other, lambda frames: -TENSE(frames))
        api.edit_keys([other])
        assert other.animation_data.action_slot.name_display == "Other"

    def test_a_finalised_slot_is_not_overwritten():
        obj = add_walker()
        other = add_slot(obj)
        api.bake([obj, other])
        api.finalise([obj])
        api.bake([other], position="linear")
        api.discard([other])
        assert plays(obj, SPLINE)

    def test_an_action_without_a_slot_is_explained():
        obj = add_walker()
        obj.animation_data.action_slot = None
        with pytest.raises(ValueError, match=r"Cube: .* no slot assigned"):
            api.bake([obj])


def push_down(obj, start=50, scale=2):
    channels, animation = compat.assigned_slot(obj), obj.animation_data
    track = animation.nla_tracks.new()
    strip = track.strips.new("Strip", start, channels.action)
    compat.hold(strip, channels)
    strip.scale, strip.use_sync_length = scale, True
    animation.action = None
    return strip


@pytest.mark.parametrize("options", [{}, {"frame_range": (1, 20)}])
def test_a_tweaked_strip_is_baked_and_keeps_its_timing(options):
    obj = add_walker()
    strip = push_down(obj)
    obj.animation_data.use_tweak_mode = True
    before = fields(strip, skip=("name", "strip_time", "influence", "last_slot_identifier"))
    for _ in range(2):
        api.bake([obj], **options)
    assert strip.action.name == "CubeAction.baked"
    assert obj.animation_data.use_tweak_mode
    assert {name: getattr(strip, name) for name in before if "slot" not in name} == {
        name: value for name, value in before.items() if "slot" not in name
    }
    assert nla.action_frame(obj, 68) == pytest.approx(10)
    api.set_key(obj, "location", 10, tension=1)
    frames = FRAMES[:20]
    assert played(obj, "location", 48 + 2 * frames) == pytest.approx(TENSE(frames), abs=1e-4)
    api.edit_keys([obj])
    assert strip.action.name == "CubeAction"
    assert len(bpy.data.actions) == 2


def test_only_the_tweaked_one_of_two_strips_changes():
    obj = add_walker()
    channels = compat.assigned_slot(obj)
    first = push_down(obj)
    compat.hold(obj.animation_data, channels)
    second = push_down(obj, start=200)
    first.select = False
    obj.animation_data.use_tweak_mode = True
    api.bake([obj])
    assert (first.action.name, second.action.name) == ("CubeAction", "CubeAction.baked")


@pytest.mark.parametrize("slots", [1, 2] if compat.HAS_SLOTS else [1])
def test_a_bake_in_a_strip_of_the_same_object_is_not_overwritten(slots):
    obj = add_walker()
    api.bake([obj, add_slot(obj)] if slots == 2 else [obj])
    baked = compat.assigned_slot(obj)
    push_down(obj)
    compat.hold(obj.animation_data, baked)
    api.bake([obj], step=4)
    assert len(baked.fcurves[0].keyframe_points) == 30


def test_an_angle_that_a_lower_strip_animates_keeps_its_motion():
    obj = key(add_object(), "rotation_euler", {1: 0, 30: 1.2}, index=1)
    push_down(obj, start=1, scale=1)
    compat.new_action(obj, "Upper")
    for index in (0, 2):
        key(obj, "rotation_euler", {1: 0, 15: 0.8, 30: 0.3}, index)
    before = played(obj, "rotation_euler", FRAMES)[:, 1]
    assert "left to an NLA strip" in notes(api.bake([obj]).warnings)
    assert played(obj, "rotation_euler", FRAMES)[:, 1] == pytest.approx(before)


def test_a_tweaked_strip_keeps_the_angle_that_it_gained():
    obj = add_object()
    for index in (0, 2):
        key(obj, "rotation_euler", {1: 0, 15: 0.8, 30: 0.3}, index)
    push_down(obj)
    obj.animation_data.use_tweak_mode = True
    for _ in range(2):
        assert not api.bake([obj]).warnings
        assert compat.assigned_slot(obj).find("rotation_euler", 1) is not None


def test_pushed_down_strips_get_a_pointer_to_bake_all_clips():
    obj = add_walker()
    push_down(obj)
    with pytest.raises(ValueError, match=r"Cube: .*Bake All Clips"):
        api.bake([obj])


def test_blending_and_influence_are_kept():
    obj = add_walker()
    animation = obj.animation_data
    animation.action_blend_type, animation.action_influence = "COMBINE", 0.5
    api.bake([obj])
    assert (animation.action_blend_type, animation.action_influence) == ("COMBINE", 0.5)
    api.edit_keys([obj])
    assert (animation.action_blend_type, animation.action_influence) == ("COMBINE", 0.5)


@pytest.mark.parametrize("name", ['a"].b\\', "🦴 é", '["x"]', "location"])
def test_odd_bone_names(name):
    rig = add_rig(name, "Other")
    for bone in rig.pose.bones:
        key(bone, "location", WALK)
        compat.select(bone, bone.name == name)
    path = rig.pose.bones[name].path_from_id("location")
    api.set_key(rig, path, 10, tension=1)
    assert api.bake([rig], only_selected_bones=True).baked[0].tracks == (path,)
    assert played(rig, path, FRAMES) == pytest.approx(TENSE(FRAMES), abs=1e-5)


def link_walker(folder, baked=False):
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=1)
    if baked:
        api.bake([obj], position="linear")
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "library.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(folder / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Cube"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    return wanted.objects[0]


def override(linked, editable=True):
    context = bpy.context
    return linked.override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=editable
    )


@pytest.mark.parametrize("baked", [False, True])
def test_an_override_bakes_to_a_local_action_that_lasts(baked, tmp_path):
    obj = override(link_walker(tmp_path, baked))
    for _ in range(2):
        api.bake([obj])
    assert action_of(obj).library is None
    reopen(tmp_path / "shot.blend")
    obj = bpy.data.objects["Cube", None]
    assert plays(obj, TENSE)
    api.edit_keys([obj])
    assert action_of(obj).library is not None


@pytest.mark.parametrize("state", ["source", "baked here", "baked there"])
def test_a_linked_source_is_tuned_only_through_a_local_copy(state, tmp_path):
    obj = override(link_walker(tmp_path, baked=state == "baked there"))
    if state == "baked here":
        api.bake([obj])
    before = file_snapshot()
    with pytest.raises(ValueError, match=r"Cube, location, frame 10: .*linked.*local copy"):
        api.set_key(obj, "location", 10, tension=0)
    with pytest.raises(ValueError, match="linked"):
        api.set_options(obj, step=2)
    assert file_snapshot() == before
    api.make_source_local([obj])
    api.set_key(obj, "location", 20, bias=0.5)
    reopen(tmp_path / "shot.blend")
    obj = bpy.data.objects["Cube", None]
    assert api.get_key(obj, "location", 10).tension == 1
    assert api.get_key(obj, "location", 20).bias == 0.5


def test_a_linked_object_is_refused_and_so_is_the_whole_bake(tmp_path):
    linked = link_walker(tmp_path)
    local = add_walker("Local")
    before = file_snapshot()
    with pytest.raises(ValueError, match="Cube cannot be baked: it is linked"):
        api.bake([local, linked])
    assert file_snapshot() == before


def test_an_override_that_is_not_editable_is_refused(tmp_path):
    obj = override(link_walker(tmp_path), editable=False)
    obj.override_library.is_system_override = True
    with pytest.raises(ValueError, match="not editable"):
        api.bake([obj])


def test_linked_data_under_a_local_object_is_left_out(tmp_path):
    camera = key(bpy.data.cameras.new("Lens"), "lens", {1: 20, 10: 80})
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {camera})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.cameras = ["Lens"]
    obj = key(add_object(data=wanted.cameras[0]), "location", WALK)
    before = action_snapshot(action_of(obj.data))
    assert "Lens: it is linked" in notes(api.bake([obj]).left_out)
    assert action_snapshot(action_of(obj.data)) == before
    assert plays(obj, SPLINE)
