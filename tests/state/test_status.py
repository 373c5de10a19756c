"""The data that the panel keeps, around changes of frame."""

import bpy

from support import scenes
from tcb_splines.animation.caches import caches
from tcb_splines.state import changes, status


def test_a_scene_built_just_before_a_change_of_frame_is_seen(scene):
    assert status.panel_data(bpy.context).problem == "Select an animated object"
    scenes.add_walker()
    scene.frame_set(10)
    assert status.panel_data(bpy.context).problem is None


def test_a_key_inserted_just_before_a_change_of_frame_is_seen(scene):
    cube = scenes.add_walker()
    bpy.context.view_layer.update()
    assert status.panel_data(bpy.context).neighbour(30, later=True) is None
    cube.keyframe_insert("location", frame=40)
    scene.frame_set(10)
    assert status.panel_data(bpy.context).neighbour(30, later=True) == 40


def test_playing_reads_no_keys_again(scene):
    scenes.add_walker()
    scene.frame_set(1)
    kept = status.panel_data(bpy.context)
    for frame in (2, 3, 10):
        scene.frame_set(frame)
        assert status.panel_data(bpy.context) is kept


def test_the_overlays_hear_of_a_key_inserted_just_before_a_change_of_frame(scene):
    cube, watch = scenes.add_walker(), caches[changes.Watch]
    scene.frame_set(1)
    watch.renew({cube.session_uid})
    scene.frame_set(2)
    assert not watch.is_stale
    cube.keyframe_insert("location", frame=40)
    scene.frame_set(3)
    assert watch.keys_changed
