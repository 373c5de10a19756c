"""Bad input is refused by name, and a bake that fails or is cancelled leaves no trace."""

import itertools
import json
import math
import tracemalloc

import bpy
import pytest

from support.scenes import WALK, action_of, add_object, add_rig, add_walker, fcurve, key, notes
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat, curves, nla
from tcb_splines.animation.output.bake import action_settings, baking
from tcb_splines.animation.sampling import dense, track_keys
from tcb_splines.animation.storage import manifests, stored

pytestmark = pytest.mark.usefixtures("scene")


def refused(call, message):
    # NaN is equal to nothing, but its text is equal to itself.
    before = repr(file_snapshot())
    with pytest.raises(ValueError, match=message):
        call()
    assert repr(file_snapshot()) == before


def test_no_animation():
    obj = add_object()
    refused(lambda: api.bake([obj]), "Cube: it has no animation")
    refused(lambda: api.get_key(obj, "location", 1), "Cube: it has no animation")
    refused(lambda: api.bake([]), "No object")
    refused(lambda: api.bake(["Cube"]), "'Cube' cannot have an action")
    compat.new_action(obj, "Empty")
    refused(lambda: api.bake([obj]), '"Empty" has no keys')


def test_arguments_of_the_wrong_kind():
    obj, gone = add_walker(), add_object("Gone")
    bpy.data.objects.remove(gone)
    refused(lambda: api.bake([obj, gone]), "has been deleted")
    refused(lambda: api.bake(action_of(obj)), "cannot have an action")
    refused(lambda: api.bake(obj, progress=1), "progress must be a function")
    refused(lambda: api.get_key(obj, None, 1), "Cube: the data path must be text")
    refused(lambda: api.import_3ds(None), "path must name a file")
    api.bake(obj)
    bpy.data.actions.remove(action_of(obj)[stored.BAKE]["source"])
    refused(lambda: api.bake(obj), r"the source of .* is gone")


def test_an_object_without_animation_does_not_stop_the_others():
    assert "Prop: it has no" in notes(api.bake([add_object("Prop"), add_walker()]).left_out)


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_key_that_is_not_finite(value):
    good, rig = add_walker(), add_rig("Hand")
    key(rig.pose.bones["Hand"], "location", WALK)
    keys = fcurve(rig, 'pose.bones["Hand"].location', 1).keyframe_points
    co = curves.key_array(keys, "co")
    co[2, 1] = value
    keys.foreach_set("co", co.ravel())
    refused(lambda: api.bake([good, rig]), 'Rig, bone "Hand" location, frame 20: .* not a finite')


def test_a_spline_that_overshoots_the_largest_float():
    obj = key(add_object(), "location", {1: -3.3e38, 5: 3.3e38, 9: 3.3e38}, index=0)
    refused(lambda: api.bake([obj]), "Cube, location, frame 6: .* outgrows")


def test_a_zero_quaternion_or_axis():
    obj = key(add_object(), "rotation_quaternion", {1: (1, 0, 0, 0), 8: (0, 0, 0, 0)})
    refused(lambda: api.bake([obj]), "Cube, rotation_quaternion, frame 8: the quaternion is zero")
    obj = key(add_object("Top"), "rotation_axis_angle", {1: (0, 0, 0, 0), 8: (1, 0, 0, 0)})
    refused(lambda: api.bake([obj]), "Top, rotation_axis_angle, frame 8: the axis is zero")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bias": 0.5, "tension": 1.01}, "tension must be from -1 to 1, not 1.01"),
        ({"ease_to": -0.1}, "ease_to must be from 0 to 1"),
        ({"bias": math.nan}, "bias must be from -1 to 1, not nan"),
        ({"bias": "high"}, "bias must be from -1 to 1, not 'high'"),
        ({"tensoin": 1}, "there is no setting 'tensoin'"),
    ],
)
def test_a_bad_setting(settings, message):
    obj = add_walker()
    refused(
        lambda: api.set_key(obj, "location", 10, **settings), f"Cube, location, frame 10: {message}"
    )


def test_a_key_that_is_not_there():
    obj = add_walker()
    refused(lambda: api.set_key(obj, "location", 12, bias=1), "frame 12: .*nearest: frames 10, 20")
    refused(lambda: api.get_key(obj, "scale", 10), "Cube, scale, frame 10: .* no curve")
    refused(lambda: api.get_key(obj, "location", 10, 5), "no curve for channel 5")
    refused(lambda: api.get_key(obj, "location", "ten"), "the frame must be a finite number")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0.01}, "step must be at least 0.02"),
        ({"step": math.inf}, "step needs a finite number"),
        ({"frame_range": (10, 5)}, "frame_range 10 to 5 is empty"),
        ({"frame_range": 10}, "frame_range needs a first and a last frame"),
        ({"style": "max"}, "style must be one of kb, 3ds, uniform, smooth, not 'max'"),
        ({"tolerance": 0}, "tolerance must be at least"),
        ({"flat_holds": "no"}, "flat_holds must be True or False"),
        ({"stpe": 2}, "no option 'stpe'"),
    ],
)
def test_a_bad_option(options, message):
    obj = add_walker()
    refused(lambda: api.bake([obj], **options), message)
    refused(lambda: api.set_options(obj, **options), message)


def test_too_many_keys_over_several_objects():
    crowd = [key(add_object(), "location", {0: (0, 0, 0), 50_000: (1, 1, 1)}) for _ in range(3)]
    refused(lambda: api.bake(crowd, step=0.02), "location: .* about 22,500,009 keys")


def test_a_long_hold_costs_no_keys():
    obj = key(add_object(), "location", {0: 0, 1_000_000: 1}, index=0)
    fcurve(obj, "location").keyframe_points[0].interpolation = "CONSTANT"
    assert api.bake([obj], step=0.02).keys == 2


def test_a_billion_keys_are_refused_before_memory_is_taken():
    rig = add_rig(*"ABCDEFG")
    for bone in rig.pose.bones:
        key(bone, "location", {0: (0, 0, 0), 1_000_000: (1, 1, 1)})
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="about 1,050,000,021 keys"):
            api.bake([rig], step=0.02)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", [stored.KEYS, stored.OPTIONS, stored.BAKE])
def test_data_in_a_newer_format_is_refused_and_saved_as_it_is(name, tmp_path):
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=1)
    api.set_options(obj, step=2)
    api.bake([obj])
    action = next(each for each in bpy.data.actions if name in each)
    action[name]["format"] = stored.FORMAT + 1
    refused(lambda: api.bake([obj]), f'"{action.name}" was saved by a newer TCB Splines')
    before = file_snapshot()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "newer.blend"))
    assert file_snapshot() == before


def test_damaged_records_are_named():
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=1)
    group = action_of(obj)[stored.KEYS]
    group["records"][8] = 7.0
    refused(lambda: api.bake([obj]), "Cube, location, frame 10: tension must be from -1 to 1")
    group["records"] = [0.0]
    refused(lambda: api.bake([obj]), '"tcb_keys" of action "CubeAction" is damaged')


def test_the_operator_reports_a_refusal():
    key(add_object(), "rotation_quaternion", {1: (0, 0, 0, 0)})
    with pytest.raises(RuntimeError, match="the quaternion is zero") as caught:
        bpy.ops.tcb.bake()
    assert "Traceback" not in str(caught.value)


def test_the_report_is_plain_data():
    obj = add_walker()
    key(obj, "hide_render", {1: False})
    data = json.loads(json.dumps(api.bake([obj]).to_dict()))
    assert data["summary"] == "Baked 1 track to 90 keys; 1 left out"
    assert data["baked"] == [
        {
            "owner": "Cube",
            "source": "CubeAction",
            "action": "CubeAction.baked",
            "tracks": ["location"],
            "keys": 90,
        }
    ]
    assert [note["track"] for note in data["left_out"]] == ["hide_render"]


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_an_unkeyed_channel_of_a_rotation_that_is_not_finite(mode):
    obj = add_object(rotation_mode=mode)
    path = "rotation_euler" if mode == "XYZ" else f"rotation_{mode.lower()}"
    for index in (0, 1):
        key(obj, path, {1: 0.2, 9: 0.7}, index)
    getattr(obj, path)[2] = math.nan
    refused(lambda: api.bake([obj]), f"Cube, {path}: channel 2 has no keys, .* not a finite")


def busy_scene():
    """A first bake, a second whose curves come, go and change, one edited by hand, and one not."""
    again = key(add_walker("Again"), "scale", {1: (1, 1, 1), 4: (2, 2, 2)})
    key(again, "hide_render", {1: False, 5: True})
    fcurve(again, "location").modifiers.new("CYCLES")
    fcurve(again, "location").group.color_set = "THEME05"
    action_of(again)["take"] = [1, 2]
    edited = add_walker("Edited")
    same = add_walker("Same")
    api.bake([again, edited, same], step=4)
    fcurve(edited, "location").keyframe_points[1].co.y = 9
    api.edit_keys([again])
    compat.assigned_slot(again).fcurves.remove(fcurve(again, "scale", 2))
    key(again, "rotation_euler", {1: 0, 5: 1}, index=0)
    key(again, "hide_render", {9: False})
    fcurve(again, "location").group.color_set = "THEME02"
    action_of(again).pose_markers.new("New")
    action_of(again).name = "Renamed"
    action_of(again)["take"] = [2, 3]
    fcurve(again, "location").group.name = "Travel"
    camera = add_object("Camera", key(bpy.data.cameras.new("Lens"), "lens", {1: 20, 5: 80}))
    return [again, key(camera, "location", {1: 0, 5: 1}, index=0), edited, same]


class Injected(Exception):
    pass


@pytest.mark.parametrize(
    ("module", "name"),
    [
        (baking, "read_source"),
        (track_keys, "track_motions"),
        (dense, "required_frames"),
        (manifests, "new_mark"),
        (curves, "write_keys"),
        (action_settings, "copy_groups"),
        (action_settings, "copy_action_settings"),
        (manifests, "write_manifest"),
        (nla, "assign"),
    ],
)
def test_a_failure_at_any_stage_leaves_the_file_as_it_was(module, name, monkeypatch):
    owners = busy_scene()
    before, real = file_snapshot(), getattr(module, name)
    for failing in range(100):
        calls = iter(range(1000))

        def flaky(*args, calls=calls, failing=failing, **keywords):
            if next(calls) == failing:
                raise Injected
            return real(*args, **keywords)

        monkeypatch.setattr(module, name, flaky)
        try:
            api.bake(owners, step=3)
        except Injected:
            assert file_snapshot() == before
        else:
            break
    assert 2 <= failing < 99


def test_a_bake_cancelled_at_any_step_leaves_the_file_as_it_was():
    owners = busy_scene()
    before = file_snapshot()
    for count in range(1, 1000):
        steps = baking.bake_steps(owners, step=3)
        done = [part for part, _ in zip(steps, range(count), strict=False)]
        steps.close()
        assert done == sorted(done)
        if file_snapshot() != before:
            break
    # Only the run that reached the end changed anything.
    assert done[-1] == 1 and len(done) == count
    assert action_of(owners[0]).name == "Renamed.baked"


def layout(obj):
    channels = compat.assigned_slot(obj)
    curves = [(c.data_path, c.array_index, c.group and c.group.name) for c in channels.fcurves]
    return curves, channels.groups.keys()


def test_a_cancelled_bake_keeps_the_order_of_curves_and_groups_and_is_no_edit():
    obj, other = key(add_walker(), "scale", {1: (1, 1, 1), 9: (2, 2, 2)}), add_walker("Other")
    source = compat.assigned_slot(obj)
    source.ensure_group("Empty").mute = True
    source.new("delta_scale").keyframe_points.insert(1, 1)
    api.bake([obj])
    baked, before = action_of(obj), layout(obj)
    source.new("delta_location", 0, "Empty").keyframe_points.insert(1, 1)
    source.find("delta_scale", 0).group = source.ensure_group("New")
    source.find("location", 1).group = source.ensure_group("New")
    source.fcurves.remove(source.find("location", 0))
    done = []
    while done[-1:] != [1]:
        steps = baking.bake_steps([obj, other])
        done = list(itertools.islice(steps, len(done) + 1))
        steps.close()
        assert layout(obj) == before
    assert not api.bake([obj]).warnings
    assert action_of(obj) == baked


def test_a_setting_is_taken_back_when_its_update_fails(monkeypatch):
    obj = add_walker()
    api.bake([obj])
    before = file_snapshot()

    def fail(*_):
        raise Injected

    monkeypatch.setattr(manifests, "write_manifest", fail)
    with pytest.raises(Injected):
        api.set_key(obj, "location", 10, tension=1)
    assert file_snapshot() == before
