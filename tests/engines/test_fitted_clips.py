"""A fitted walk in Godot, against the capture in Blender."""

import numpy as np

from support import engines, scenes
from support.dense_scenes import joints
from support.walker import WALK, add_walker
from tcb_splines import api


def test_godot_loops_one_clip_under_its_name_with_the_feet_planted(scene, tmp_path):
    rig, path = add_walker(unit=0.01), tmp_path / "walker.glb"
    scenes.action_of(rig).name = "Walk-loop"
    # On its last frame, a loop is back at its start.
    heads = joints(rig, WALK[:-1])[:, :, 0]
    api.fit(rig, distance=0.01, take_name=True)
    assert not api.export_clips(path, rig, splines="used").warnings

    clips = engines.godot([path], fps=30)[path]
    assert list(clips) == ["Walk"] and clips["Walk"].loops
    assert abs(clips["Walk"].length - 2) < 1e-4
    played = np.stack([clips["Walk"].places[bone.name][:, :3, 3] for bone in rig.pose.bones], 1)
    moves = np.linalg.norm(played[:-1] - heads, axis=-1)
    rests = np.linalg.norm(np.diff(heads, axis=0), axis=-1) < 0.004
    assert 0.003 < moves.max() <= 0.01 and moves[1:][rests].max() <= 0.003
