"""Names what changes in the viewport and cannot be in the file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, FCurve, Modifier, Object

from ..bindings import covered_by, held_clips
from ..blender.compat import SlotCurves
from ..blender.curves import key_array
from ..blender.data_paths import label_of
from ..reading.unbaked import movers_of, reached
from ..report import Note
from . import rest
from .changes import Changes, drivers_of
from .choosing import rigs_of
from .stage import is_simulated
from .stand_ins import TIMED

# The properties whose whole effect is in where things are, or in the weights of shapes.
_CARRIED = {
    "OBJECT": r"(delta_)?(location|rotation|scale)|constraints|pose\.|rigid_body|field|lock_|show_",
    "KEY": r"key_blocks",
    "ARMATURE": r"",
    "CURVE": r"eval_time|path_duration",
}
_TRANSFORM = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
_HELPERS = ("EMPTY", "ARMATURE", "LATTICE")
_LENS = r"lens$|dof\.focus_distance"
_SIMULATED = (
    *TIMED,
    "DYNAMIC_PAINT",
    "FLUID",
    "MESH_CACHE",
    "MESH_SEQUENCE_CACHE",
    "PARTICLE_SYSTEM",
)
_TIMED_NODES = ("GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput")


def _trees(tree: ID | None) -> list[ID]:
    """The node groups within it."""

    def groups(outer: ID) -> Iterator[ID]:
        return filter(None, (getattr(node, "node_tree", None) for node in outer.nodes))

    return [] if tree is None else [tree, *reached([tree], groups)]


def _varies(curve: FCurve, at_rest: Any) -> bool:
    values = key_array(curve.keyframe_points, "co")[:, 1]
    if len(curve.modifiers) or not len(values) or np.ptp(values):
        return True
    if isinstance(at_rest, tuple):
        at_rest = at_rest[min(curve.array_index, len(at_rest) - 1)]
    return isinstance(at_rest, int | float) and bool(abs(values[0] - at_rest) > 1e-6)


class LeftOut:
    """`clips` are what each owner plays in the export, and `rests` its values in the file."""

    def __init__(
        self,
        objects: list[Object],
        clips: Mapping[ID, Sequence[SlotCurves]],
        rests: Mapping[ID, rest.Values],
        has_lenses: bool,
    ) -> None:
        self._objects, self._clips, self._rests = objects, clips, rests
        self._carried = _CARRIED | ({"CAMERA": _LENS} if has_lenses else {})
        self._changes = Changes()

    def _changing(self, owner: ID) -> Iterator[str]:
        """The paths of its properties that change, and that the file cannot animate."""
        carried = self._carried.get(owner.id_type)

        def is_lost(path: str) -> bool:
            # A custom property shows only in what it drives.
            is_carried = path.endswith('"]') and not path.startswith("modifiers")
            is_carried |= carried is not None and re.match(carried, path) is not None
            return not is_carried and rest.value_of(owner, path) is not None

        for clip in self._clips[owner] if owner in self._clips else held_clips(owner):
            for curve in rest.played_curves(clip):
                path = curve.data_path
                if is_lost(path) and _varies(curve, self._rests.get(owner, {}).get(path)):
                    yield path
        driven = (driver.data_path for driver in drivers_of(owner))
        yield from (path for path in driven if is_lost(path) and self._changes.reach(owner, path))

    def _properties(self, obj: Object) -> Iterator[Note]:
        owners = [owner for owner, _ in covered_by(obj)]
        trees = [owner for owner in owners if owner.id_type == "NODETREE"]
        trees += [getattr(mod, "node_group", None) for mod in obj.modifiers if mod.show_viewport]
        for owner in dict.fromkeys([*owners, *(inner for tree in trees for inner in _trees(tree))]):
            for path in self._changing(owner):
                place = label_of(path) if owner == obj else f"{owner.name} {label_of(path)}"
                yield Note(obj.name, place, "it changes, which the file cannot hold")

    def _anchor(self, obj: Object | None) -> object:
        """Two objects with the same one move as one."""
        while obj is not None:
            if obj.constraints or any(self._changes.reach(obj, path) for path in _TRANSFORM):
                break
            if obj.parent_type != "OBJECT":
                return obj.parent, obj.parent_bone
            obj = obj.parent
        return obj

    def _is_deformed(self, obj: Object) -> bool:
        owners = [owner for owner, _ in covered_by(obj)][1:]
        movers = (mod.object for mod in obj.modifiers if mod.type in ("ARMATURE", "HOOK"))
        is_simulated = any(modifier.type in _SIMULATED for modifier in obj.modifiers)
        return is_simulated or any(map(self._changes.move, filter(None, (*owners, *movers))))

    def _changes_shape(self, obj: Object, modifier: Modifier) -> bool:
        if modifier.type in _SIMULATED:
            return True
        if modifier.type == "ARMATURE" and modifier.object in self._objects:
            is_skin = obj.type == "MESH" and modifier.use_vertex_groups and obj.vertex_groups
            is_first = modifier.object == rigs_of(obj)[0]
            return not (is_skin and is_first) and self._changes.move(modifier.object)
        nodes = (
            node for tree in _trees(getattr(modifier, "node_group", None)) for node in tree.nodes
        )
        if any(node.bl_idname in _TIMED_NODES for node in nodes):
            return True
        links = (getattr(modifier, prop.identifier) for prop in modifier.bl_rna.properties)
        for target in (link for link in links if isinstance(link, Object)):
            is_apart = self._anchor(target) != self._anchor(obj)
            is_apart |= modifier.type == "ARMATURE" or bool(getattr(modifier, "subtarget", ""))
            if self._is_deformed(target) or (
                is_apart and any(map(self._changes.move, (target, obj)))
            ):
                return True
        return False

    def _deformations(self, obj: Object) -> Iterator[Note]:
        for modifier in obj.modifiers:
            if modifier.show_viewport and self._changes_shape(obj, modifier):
                text = "it changes the mesh over time, which the file cannot hold"
                yield Note(obj.name, f'modifier "{modifier.name}"', text)
        shown = obj.instance_collection if obj.instance_type == "COLLECTION" else None
        if shown is not None and any(map(self._changes.move, shown.all_objects)):
            text = "what it instances is animated, and goes out still; make the instances real"
            yield Note(obj.name, "", text)
        for rig in rigs_of(obj):
            bendy = (bone for bone in rig.data.bones if bone.use_deform and bone.bbone_segments > 1)
            if any(bone.name in obj.vertex_groups for bone in bendy):
                yield Note(rig.name, "", "its bendy bones are straight in the file")

    def _bystanders(self, is_scene: bool) -> Iterator[Note]:
        """What is seen to move with the exported objects, and is not among them."""
        exported = set(self._objects)
        for obj in bpy.context.scene.objects:
            if obj in exported or obj.type in _HELPERS or obj.hide_render or not obj.visible_get():
                continue
            if obj.constraints and (leaders := exported.intersection(movers_of(obj))):
                name = min(leader.name for leader in leaders)
                text = f"it follows {name}, but is not in the file; export it too"
                yield Note(obj.name, "", text, topic="Follows an exported object")
            elif is_scene and (self._changes.move(obj) or self._is_deformed(obj)):
                yield Note(obj.name, "", "it is animated, but is not in the file; export it too")

    def notes(self, is_scene: bool) -> Iterator[Note]:
        scene = bpy.context.scene
        for obj in self._objects:
            yield from self._properties(obj)
            yield from self._deformations(obj)
            if is_simulated(obj) and not is_scene:
                yield Note(obj.name, "", "its rigid body is simulated only in One Clip (one_clip)")
        yield from self._bystanders(is_scene)
        if is_scene and len({marker.camera for marker in scene.timeline_markers} - {None}) > 1:
            yield Note(scene.name, "", "its markers switch cameras, which the file cannot hold")


def unembedded_images(objects: list[Object]) -> Iterator[Note]:
    """An FBX file only points to its textures, unless it embeds them."""
    trees = (
        owner for obj in objects for owner, _ in covered_by(obj) if owner.id_type == "NODETREE"
    )
    for node in (node for tree in trees for node in tree.nodes if getattr(node, "image", None)):
        if node.image.packed_file is not None:
            text = "this texture is packed, and is not in the file; turn on Embed Textures"
            yield Note(node.image.name, "", f"{text} (embed_textures)")
