"""Copies of the objects for the exporter to write, so that it changes and sees nothing else.

Each has a name that nothing else can have, by which its node is found in the file.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import ID, Mesh, Modifier, Object

from ...formats.engine.model import Array
from ..blender.undo import change
from ..report import Note
from .choosing import rigs_of
from .recording import shape_keys_of
from .stage import new_collection

_LABEL = re.compile(r"TCB~\d{7}~")
_GEOMETRY = ("MESH", "CURVE", "SURFACE", "FONT", "META")
# These modifiers have no state that is at rest.
TIMED = ("BUILD", "CLOTH", "EXPLODE", "SOFT_BODY", "WAVE")
# Settings with which a modifier gives each shape the same vertices and faces.
_STEADY: dict[str, dict[str, object]] = {
    "MIRROR": {"use_mirror_merge": False},
    "TRIANGULATE": {"quad_method": "FIXED", "ngon_method": "CLIP"},
}


def _copy_of(obj: Object) -> Object:
    copy = obj.copy()
    # It has the values that its drivers gave, and they must not switch a modifier on.
    copy.animation_data_clear()
    for modifier in copy.modifiers[:]:
        particles = getattr(modifier, "particle_system", None)
        caches = particles.point_cache.point_caches if particles else ()
        # The copy would share its cache on the disk, and delete that as out of date.
        if modifier.type in ("DYNAMIC_PAINT", "FLUID") or any(c.use_disk_cache for c in caches):
            copy.modifiers.remove(modifier)
    return copy


def _switch(modifier: Modifier, on: bool) -> None:
    modifier.show_viewport = modifier.show_render = on


def _shaping(obj: Object) -> list[Modifier]:
    idle = "ARMATURE", "COLLISION"
    return [mod for mod in obj.modifiers if mod.show_viewport and mod.type not in idle]


def _evaluated(obj: Object) -> tuple[Array, bytes]:
    """The vertices, and what tells one set of faces from another."""
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    places, corners = np.empty(len(mesh.vertices) * 3, "f"), np.empty(len(mesh.loops), "i")
    mesh.vertices.foreach_get("co", places)
    mesh.loops.foreach_get("vertex_index", corners)
    return places, np.append(corners, len(places)).tobytes()


def _shapes(obj: Object) -> list[Array] | None:
    """The vertices with each shape key alone, or None if the modifiers then make other faces."""
    shapes, (_, faces) = [], _evaluated(obj)
    for shape in obj.data.shape_keys.key_blocks[1:]:
        shape.value = 1
        places, own_faces = _evaluated(obj)
        shape.value = 0
        if own_faces != faces:
            return None
        shapes.append(places)
    return shapes


def _steady_shapes(obj: Object, notes: list[tuple[str, str]]) -> list[Array]:
    """Leaves off each modifier that the shapes cannot pass through."""
    if (shapes := _shapes(obj)) is not None:
        return shapes
    modifiers = _shaping(obj)
    for modifier in modifiers:
        _switch(modifier, False)
    for modifier in modifiers:
        _switch(modifier, True)
        if _shapes(obj) is None:
            for name, value in _STEADY.get(modifier.type, {}).items():
                setattr(modifier, name, value)
            if modifier.type not in _STEADY or _shapes(obj) is None:
                _switch(modifier, False)
                notes.append((modifier.name, "it is left off, so that the shape keys can go out"))
            elif modifier.type == "MIRROR":
                notes.append((modifier.name, "it does not merge, since a shape key opens its seam"))
    return _shapes(obj) or []


def _needs_new_shapes(obj: Object) -> bool:
    """The exporters drop shape keys under a modifier, and take each as a plain offset."""
    keys = shape_keys_of(obj)
    if obj.type != "MESH" or keys is None:
        return False
    blocks = keys.key_blocks
    is_odd = any(b.vertex_group or b.relative_key != blocks[0] or b.mute for b in blocks[1:])
    return bool(_shaping(obj) or is_odd or not keys.use_relative)


def _apply_modifiers(obj: Object, cleanup: ExitStack) -> list[tuple[str, str]]:
    """Gives it a mesh with its modifiers in it, and the same shape keys. Says what is lost."""
    old, notes = obj.data, list[tuple[str, str]]()
    obj.data = old.copy()
    cleanup.callback(bpy.data.meshes.remove, obj.data)
    keys = obj.data.shape_keys
    keys.animation_data_clear()
    skins = [mod for mod in obj.modifiers if mod.type == "ARMATURE"]
    for modifier in skins:
        _switch(modifier, False)
    for shape in keys.key_blocks if keys.use_relative else ():
        shape.slider_min, shape.slider_max, shape.value, shape.mute = 0, 1, 0, False
    shapes = _steady_shapes(obj, notes) if keys.use_relative else []
    depsgraph = bpy.context.evaluated_depsgraph_get()
    new: Mesh = bpy.data.meshes.new_from_object(
        obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
    )
    cleanup.callback(bpy.data.meshes.remove, new)
    for modifier in obj.modifiers:
        _switch(modifier, modifier in skins)
    obj.data = new
    obj.shape_key_clear()
    if shapes:
        obj.shape_key_add(name=keys.key_blocks[0].name, from_mix=False)
    for like, places in zip(old.shape_keys.key_blocks[1:], shapes, strict=False):
        shape = obj.shape_key_add(name=like.name, from_mix=False)
        shape.data.foreach_set("co", places)
        shape.slider_min, shape.slider_max = -10, 10
        shape.value = 0 if like.mute else like.value
    return notes


class StandIns:
    def __init__(
        self, objects: list[Object], meshes: bool, modifiers: bool, cleanup: ExitStack
    ) -> None:
        self._cleanup, self._names = cleanup, dict[str, str]()
        self.notes: list[Note] = []
        copies: dict[Object, Object] = {}
        # Removing a mesh would take its object along, so these go first.
        made = cleanup.enter_context(ExitStack())
        cleanup.callback(lambda: bpy.data.batch_remove(list(copies.values())))
        for obj in objects:
            if meshes or obj.type not in _GEOMETRY:
                copies[obj] = _copy_of(obj)
            elif not rigs_of(obj):
                copies[obj] = bpy.data.objects.new(obj.name, None)
                copies[obj].constraints.new("COPY_TRANSFORMS").target = obj
        # By the names that the file has for them.
        self.objects = {self.label(copies.get(obj), obj.name): obj for obj in objects}
        self.collection = new_collection("Clips", list(copies.values()), cleanup)
        for obj, copy in copies.items():
            self._join(obj, copy, copies)
        for obj, copy in copies.items():
            for name, text in self._shape(copy, modifiers, made):
                self.notes.append(Note(obj.name, f'modifier "{name}"', text))
            if copy.data is not None and copy.data != obj.data:
                self.label(copy.data, obj.data.name)
        bpy.context.view_layer.update()

    def label(self, data: ID | None, name: str) -> str:
        """Gives the data a name that `rename` turns into this one."""
        label = f"TCB~{len(self._names):07}~"
        self._names[label] = name
        if data is not None:
            data.name = label
        return label

    def rename(self, text: str) -> str:
        return _LABEL.sub(lambda found: self._names.get(found[0], found[0]), text)

    def _join(self, obj: Object, copy: Object, copies: dict[Object, Object]) -> None:
        """Has the copy hang on, and be skinned by, the other copies."""
        parent, kind = copies.get(obj.parent), obj.parent_type
        if parent is not None and (kind == "OBJECT" or parent.pose):
            copy.parent = parent
            copy.parent_type, copy.parent_bone = kind, obj.parent_bone
            copy.matrix_parent_inverse = obj.matrix_parent_inverse
            if kind == "ARMATURE" and copy.type == "MESH" and not rigs_of(copy):
                copy.parent_type = "OBJECT"
                copy.modifiers.new("Armature", "ARMATURE").object = parent
            if kind == "BONE" and obj.parent_bone in parent.data.bones:
                # Deform Bones Only must keep a bone that carries something.
                change(self._cleanup, parent.data.bones[obj.parent_bone], "use_deform", True)
        for modifier in copy.modifiers:
            if modifier.type == "ARMATURE" and modifier.object in copies:
                modifier.object = copies[modifier.object]

    @staticmethod
    def _shape(copy: Object, modifiers: bool, cleanup: ExitStack) -> Iterator[tuple[str, str]]:
        copy.show_only_shape_key = False
        for modifier in copy.modifiers:
            if modifier.type in TIMED or not (
                modifier.show_viewport or modifier.type == "ARMATURE"
            ):
                _switch(modifier, False)
        for modifier in () if modifiers else _shaping(copy):
            _switch(modifier, False)
            yield modifier.name, "it is left off, since modifiers are not applied"
        if _needs_new_shapes(copy):
            yield from _apply_modifiers(copy, cleanup)
