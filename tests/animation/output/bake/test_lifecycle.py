"""The life of a bake: again, edited by hand, copied, orphaned, finalised and discarded."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support.scenes import (
    WALK,
    action_of,
    add_object,
    add_walker,
    fcurve,
    fcurves,
    halves,
    key,
    notes,
    played,
    points,
    reopen,
)
from support.snapshots import action_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.storage import manifests
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = np.arange(1, 31)


def walk(tension=0.0):
    spline = VectorSpline(list(WALK), list(WALK.values()), tension=[0, tension, 0, 0])
    return pytest.approx(spline(FRAMES), abs=1e-5)


def action_names():
    return sorted(bpy.data.actions.keys())


def test_a_bake_leaves_the_source_alone_and_edit_keys_brings_it_back():
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=0.5)
    source, before = action_of(obj), action_snapshot(action_of(obj))
    assert bpy.ops.tcb.bake() == {"FINISHED"}
    assert action_of(obj).name == "CubeAction.baked"
    assert played(obj, "location", FRAMES) == walk(0.5)
    assert api.get_key(obj, "location", 10).tension == 0.5
    assert bpy.ops.tcb.edit_keys() == {"FINISHED"}
    assert action_of(obj) == source
    assert action_snapshot(source) == before


def test_baking_again_from_either_state_reuses_the_action():
    obj = add_walker()
    api.bake([obj], step=0.25)
    baked = action_of(obj)
    api.bake([obj])
    assert len(points(obj, "location")) == 30
    api.edit_keys([obj])
    key(obj, "scale", {1: (1, 1, 1), 11: (2, 2, 2)})
    compat.assigned_slot(obj).fcurves.remove(fcurve(obj, "location", 2))
    api.bake([obj])
    assert (action_of(obj), len(bpy.data.actions)) == (baked, 2)
    assert fcurve(obj, "location", 2) is None
    assert played(obj, "scale", [3]) == pytest.approx(1.2)


def test_a_bake_is_one_undo_step():
    add_walker("A"), add_walker("B")
    bpy.ops.ed.undo_push(message="Keyed")
    bpy.ops.tcb.bake("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    assert action_names() == ["AAction", "BAction"]
    assert action_of(bpy.data.objects["A"]).name == "AAction"
    bpy.ops.ed.redo()
    assert played(bpy.data.objects["B"], "location", FRAMES) == walk()


def test_stored_options_last_and_given_ones_do_not():
    obj = add_walker()
    api.set_options(obj, step=5, frame_range=(1, 21))
    assert len(points(obj, "location")) == 4
    api.bake([obj], step=1)
    assert len(points(obj, "location")) == 21
    api.bake([obj])
    assert points(obj, "location")[:, 0].tolist() == [1, 6, 10, 11, 16, 20, 21]
    api.set_options(obj, frame_range=None)
    assert api.get_options(obj) == api.Options(step=5)


def test_a_changed_setting_plays_at_once_with_the_options_of_the_bake():
    obj = add_walker()
    key(obj, "scale", {1: (1, 1, 1), 11: (1, 1, 1), 21: (2, 2, 2)})
    before = api.bake([obj], step=0.5)
    played(obj, "location", [7])
    # Only a track that is baked again would pick this up.
    source = manifests.mark_of(action_of(obj))["source"]
    compat.slots_in(source)[0].find("scale", 0).keyframe_points[2].co.y = 9
    api.set_key(obj, "location", 10, tension=0.8)
    bpy.context.view_layer.update()
    assert np.array(obj.location) == pytest.approx(walk(0.8).expected[6], abs=1e-5)
    assert points(obj, "location")[:, 0].tolist() == halves(1, 30).tolist()
    assert played(obj, "scale", [21]) == pytest.approx(2)
    assert manifests.report_of(compat.assigned_slot(obj)) == before
    assert len(bpy.data.actions) == 2


def nudge_key(obj):
    fcurve(obj, "location").keyframe_points[5].co.y += 1


def change_interpolation(obj):
    fcurve(obj, "location").keyframe_points[5].interpolation = "BOUNCE"


def add_key(obj):
    key(obj, "location", {45: (1, 1, 1)})


def add_curve(obj):
    key(obj, "scale", {1: (2, 2, 2)})


def remove_curve(obj):
    compat.assigned_slot(obj).fcurves.remove(fcurve(obj, "location", 1))


def add_modifier(obj):
    fcurve(obj, "location").modifiers.new("NOISE")


def mute_group(obj):
    fcurve(obj, "location").group.mute = True


def add_marker(obj):
    action_of(obj).pose_markers.new("Step")


@pytest.mark.parametrize(
    "edit",
    [
        nudge_key,
        change_interpolation,
        add_key,
        add_curve,
        remove_curve,
        add_modifier,
        mute_group,
        add_marker,
    ],
)
@pytest.mark.parametrize("then", ["bake", "set_key", "edit_keys", "discard"])
def test_an_edit_by_hand_is_never_lost(edit, then, tmp_path):
    obj = add_walker()
    api.bake([obj])
    edit(obj)
    edited = action_snapshot(action_of(obj))
    if then == "set_key":
        api.set_key(obj, "location", 10, tension=0.5)
    elif then == "bake":
        assert '"CubeAction.baked" was edited by hand' in notes(api.bake([obj]).warnings)
    else:
        assert "edited by hand" in notes(getattr(api, then)([obj]).notes)
    reopen(tmp_path / "edited.blend")
    obj = bpy.data.objects["Cube"]
    assert not api.bake([obj]).warnings
    assert played(obj, "location", FRAMES) == walk(0.5 if then == "set_key" else 0)
    assert action_names() == ["CubeAction", "CubeAction.baked", "CubeAction.baked.001"]
    kept = action_snapshot(bpy.data.actions["CubeAction.baked"])
    assert (kept["curves"], kept["markers"]) == (edited["curves"], edited["markers"])


def test_an_edit_to_one_track_outlasts_an_update_of_another():
    obj = add_walker()
    key(obj, "scale", {1: (1, 1, 1), 11: (3, 3, 3), 21: (2, 2, 2)})
    api.bake([obj])
    nudge_key(obj)
    api.set_key(obj, "scale", 11, tension=1)
    assert "edited by hand" in notes(api.bake([obj]).warnings)


def test_looking_at_the_baked_keys_is_no_edit():
    obj = add_walker()
    api.bake([obj])
    for curve in fcurves(obj):
        curve.keyframe_points[3].select_control_point = False
        curve.hide = curve.select = True
        curve.update()
    assert not api.bake([obj]).warnings
    assert len(bpy.data.actions) == 2


@pytest.mark.parametrize("name", [None, "Take 1"])
def test_a_backup_of_the_result_is_not_overwritten(name):
    obj = add_walker()
    api.bake([obj])
    backup = action_of(obj).copy() if name is None else action_of(obj)
    backup.name, backup.use_fake_user = name or backup.name, True
    before = action_snapshot(backup)
    api.edit_keys([obj])
    api.bake([obj], step=3)
    assert action_snapshot(backup) == before


def test_the_result_follows_a_renamed_source():
    obj = add_walker()
    source = action_of(obj)
    api.bake([obj])
    source.name = "Walk"
    api.bake([obj])
    assert action_names() == ["Walk", "Walk.baked"]


def test_the_longest_name_still_ends_in_baked():
    obj = add_walker()
    action_of(obj).name = "é" * 200
    for _ in range(2):
        api.bake([obj])
        assert action_of(obj).name.endswith("é.baked")
        api.edit_keys([obj])
    assert len(bpy.data.actions) == 2


def test_an_action_that_merely_has_the_name_is_not_overwritten():
    obj = add_walker()
    stranger = bpy.data.actions.new("CubeAction.baked")
    api.bake([obj])
    assert action_of(obj) != stranger
    assert not any(each.fcurves for each in compat.slots_in(stranger))


def test_a_duplicated_source_gets_a_result_of_its_own():
    obj, other = add_walker(), add_object("Other")
    source = action_of(obj)
    api.bake([obj])
    compat.hold(other.animation_data_create(), compat.slots_in(source.copy())[0])
    api.set_key(other, "location", 10, tension=1)
    api.bake([other])
    assert played(obj, "location", FRAMES) == walk()
    assert played(other, "location", FRAMES) == walk(1)


@pytest.mark.parametrize("linked", [False, True])
def test_a_duplicated_object_bakes_without_touching_the_original(linked, tmp_path):
    obj = add_walker()
    api.bake([obj])
    bpy.ops.object.duplicate(linked=linked)
    twin = bpy.context.active_object
    # Blender 4.3 counts a user too many on the copy, until the file is read again.
    names = obj.name, twin.name
    reopen(tmp_path / "twins.blend")
    obj, twin = (bpy.data.objects[name] for name in names)
    before = action_snapshot(action_of(obj))
    for _ in range(2):
        api.edit_keys([twin])
        api.bake([twin], position="linear")
    assert action_snapshot(action_of(obj)) == before
    assert played(twin, "location", [15])[0] == pytest.approx((2.5, 2.5, 0.5))
    assert len(bpy.data.actions) == (3 if linked else 4)


def test_a_deleted_source_is_named_and_the_bake_can_be_finalised():
    obj = add_walker()
    api.bake([obj])
    bpy.data.actions.remove(bpy.data.actions["CubeAction"])
    for call in (api.bake, api.edit_keys, api.discard):
        with pytest.raises(ValueError, match=r'Cube: the source of "CubeAction.baked" is gone'):
            call([obj])
    api.finalise([obj])
    assert played(obj, "location", FRAMES) == walk()
    api.bake([obj])
    assert action_of(obj).name == "CubeAction.baked.baked"


def test_a_finalised_bake_is_an_ordinary_action_and_its_source_stays(tmp_path):
    obj = add_walker()
    api.bake([obj])
    assert bpy.ops.tcb.finalise() == {"FINISHED"}
    reopen(tmp_path / "final.blend")
    obj = bpy.data.objects["Cube"]
    assert not action_of(obj).keys()
    assert not api.edit_keys([obj]).owners
    assert played(obj, "location", FRAMES) == walk()
    assert action_names() == ["CubeAction", "CubeAction.baked"]


def test_finalising_one_object_leaves_another_its_source():
    obj = add_walker()
    api.bake([obj])
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.active_object
    api.finalise([twin])
    assert api.edit_keys([obj, twin]).owners == [obj]
    assert played(twin, "location", FRAMES) == walk()


@pytest.mark.parametrize("editing", [False, True])
def test_a_discarded_bake_leaves_nothing(editing):
    obj = add_walker()
    api.bake([obj])
    if editing:
        api.edit_keys([obj])
    assert api.discard([obj]).owners == [obj]
    assert action_names() == [action_of(obj).name] == ["CubeAction"]


def test_discarding_spares_a_result_with_a_fake_user():
    obj = add_walker()
    api.bake([obj])
    action_of(obj).use_fake_user = True
    assert "is kept" in notes(api.discard([obj]).notes)
    assert action_names() == ["CubeAction", "CubeAction.baked"]


def test_groups_and_custom_properties_follow_the_source():
    obj = add_walker()
    source = action_of(obj)
    source["take"], source["steps"] = 1, [1]
    api.bake([obj])
    api.edit_keys([obj])
    source["take"], source["note"] = 2, "final"
    source["steps"] = list(range(99))
    fcurve(obj, "location").group.name = "Travel"
    api.bake([obj])
    assert list(action_of(obj)["steps"]) == list(range(99))
    assert (action_of(obj)["take"], action_of(obj)["note"]) == (2, "final")
    assert compat.assigned_slot(obj).groups.keys() == ["Travel"]


def test_an_evaluated_object_stands_for_its_original():
    obj = add_walker()
    api.set_key(
        obj.evaluated_get(bpy.context.evaluated_depsgraph_get()), "location", 10, -1, tension=1
    )
    api.bake(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    assert played(obj, "location", FRAMES) == walk(1)


def test_discarding_spares_a_result_that_another_object_plays():
    obj = add_walker()
    api.bake([obj])
    bpy.ops.object.duplicate(linked=True)
    api.discard([bpy.context.active_object])
    assert played(obj, "location", FRAMES) == walk()


def test_a_bake_passes_through_a_blender_without_the_add_on(tmp_path):
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=0.5)
    source = action_snapshot(action_of(obj))
    api.bake([obj])
    reopen(tmp_path / "shot.blend")
    tcb_splines.unregister()
    for _ in range(2):
        bpy.data.orphans_purge(do_recursive=True)
        reopen(tmp_path / "shot.blend")
        assert played(bpy.data.objects["Cube"], "location", FRAMES) == walk(0.5)
    tcb_splines.register()
    obj = bpy.data.objects["Cube"]
    assert not api.bake([obj]).warnings
    api.edit_keys([obj])
    assert action_snapshot(action_of(obj)) == source
    assert action_names() == ["CubeAction", "CubeAction.baked"]


def test_disabling_leaves_no_handler_behind():
    tcb_splines.unregister()
    lists = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    handlers = [handler for each in lists if isinstance(each, list) for handler in each]
    assert not [each for each in handlers if each.__module__.startswith("tcb_splines")]
    assert not hasattr(bpy.types, "TCB_OT_bake")
    tcb_splines.register()
    tcb_splines.register()
    add_walker()
    assert bpy.ops.tcb.bake() == {"FINISHED"}
