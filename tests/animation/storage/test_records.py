"""Settings belong to their key, wherever Blender's own tools take it."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import editors
from support.scenes import (
    WALK,
    action_of,
    add_object,
    add_rig,
    add_walker,
    fcurve,
    fcurves,
    key,
    notes,
    points,
    reopen,
)
from tcb_splines import api
from tcb_splines.animation.storage import record_table, records
from tcb_splines.api import KeySettings

pytestmark = pytest.mark.usefixtures("scene")
SETTINGS = {"tension": 0.3, "continuity": -1.0, "bias": 0.7, "ease_to": 0.1, "ease_from": 1.0}
EASING = {"back": 1.702, "period": 4.1001, "amplitude": 0.8}
TUNED = KeySettings(**SETTINGS)


def tuned_walker(name="Cube"):
    obj = add_walker(name)
    api.set_key(obj, "location", 10, **SETTINGS)
    return obj


def tuning(obj, path="location"):
    """The frames of the tuned keys, with their settings, which all three channels must share."""
    found = {}
    for frame in points(obj, path)[:, 0].tolist():
        (settings,) = {api.get_key(obj, path, frame, index) for index in range(3)}
        if settings != KeySettings():
            found[frame] = settings
    return found


def restart_blender():
    """Drops what the add-on keeps in memory, so that only the file can answer."""
    tcb_splines.unregister()
    tcb_splines.register()


def test_only_the_settings_given_change():
    obj = tuned_walker()
    api.set_key(obj, "location", 10, index=2, tension=-0.25)
    assert api.get_key(obj, "location", 10, 2) == KeySettings(**SETTINGS | {"tension": -0.25})
    assert api.get_key(obj, "location", 10, 1) == TUNED
    assert api.get_key(obj, "location", 20) == KeySettings()


@pytest.mark.parametrize("enabled", [True, False])
def test_settings_follow_a_key_that_is_moved_past_another(enabled):
    obj = tuned_walker()
    if not enabled:
        tcb_splines.unregister()
    editors.move(obj, [10], by=15)
    assert tuning(obj) == {25: TUNED}


def test_settings_follow_keys_that_are_scaled():
    obj = tuned_walker()
    editors.scale(obj, WALK, about=0, factor=2)
    assert tuning(obj) == {20: TUNED}


def test_settings_follow_keys_that_are_mirrored():
    obj = tuned_walker()
    editors.select_keys(obj, WALK)
    bpy.context.scene.frame_set(20)
    with editors.editor("DOPESHEET"):
        bpy.ops.action.mirror(type="CFRA")
    assert tuning(obj) == {30: TUNED}


def test_a_duplicate_has_the_settings_and_is_tuned_apart():
    obj = tuned_walker()
    editors.duplicate(obj, [10], by=5)
    assert tuning(obj) == {10: TUNED, 15: TUNED}
    api.set_key(obj, "location", 15, bias=0)
    assert tuning(obj) == {10: TUNED, 15: KeySettings(**SETTINGS | {"bias": 0})}


def test_settings_survive_a_new_pose_but_not_a_new_key():
    obj = tuned_walker()
    key(obj, "location", {10: (7, 7, 7), 12: (1, 1, 1)})
    assert tuning(obj) == {10: TUNED}
    editors.delete(obj, [10])
    key(obj, "location", {10: (7, 7, 7)})
    assert tuning(obj) == {}


def test_settings_are_pasted_with_their_key():
    obj = tuned_walker()
    editors.copy(obj, [10])
    api.set_key(obj, "location", 10, **dict.fromkeys(SETTINGS, 0))
    editors.paste(obj, 40)
    assert tuning(obj) == {40: TUNED}


@pytest.mark.parametrize("enabled", [True, False])
def test_settings_are_pasted_into_another_action(enabled, tmp_path):
    tuned_walker(), add_walker("Other")
    if not enabled:
        tcb_splines.unregister()
    editors.copy(bpy.data.objects["Cube"], [10])
    editors.paste(bpy.data.objects["Other"], 20)
    reopen(tmp_path / "pasted.blend")
    restart_blender()
    tcb_splines.register()
    assert tuning(bpy.data.objects["Other"]) == {20: TUNED}

    # One save with the add-on, and the first action is no longer needed.
    reopen(tmp_path / "pasted.blend")
    bpy.data.actions.remove(action_of(bpy.data.objects["Cube"]))
    restart_blender()
    assert tuning(bpy.data.objects["Other"]) == {20: TUNED}


def test_settings_are_pasted_into_another_file():
    editors.copy(tuned_walker(), [10])
    restart_blender()
    bpy.ops.wm.read_homefile(use_empty=True)
    other = add_walker()
    editors.paste(other, 5)
    assert tuning(other) == {5: TUNED}


def test_a_pasted_key_whose_record_is_gone_is_named():
    obj, other = tuned_walker(), add_walker("Other")
    tcb_splines.unregister()
    editors.copy(obj, [10])
    editors.paste(other, 5)
    bpy.data.actions.remove(action_of(obj))
    restart_blender()
    assert "Other, location: the settings of the key at frame 5" in notes(
        api.bake([other]).warnings
    )


def test_settings_follow_a_renamed_bone():
    rig = add_rig("Hand")
    key(rig.pose.bones["Hand"], "location", WALK)
    api.set_key(rig, 'pose.bones["Hand"].location', 10, **SETTINGS)
    rig.data.bones["Hand"].name = "Paw"
    assert tuning(rig, 'pose.bones["Paw"].location') == {10: TUNED}


@pytest.mark.parametrize("link", [False, True])
def test_settings_are_appended_and_linked(link, tmp_path):
    tuned_walker()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    restart_blender()
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=link) as (_, wanted):
        wanted.objects = ["Cube"]
    assert tuning(wanted.objects[0]) == {10: TUNED}


def test_settings_follow_undo_and_redo():
    tuned_walker()
    bpy.ops.ed.undo_push(message="Tuned")
    api.set_key(bpy.data.objects["Cube"], "location", 10, tension=1)
    bpy.ops.ed.undo_push(message="Tuned again")
    restart_blender()
    bpy.ops.ed.undo()
    assert tuning(bpy.data.objects["Cube"]) == {10: TUNED}
    bpy.ops.ed.redo()
    assert api.get_key(bpy.data.objects["Cube"], "location", 10).tension == 1


def test_a_save_keeps_only_the_records_in_use(tmp_path):
    obj = tuned_walker()
    for tension in np.linspace(-1, 1, 50):
        api.set_key(obj, "location", 20, tension=tension)
    reopen(tmp_path / "tidy.blend")
    restart_blender()
    obj = bpy.data.objects["Cube"]
    assert tuning(obj) == {10: TUNED, 20: KeySettings(tension=1)}
    assert len(records.table_of(action_of(obj)).tags) == 1 + 2


@pytest.mark.parametrize("kind", ["BACK", "ELASTIC"])
@pytest.mark.parametrize("easing", ["AUTO", "EASE_IN", "EASE_IN_OUT"])
@pytest.mark.parametrize("floats", [(4.1, 0.8, 1.70158), (0, 0, 0), (7.3, 2.5, -3.0)])
def test_a_tag_does_not_show_in_back_or_elastic_easing(kind, easing, floats):
    obj = key(add_object(), "location", {1: 0, 41: 1}, index=0)
    curve = fcurve(obj, "location")
    point = curve.keyframe_points[0]
    point.interpolation, point.easing = kind, easing
    point.period, point.amplitude, point.back = floats
    frames = np.linspace(1, 41, 200)
    before = [curve.evaluate(frame) for frame in frames]
    for tension in np.linspace(-1, 1, 9):
        api.set_key(obj, "location", 1, tension=tension)
        assert api.get_key(obj, "location", 1).tension == tension
        assert [curve.evaluate(frame) for frame in frames] == pytest.approx(before, abs=3e-3)


@pytest.mark.parametrize("names", [["back"], ["period", "amplitude"], list(EASING)])
@pytest.mark.parametrize(
    "values", [dict.fromkeys(EASING, 2.5), EASING, dict.fromkeys(EASING, 0.123456)]
)
@pytest.mark.parametrize("update", [False, True])
def test_settings_survive_an_edit_to_the_easing(names, values, update, tmp_path):
    obj = tuned_walker()
    editors.move(obj, [1], by=-1)
    for curve in fcurves(obj):
        for name in names:
            setattr(curve.keyframe_points[1], name, values[name])
            if update:
                bpy.context.view_layer.update()
    assert tuning(obj) == {10: TUNED}
    reopen(tmp_path / "eased.blend")
    restart_blender()
    assert tuning(bpy.data.objects["Cube"]) == {10: TUNED}


@pytest.mark.parametrize("back", [1.702, 1.7016, 1.70161234, 3])
def test_an_edit_to_the_easing_gives_a_key_no_other_keys_settings(back):
    obj = tuned_walker()
    # With this many records, any twelve bits are some record's.
    many = np.random.default_rng(0).uniform(0, 1, (5000, record_table.WIDTH)) * (
        np.arange(record_table.WIDTH) < 5
    )
    records.store_table(action_of(obj), records.table_of(action_of(obj)).holding(many)[0])
    for curve in fcurves(obj):
        curve.keyframe_points[2].back = back
    assert tuning(obj) == {10: TUNED}
    assert not api.bake(obj).warnings


def test_a_key_that_is_reset_is_as_blender_made_it():
    obj = tuned_walker()
    api.set_key(obj, "location", 10, **dict.fromkeys(SETTINGS, -0.0))
    first, second = fcurve(obj, "location").keyframe_points[:2]
    for name in ("period", "amplitude", "back"):
        assert getattr(second, name) == getattr(first, name)


def test_records_whose_tags_collide_stay_apart():
    # Among 300,000 hashes of 32 bits, about ten pairs are equal.
    wanted = np.random.default_rng(1).uniform(0, 1, (300_000, record_table.WIDTH))
    assert len(np.unique(record_table._hashed(wanted, 0))) < len(wanted)
    table, tags = record_table.Table().holding(wanted)
    assert (table.records[table.rows_of(tags)] == wanted).all()


def test_format_1_is_read_as_the_manual_describes_it():
    obj = key(add_object(), "location", {1: 0, 11: 1}, index=0)
    point, tag = fcurve(obj, "location").keyframe_points[1], 0xABC_DEF_12
    for name, width, shift in [("period", 8, 0), ("amplitude", 12, 8), ("back", 12, 20)]:
        bits = int(np.float32(getattr(point, name)).view(np.uint32))
        bits = bits >> width << width | (tag >> shift) % 2**width
        setattr(point, name, np.uint32(bits).view(np.float32))
    record = [*SETTINGS.values(), 0.0, 0.0, 0.0]
    action = action_of(obj)
    action["tcb_keys"] = {"format": 1, "tags": [0, tag - 2**32], "records": [0.0] * 8 + record}
    action["tcb_options"] = {"format": 1, "style": "3ds", "frame_range": [2, 9], "flat_holds": True}
    assert api.get_key(obj, "location", 11) == TUNED
    assert api.get_options(obj) == api.Options(style="3ds", frame_range=(2, 9), flat_holds=True)
