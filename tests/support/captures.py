"""Captures as other programs write them."""

import json
import math
from pathlib import Path

import bpy
import numpy as np

from . import scenes

SKELETON = """\
HIERARCHY
ROOT Hips
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT Knöchel
  {
    OFFSET 0 -0.5 0
    CHANNELS 3 Zrotation Xrotation Yrotation
    End Site
    {
      OFFSET 0 -0.4 0
    }
  }
}
"""


def bvh_text(frames=31, frame_time="0.0333333"):
    """The hips go 1 cm along X in each frame, while the leg swings."""
    rows = [
        f"{frame / 100} 1 0 0 0 {frame} 0 {30 * math.sin(frame / 5):.4f} 0"
        for frame in range(frames)
    ]
    return (
        f"{SKELETON}MOTION\nFrames: {frames}\nFrame Time: {frame_time}\n" + "\n".join(rows) + "\n"
    )


def write_bvh(path, **arguments):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(bvh_text(**arguments), encoding="utf-8")
    return Path(path)


def sway(times, size=1.0):
    return size * np.sin(3 * np.asarray(times))


def write_gltf(path, clips, nodes=("Box",), interpolation="LINEAR"):
    """`clips` gives each name's times. The nth clip sways each node by n along X."""
    path, buffer = Path(path), bytearray()
    tree = {"asset": {"version": "2.0"}, "scenes": [{"nodes": list(range(len(nodes)))}]}
    tree |= {"nodes": [{"name": name} for name in nodes], "scene": 0}
    tree |= {"accessors": [], "bufferViews": [], "animations": []}

    def add(values, kind):
        view = {"buffer": 0, "byteOffset": len(buffer), "byteLength": 4 * values.size}
        buffer.extend(values.astype("<f4").tobytes())
        number = len(tree["accessors"])
        tree["bufferViews"].append(view)
        tree["accessors"].append(
            {"bufferView": number, "componentType": 5126, "count": len(values), "type": kind}
        )
        return number

    for size, (name, times) in enumerate(clips.items(), 1):
        places = np.outer(sway(times, size), (1, 0, 0))
        places = places.repeat(3 if interpolation == "CUBICSPLINE" else 1, axis=0)
        sampler = {"input": add(np.asarray(times), "SCALAR"), "output": add(places, "VEC3")}
        sampler["interpolation"] = interpolation
        targets = [{"node": node, "path": "translation"} for node in range(len(nodes))]
        channels = [{"sampler": 0, "target": target} for target in targets]
        tree["animations"].append({"name": name, "samplers": [sampler], "channels": channels})
    tree["buffers"] = [{"uri": f"{path.stem}.bin", "byteLength": len(buffer)}]
    path.with_suffix(".bin").write_bytes(buffer)
    path.write_text(json.dumps(tree))
    return path


def write_fbx(path, clips, rate=(30, 1), step=1.0, name="Rig"):
    """By Blender's own exporter. `clips` gives each name's frames. The nth sways a bone by n."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    render = bpy.context.scene.render
    render.fps, render.fps_base = rate
    rig = scenes.add_rig("Arm")
    rig.name = name
    for size, (clip, frames) in enumerate(clips.items(), 1):
        places = sway(np.arange(frames) * rate[1] / rate[0], size)
        scenes.key(rig.pose.bones["Arm"], "location", {k: (x, 0, 0) for k, x in enumerate(places)})
        action = scenes.action_of(rig)
        rig.animation_data.nla_tracks.new().strips.new(clip, 0, action).name = clip
        rig.animation_data.action = None
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.export_scene.fbx(
        filepath=str(Path(path).absolute()),
        check_existing=False,
        add_leaf_bones=False,
        bake_anim_use_all_actions=False,
        bake_anim_simplify_factor=0,
        bake_anim_step=step,
    )
    return Path(path)
