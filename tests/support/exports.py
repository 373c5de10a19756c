"""Exported files as programs other than Blender read them."""

import json
import math
import os
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion


def read_glb(path):
    """The JSON, and for each animation a pair of its name and its values by node and property."""
    data = path.read_bytes()
    (length,) = struct.unpack_from("<I", data, 12)
    tree, binary = json.loads(data[20 : 20 + length]), data[28 + length :]

    def values(number):
        accessor = tree["accessors"][number]
        view = tree["bufferViews"][accessor["bufferView"]]
        floats = np.frombuffer(binary, "<f4", view["byteLength"] // 4, view.get("byteOffset", 0))
        return floats.reshape(accessor["count"], -1)

    def tracks(animation):
        for channel in animation["channels"]:
            target, sampler = channel["target"], animation["samplers"][channel["sampler"]]
            node = tree["nodes"][target["node"]]["name"] if "node" in target else None
            yield (node, target["path"]), values(sampler["output"])

    return tree, [(each["name"], dict(tracks(each))) for each in tree.get("animations", ())]


def imported(path):
    """Replaces the open file with what Blender's importer makes of this one."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if path.suffix == ".glb":
        bpy.ops.import_scene.gltf(filepath=str(path))
    else:
        bpy.ops.import_scene.fbx(filepath=str(path), anim_offset=0)
    return bpy.data.objects


def validator_errors(path):
    folder = os.environ.get("TCB_GLTF_VALIDATOR")
    if not folder or not shutil.which("node"):
        pytest.skip("needs node, and TCB_GLTF_VALIDATOR to name npm's gltf-validator folder")
    script = """
        const bytes = new Uint8Array(require("fs").readFileSync(process.argv[2]));
        require(process.argv[1]).validateBytes(bytes).then(
            report => console.log(JSON.stringify(report.issues.messages)));
    """
    done = subprocess.run(
        ["node", "-e", script, folder, path], check=True, capture_output=True, timeout=120
    )
    return [each for each in json.loads(done.stdout) if each["severity"] == 0]


class Assimp:
    """A file as assimp reads it."""

    def __init__(self, path):
        if not shutil.which("assimp"):
            pytest.skip("assimp is missing: install assimp-utils")
        dump = path.with_suffix(".assxml")
        subprocess.run(
            ["assimp", "dump", path, dump, "-x"], check=True, capture_output=True, timeout=120
        )
        scene = ElementTree.parse(dump).getroot().find("Scene")
        self.rest, self.parents = {}, {}
        self._add_node(scene.find("Node"), None)
        animations = scene.findall("AnimationList/Animation")
        self.names = sorted(each.get("name") for each in animations)
        self._clips = {each.get("name"): each for each in animations}
        self._meshes = scene.findall("MeshList/Mesh")
        # FBX counts in centimetres.
        unit = Matrix.Scale(0.01 if path.suffix == ".fbx" else 1, 4)
        self._to_blender = Matrix.Rotation(math.pi / 2, 4, "X") @ unit

    def _add_node(self, node, parent):
        name = node.get("name")
        self.rest[name] = Matrix(np.array(node.find("Matrix4").text.split(), float).reshape(4, 4))
        self.parents[name] = parent
        for child in node.findall("NodeList/Node"):
            self._add_node(child, name)

    def seconds(self, clip):
        animation = self._clips[clip]
        return float(animation.get("duration")) / float(animation.get("tick_cnt"))

    def frames(self, clip):
        """How many frames it lasts."""
        return self.seconds(clip) * 24

    def vertices(self):
        """Those of all meshes, each in its own space."""
        numbers = " ".join(mesh.find("Positions").text for mesh in self._meshes).split()
        return np.array(numbers, float).reshape(-1, 3)

    def places(self, clip, node, frames):
        """Where it is in Blender's world, so many frames into the clip."""
        return np.array([(self._to_blender @ self.pose(clip, f)[node]).translation for f in frames])

    def pose(self, clip, frame):
        """Each node's matrix in the file's space, so many frames into the clip."""
        animation, local = self._clips[clip], dict(self.rest)
        tick = frame / 24 * float(animation.get("tick_cnt"))

        def value(keys):
            times, rows = [float(key.get("time")) for key in keys], [k.text.split() for k in keys]
            return [np.interp(tick, times, column) for column in np.array(rows, float).T]

        for node in animation.findall("NodeAnimList/NodeAnim"):
            kinds = ("Position", "Rotation", "Scaling")
            place, turn, scale = (value(node.findall(f"{k}KeyList/{k}Key")) for k in kinds)
            turn = Quaternion((turn[3], *turn[:3])).normalized()
            local[node.get("node")] = Matrix.LocRotScale(place, turn, scale)
        world = {None: Matrix()}
        for name, parent in self.parents.items():
            world[name] = world[parent] @ local[name]
        return world

    def along_x(self, clip, node, unit):
        frames = range(round(self.frames(clip)) + 1)
        return [self.pose(clip, each)[node].translation.x / unit for each in frames]
