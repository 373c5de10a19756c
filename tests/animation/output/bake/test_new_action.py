"""A new baked action starts as a copy of its source, and keeps only what belongs in a bake."""

import bpy
import numpy as np
import pytest

from support.scenes import (
    WALK,
    action_of,
    add_object,
    add_walker,
    fcurve,
    fcurves,
    key,
    notes,
    played,
    reopen,
)
from support.snapshots import action_snapshot
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = np.arange(1, 31)
WALKED = pytest.approx(VectorSpline(list(WALK), list(WALK.values()))(FRAMES), abs=1e-5)


def test_it_is_no_asset_and_has_none_of_the_sources_settings():
    obj = add_walker()
    api.set_key(obj, "location", 10, tension=1)
    api.set_options(obj, step=2)
    source = action_of(obj)
    source.asset_mark()
    before = action_snapshot(source)
    api.bake([obj])
    baked = action_of(obj)
    assert (list(baked.keys()), baked.asset_data) == (["tcb_bake"], None)
    assert action_snapshot(source) == before


@pytest.mark.parametrize("name", ["A", "Z"])
def test_it_takes_no_other_actions_name(name):
    obj = add_walker()
    action_of(obj).name = name
    others = [bpy.data.actions.new(f"{name}{end}") for end in (".baked", ".001")]
    api.bake([obj])
    assert [each.name for each in others] == [f"{name}.baked", f"{name}.001"]
    assert action_of(obj).name == f"{name}.baked.001"


if compat.HAS_SLOTS:

    def test_it_has_only_the_slots_that_were_baked():
        first = add_walker("First")
        others = [add_object(name) for name in ("Second", "Third")]
        for obj in others:
            compat.hold(obj.animation_data_create(), compat.new_slot(action_of(first), obj))
            key(obj, "location", WALK)
        api.bake([others[1]])
        baked = action_of(others[1])
        assert [slot.name_display for slot in baked.slots] == ["Third"]
        api.bake([first])
        assert [slot.name_display for slot in baked.slots] == ["Third", "First"]
        for obj in (first, others[1]):
            assert action_of(obj) == baked
            assert played(obj, "location", FRAMES) == WALKED


def test_it_keeps_no_stale_value_of_another_add_on():
    bpy.types.Action.is_exported = bpy.props.BoolProperty()
    try:
        obj = add_walker()
        source = action_of(obj)
        for state in (True, False):
            source.is_exported = state
            api.bake([obj])
        assert not action_of(obj).is_exported
    finally:
        del bpy.types.Action.is_exported


def test_a_copied_curve_plays_whole_numbers_as_its_source_does():
    obj = key(add_object(), '["size"]', {1: 0, 9: 3})
    del obj["size"]
    obj["size"] = 0.0
    fcurve(obj, '["size"]').lock = True
    before = played(obj, '["size"]', range(1, 10))
    api.bake([obj])
    assert played(obj, '["size"]', range(1, 10)) == pytest.approx(before)


def test_of_two_curves_for_one_channel_only_the_later_is_in_it():
    obj = key(add_walker(), "scale", {1: 5, 30: 5}, index=0)
    fcurve(obj, "scale").data_path = "location"
    assert "two curves animate channel 0" in notes(api.bake([obj]).warnings)
    assert len(fcurves(obj)) == 3
    assert played(obj, "location", FRAMES)[:, 0] == pytest.approx(5)


def test_a_curve_that_blender_had_given_up_on_plays():
    obj = add_walker()
    fcurve(obj, "location").is_valid = False
    api.bake([obj])
    assert played(obj, "location", FRAMES) == WALKED


def test_a_property_that_was_keyed_as_a_whole_number_plays_fractions_once_it_is_a_float():
    obj = key(add_object(), '["size"]', {1: 0, 5: 1})
    del obj["size"]
    obj["size"] = 0.0
    api.bake([obj], position="linear")
    assert played(obj, '["size"]', [2, 3, 4]) == pytest.approx([0.25, 0.5, 0.75])


# Later versions do not override actions.
if bpy.app.version < (5, 3):

    def test_the_bake_of_an_overridden_action_is_saved(tmp_path):
        name = action_of(add_walker()).name
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"), copy=True)
        bpy.ops.wm.read_homefile(use_empty=True)
        with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
            wanted.actions = [name]
        obj, source = add_object(), wanted.actions[0].override_create()
        compat.hold(obj.animation_data_create(), compat.slots_in(source)[0])
        api.bake([obj])
        assert action_of(obj).override_library is None
        reopen(tmp_path / "shot.blend")
        assert played(bpy.data.objects["Cube"], "location", FRAMES) == WALKED
