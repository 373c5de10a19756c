"""A click on a warning, and on its cure."""

import bpy
import pytest

from support.editors import editor
from support.scenes import add_object, add_rig, add_walker, fcurves, key, played, reopen
from support.sidebar import Sidebar
from support.strips import tweak
from tcb_splines import api
from tcb_splines.animation.blender import compat

pytestmark = pytest.mark.usefixtures("scene")
HOLD = {1: 0, 10: 1, 20: 1, 30: 3}


def shown():
    """What can be read without opening anything."""
    bpy.context.view_layer.update()
    with editor("VIEW_3D"):
        return Sidebar(opened=False).text


def test_forty_bones_are_one_line_and_clicks_go_through_them(scene):
    rig = add_rig(*(f"Bone {number}" for number in range(40)))
    for number, bone in enumerate(rig.pose.bones):
        key(bone, "scale", {1: 1, 9: 2}, index=0)
        key(bone, "location", {frame + number: x for frame, x in HOLD.items()}, index=0)
    api.bake(rig)
    scene.tcb.tracks = "SCALE"
    assert "Drifts between equal keys 40 bones Turn On Flat Holds" in shown()
    for number in range(2):
        bpy.ops.tcb.show_warning(group=0)
        bone = rig.pose.bones[f"Bone {number}"]
        assert (rig.mode, scene.frame_current, scene.tcb.tracks) == ("POSE", 10 + number, "ALL")
        assert list(filter(compat.is_selected, rig.pose.bones)) == [bone]
        assert [f.data_path for f in fcurves(rig) if f.select] == [bone.path_from_id("location")]
        assert scene.tcb.listed_track == f"Location ({bone.name})"
    bpy.ops.tcb.cure_warning(group=0)
    assert "Drifts" not in shown()
    assert played(rig.pose.bones[39], "location", [52])[0, 0] == 1


def test_a_cure_changes_only_the_object_that_needs_it():
    lamp = add_object("Lamp", bpy.data.lights.new("Light", "POINT"))
    key(lamp.data, "energy", HOLD)
    walker = add_walker()
    api.bake([lamp, walker])
    assert "Light, Energy, frame 10" in shown()
    bpy.ops.tcb.cure_warning(group=0)
    assert api.get_options(lamp.data).flat_holds and not api.get_options(walker).flat_holds


def test_the_frame_is_the_scenes_also_after_a_renaming(scene):
    obj = key(add_object(), "location", HOLD, index=0)
    tweak(obj, 101)
    api.bake(obj)
    obj.name = "Renamed"
    shown()
    bpy.ops.tcb.show_warning(group=0)
    assert scene.frame_current == 110
    with pytest.raises(RuntimeError, match="That warning is gone"):
        bpy.ops.tcb.show_warning(group=1)


def test_a_dismissed_warning_stays_away_until_its_keys_change(tmp_path):
    rig = add_rig("Arm")
    key(rig.pose.bones["Arm"], "location", HOLD, index=0)
    api.bake(rig)
    before = played(rig.pose.bones["Arm"], "location", range(31))
    shown()
    bpy.ops.tcb.dismiss_warning(group=0)
    assert "Drifts" not in shown()
    assert (played(rig.pose.bones["Arm"], "location", range(31)) == before).all()
    reopen(tmp_path / "dismissed.blend")
    rig = bpy.data.objects["Rig"]
    api.edit_keys(rig)
    rig.data.bones["Arm"].name = "Leg"
    assert not api.bake(rig).warnings
    api.edit_keys(rig)
    key(rig.pose.bones["Leg"], "location", {30: 5}, index=0)
    report = api.bake(rig)
    assert report.warnings
    with pytest.raises(api.TCBError, match="must be a list"):
        api.dismiss(rig, "drifts")
    api.dismiss(rig, report.warnings)
    assert not api.bake(rig).warnings
