"""Binary glTF: a JSON tree, and one buffer that its accessors point into."""

import json
import struct
from collections.abc import Sequence
from typing import Any

from .model import Animation, Array, Node, Rename

_HEADER, _CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")
_FLOAT = 5126
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}


def _nodes(tree: dict[str, Any]) -> list[Node]:
    listed = tree.get("nodes", ())
    parents = {
        child: number for number, node in enumerate(listed) for child in node.get("children", ())
    }
    rigs = {joint: skin["name"] for skin in tree.get("skins", ()) for joint in skin["joints"]}
    nodes = []
    for number, node in enumerate(listed):
        mesh = tree["meshes"][node["mesh"]] if "mesh" in node else {}
        nodes.append(
            Node(
                node.get("name", ""),
                parents.get(number),
                node.get("translation", (0, 0, 0)),
                node.get("rotation", (0, 0, 0, 1)),
                node.get("scale", (1, 1, 1)),
                is_skinned="skin" in node,
                shapes=mesh.get("extras", {}).get("targetNames", ()),
                rig=rigs.get(number, ""),
            )
        )
    return nodes


def _renamed(value: Any, rename: Rename) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, rename) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, rename) for item in value]
    return rename(value) if isinstance(value, str) else value


class _Accessors:
    """Appends arrays to a tree's buffer. Equal ones are stored once."""

    def __init__(self, tree: dict[str, Any], buffer: bytes) -> None:
        self.buffer = bytearray(buffer)
        self._accessors = tree.setdefault("accessors", [])
        self._views = tree.setdefault("bufferViews", [])
        self._known: dict[tuple[bytes, int, bool], int] = {}

    def add(self, values: Array, width: int, is_time: bool = False) -> int:
        floats = values.astype("<f4")
        key = floats.tobytes(), width, is_time
        if key not in self._known:
            self._known[key] = len(self._accessors)
            accessor = {
                "bufferView": len(self._views),
                "componentType": _FLOAT,
                "count": floats.size // width,
                "type": _TYPES[width],
            }
            bounds = {"min": floats[:1].tolist(), "max": floats[-1:].tolist()} if is_time else {}
            self._accessors.append(accessor | bounds)
            self._views.append(
                {"buffer": 0, "byteOffset": len(self.buffer), "byteLength": floats.nbytes}
            )
            self.buffer += key[0]
        return self._known[key]


def _animation(animation: Animation, accessors: _Accessors) -> dict[str, Any]:
    channels, samplers = [], []
    for number, track in enumerate(animation.tracks):
        width = 1 if track.kind == "weights" else track.values.shape[1]
        channels.append({"sampler": number, "target": {"node": track.node, "path": track.kind}})
        samplers.append(
            {
                "input": accessors.add(track.times, 1, is_time=True),
                "output": accessors.add(track.values, width),
                "interpolation": "STEP" if track.steps else "LINEAR",
            }
        )
    return {"name": animation.name, "channels": channels, "samplers": samplers}


class Glb:
    def __init__(self, data: bytes, scale: float = 1.0) -> None:
        """The format has no scale, so a node above all others gets it."""
        start = _HEADER.size + _CHUNK.size
        end = start + _CHUNK.unpack_from(data, _HEADER.size)[0]
        self._tree, self._buffer = json.loads(data[start:end]), data[end + _CHUNK.size :]
        self.nodes = _nodes(self._tree)
        if scale != 1 and self.nodes:
            (scene,) = self._tree["scenes"]
            root = {"name": "Scale", "children": scene["nodes"], "scale": [scale] * 3}
            self._tree["nodes"].append(root)
            scene["nodes"] = [len(self.nodes)]

    def with_animations(self, animations: Sequence[Animation], rename: Rename) -> bytes:
        tree = _renamed(self._tree, rename)
        accessors = _Accessors(tree, self._buffer)
        tree["animations"] = [_animation(animation, accessors) for animation in animations]
        buffer = accessors.buffer
        tree.setdefault("buffers", [{}])[0]["byteLength"] = len(buffer)
        text = json.dumps(tree, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        body = _CHUNK.pack(len(text), b"JSON") + text + _CHUNK.pack(len(buffer), b"BIN\0") + buffer
        return _HEADER.pack(b"glTF", 2, _HEADER.size + len(body)) + bytes(body)
