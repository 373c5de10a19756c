"""Names that change while a bake is assigned, when Blender does not see the source."""

import bpy
import numpy as np
import pytest

from support.scenes import WALK, add_rig, fcurve, fcurves, key, played, reopen
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = np.arange(1, 31)


def walk(tension):
    spline = VectorSpline(list(WALK), list(WALK.values()), tension=[0, tension, 0, 0])
    return pytest.approx(spline(FRAMES), abs=1e-5)


def limping_rig():
    """Two bones whose locations are tuned apart and whose scales are the same."""
    rig = add_rig("foot.L", "foot.R")
    for bone in rig.pose.bones:
        key(key(bone, "location", WALK), "scale", {1: (1, 1, 1), 9: (1, 1, 1)})
    api.set_key(rig, 'pose.bones["foot.L"].location', 10, tension=0.5)
    return rig


def location(rig, name):
    return played(rig, rig.pose.bones[name].path_from_id("location"), FRAMES)


def flip_names(rig):
    bones = rig.data.bones
    bones["foot.L"].name = "swap"
    bones["foot.R"].name = "foot.L"
    bones["swap"].name = "foot.R"


@pytest.mark.parametrize("then", ["bake", "edit_keys", "set_key", "save"])
@pytest.mark.parametrize("name", ["foot.R", 'a"].b\\'])
def test_a_renamed_bone_keeps_its_keys_and_settings(then, name, tmp_path):
    rig = limping_rig()
    api.bake([rig])
    if name == "foot.R":
        flip_names(rig)
    else:
        rig.data.bones["foot.L"].name = name
    path = rig.pose.bones[name].path_from_id("location")
    if then == "save":
        reopen(tmp_path / "renamed.blend")
        rig = bpy.data.objects["Rig"]
    elif then == "set_key":
        api.set_key(rig, path, 10, bias=0)
    else:
        getattr(api, then)([rig])
    report = api.bake([rig])
    assert not report.warnings and not report.left_out
    assert location(rig, name) == walk(0.5)
    assert fcurve(rig, path).group.name == name
    assert len(bpy.data.actions) == 2


@pytest.mark.parametrize("elsewhere", ["strip", "twin", "second bake"])
def test_a_swap_that_the_source_has_already_seen_is_not_undone(elsewhere):
    rig = limping_rig()
    source = compat.assigned_slot(rig)
    if elsewhere == "strip":
        track = rig.animation_data.nla_tracks.new()
        compat.hold(track.strips.new("Stash", 1, source.action), source)
        track.mute = True
    else:
        twin = rig.copy()
        bpy.context.scene.collection.objects.link(twin)
        if elsewhere == "second bake":
            api.bake([twin], step=0.5)
    api.bake([rig])
    flip_names(rig)
    api.edit_keys(bpy.data.objects)
    api.bake([rig])
    assert location(rig, "foot.R") == walk(0.5)
    assert location(rig, "foot.L") == walk(0)


def test_a_bone_whose_baked_curves_were_deleted_is_not_taken_for_a_renamed_one():
    rig = limping_rig()
    api.bake([rig])
    for address in [(c.data_path, c.array_index) for c in fcurves(rig) if ".L" in c.data_path]:
        compat.assigned_slot(rig).fcurves.remove(fcurve(rig, *address))
    rig.data.bones["foot.R"].name = "hand"
    assert len(api.bake([rig]).baked[0].tracks) == 4
    assert location(rig, "foot.L") == walk(0.5)
    assert location(rig, "hand") == walk(0)


def test_a_bone_is_followed_though_all_its_baked_curves_were_edited():
    rig = limping_rig()
    api.bake([rig])
    for curve in fcurves(rig):
        curve.keyframe_points[3].co.y += 1
    rig.data.bones["foot.L"].name = "paw"
    assert not api.bake([rig]).left_out
    assert location(rig, "paw") == walk(0.5)
