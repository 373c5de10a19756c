"""The panel's fields and buttons, without a window."""

from dataclasses import asdict, astuple

import bpy
import numpy as np
import pytest

from support import scenes
from support.editors import select_keys
from support.scenes import WALK, add_object, add_walker, go_to, key, played, points
from support.snapshots import file_snapshot
from tcb_splines import api
from tcb_splines.animation.options import OPTIONS
from tcb_splines.operators import presets
from tcb_splines.state import status
from tcb_splines.state.presets import own_presets


@pytest.fixture
def cube(scene):
    cube = add_walker()
    select_keys(cube, [])
    go_to(10)
    return cube


def settings(cube, frame=10):
    return astuple(api.get_key(cube, "location", frame))


def use_preset(name):
    path = bpy.utils.preset_find(name, presets.SUBDIR, display_name=True)
    bpy.ops.script.execute_preset(filepath=path, menu_idname="TCB_PT_presets")


def test_sliders_show_and_change_the_key_and_store_nothing_themselves(scene, cube):
    api.set_key(cube, "location", 10, bias=0.25)
    bpy.context.view_layer.update()
    assert scene.tcb.key.bias == 0.25
    scene.tcb.key.ease_to = 0.3
    assert settings(cube) == (0, 0, 0.25, 0.3, 0)
    go_to(20)
    assert (scene.tcb.key.bias, scene.tcb.key.ease_to) == (0, 0)
    assert not scene.tcb.key.keys()


def test_the_scale_of_3ds_max(scene, cube):
    fields = scene.tcb.key_max_scale
    assert (fields.tension, fields.ease_to) == (25, 0)
    fields.tension, fields.continuity, fields.ease_from = 40, 0, 10
    assert settings(cube) == (0.6, -1, 0, 0, 0.2)
    assert fields.tension == pytest.approx(40)


def test_only_the_number_that_stood_for_a_mixture_brings_it_back(scene, cube):
    api.set_key(cube, "location", 10, tension=0.5)
    api.set_key(cube, "location", 20, tension=-0.5)
    select_keys(cube, [10, 20])
    fields = scene.tcb.key
    mixture = fields.tension
    assert mixture == pytest.approx(0, abs=1e-6)
    for value, expected in ((0.75, [0.75, 0.75]), (0, [0, 0]), (mixture, [0.5, -0.5])):
        fields.tension = value
        assert [settings(cube, frame)[0] for frame in (10, 20)] == expected


def test_copy_paste_and_reset(cube):
    values = {"tension": 0.1, "continuity": -0.2, "bias": 0.3, "ease_to": 0.4, "ease_from": 0.5}
    api.set_key(cube, "location", 10, **values)
    with pytest.raises(RuntimeError, match="Copy a key's settings first"):
        bpy.ops.tcb.paste_settings()
    bpy.ops.tcb.copy_settings()
    go_to(20)
    bpy.ops.tcb.paste_settings()
    assert asdict(api.get_key(cube, "location", 20)) == values
    bpy.ops.tcb.reset_keys()
    assert (settings(cube, 20), settings(cube)) == ((0,) * 5, tuple(values.values()))
    select_keys(cube, [10, 20])
    status.forget()
    with pytest.raises(RuntimeError, match="settings differ"):
        bpy.ops.tcb.copy_settings()


@pytest.mark.parametrize("name", ["tune_keys", "tweak"])
def test_an_operator_changes_only_the_settings_given(cube, name):
    api.set_key(cube, "location", 10, tension=0.5, bias=0.5)
    getattr(bpy.ops.tcb, name)(bias=0, ease_to=0.1)
    assert settings(cube) == (0.5, 0, 0, 0.1, 0)
    go_to(11)
    with pytest.raises(RuntimeError, match="No key on frame 11"):
        getattr(bpy.ops.tcb, name)(bias=1)


def test_stepping_visits_the_keys_of_the_source_while_it_is_baked(scene, cube):
    key(cube, "scale", {-3: (1, 1, 1), 12.5: (2, 2, 2)})
    api.bake(cube)
    go_to(-10)
    visited = []
    while bpy.ops.tcb.next_key.poll():
        bpy.ops.tcb.next_key()
        visited.append(scene.frame_float)
    assert visited == [-3, 1, 10, 12.5, 20, 30]
    scene.tcb.tracks = "SCALE"
    bpy.ops.tcb.previous_key()
    assert scene.frame_float == 12.5


def test_a_jump_hands_the_sliders_to_the_key_jumped_to(scene, cube):
    select_keys(cube, WALK)
    scene.tcb.listed_key = 2
    scene.tcb.key.tension = 1
    assert (scene.frame_current, scene.tcb.listed_key) == (20, 2)
    assert [settings(cube, frame)[0] for frame in WALK] == [0, 0, 1, 0]


def velocities(cube):
    """Into and out of the key at frame 10."""
    found = np.diff(played(cube, "location", [9.98, 10, 10.02]), axis=0) / 0.02
    go_to(10)
    return found


def heading(vector):
    return vector / np.linalg.norm(vector)


def test_the_shipped_presets_move_as_their_names_say(cube):
    api.bake(cube, step=0.02)
    before, after = (heading(np.subtract(WALK[b], WALK[a])) for a, b in ((1, 10), (10, 20)))
    expected = {"Corner": (before, after), "Overshoot": (before,) * 2, "Anticipate": (after,) * 2}
    for name, headings in expected.items():
        use_preset(name)
        np.testing.assert_allclose(list(map(heading, velocities(cube))), headings, atol=0.01)
    for name in ("Stop", "Ease In and Out"):
        use_preset(name)
        np.testing.assert_allclose(velocities(cube), 0, atol=0.01)
    use_preset("Smooth")
    assert settings(cube) == (0,) * 5


def test_a_preset_of_ones_own_is_saved_used_and_removed(cube):
    api.set_key(cube, "location", 10, tension=0.3, ease_from=0.7)
    bpy.ops.tcb.add_preset(name="My Snap")
    go_to(20)
    use_preset("My Snap")
    assert settings(cube, 20) == (0.3, 0, 0, 0, 0.7)
    bpy.ops.tcb.add_preset(name="My Snap", remove_name=True)
    assert not own_presets()
    with pytest.raises(RuntimeError, match='no preset of your own named "Stop"'):
        bpy.ops.tcb.add_preset(name="Stop", remove_name=True)


@pytest.mark.parametrize("option", [o for o in OPTIONS if o.kind != "range"], ids=lambda o: o.name)
def test_each_option_has_a_field_that_reaches_every_source(scene, option):
    camera = key(add_object(data=bpy.data.cameras.new("Lens")), "location", WALK)
    key(camera.data, "lens", {1: 20, 10: 50})
    other = add_walker()
    value = {"choice": option.choices[-1:], "flag": not option.default}.get(option.kind, 0.3)
    value = value[0].value if option.kind == "choice" else value
    assert getattr(scene.tcb.options, option.name) == pytest.approx(option.default)
    setattr(scene.tcb.options, option.name, value)
    for owner in (camera, camera.data, other):
        assert getattr(api.get_options(owner), option.name) == value
    assert getattr(scene.tcb.options, option.name) == pytest.approx(value)
    assert not any(action.name.endswith(".baked") for action in bpy.data.actions)


def test_the_frame_range_starts_as_the_scenes_and_is_never_empty(scene, cube):
    api.bake(cube)
    scene.frame_start, scene.frame_end = 5, 15
    fields = scene.tcb.options
    fields.use_frame_range = True
    assert points(cube, "location")[[0, -1], 0].tolist() == [5, 15]
    fields.frame_range_start = 20
    assert api.get_options(cube).frame_range == (20, 21)
    fields.use_frame_range = False
    assert len(points(cube, "location")) == 30
    assert len(bpy.data.actions) == 2


def test_a_refused_option_changes_nothing_and_is_kept_for_the_panel(scene, cube):
    api.bake(cube)
    scene.tcb.options.use_frame_range = True
    before = file_snapshot()
    scene.tcb.options.frame_range_end = 1e9
    assert file_snapshot() == before
    assert "the limit is" in status.refusal(bpy.context)
    scene.tcb.key.tension = 0.5
    assert status.refusal(bpy.context) is None


@pytest.mark.parametrize("mode", ["EDIT", "SCULPT", "WEIGHT_PAINT", "VERTEX_PAINT"])
def test_a_change_in_another_mode_is_undone_or_refused(scene, mode):
    bpy.ops.mesh.primitive_cube_add()
    scenes.key(bpy.context.object, "location", scenes.WALK)
    bpy.ops.ed.undo_push(message="Keyed")
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode=mode)
    if bpy.ops.tcb.tune_keys.poll():
        bpy.ops.tcb.tune_keys("EXEC_DEFAULT", True, tension=0.5)
        bpy.ops.ed.undo()
    else:
        scene.tcb.key.tension, scene.tcb.options.step = 0.5, 2
        assert "Undo would not" in status.refusal(bpy.context)
    assert api.get_key(bpy.context.object, "location", 10).tension == 0
    assert api.get_options(bpy.context.object).step == 1
