"""Has Blender's exporter write a model at rest, and knows how the file's axes differ from ours."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Collection, Object
from bpy_extras.io_utils import axis_conversion
from mathutils import Matrix

from ...formats.engine.fbx import Fbx
from ...formats.engine.glb import Glb
from ...formats.engine.model import Array, Model
from ..blender.undo import change
from ..errors import TCBError
from .exporter_options import operator_for

_BAKED_SPACE = ("MESH", "CURVE", "SURFACE", "FONT", "META", "EMPTY")


@dataclass(frozen=True)
class Written:
    """In the file, a node is at `space @ matrix_world @ correction`."""

    model: Model
    space: Array
    # Of an object, or with None of a bone.
    correction: Callable[[Object | None], Array]
    # What a focal length and a focus distance are multiplied by, if the format animates them.
    lens_units: Array | None = None


def run(operator: Any, failure: str, **properties: Any) -> None:
    try:
        finished = "FINISHED" in operator(**properties)
    except (RuntimeError, TypeError) as error:
        # An operator written in Python puts its whole traceback into the message.
        lines = [
            line for line in str(error).splitlines() if line and not line.startswith("Location")
        ]
        raise TCBError(f"{failure}: {lines[-1].removeprefix('Error: ')}") from error
    if not finished:
        raise TCBError(failure)


def _quarter_turn(axis: str) -> Array:
    return np.array(Matrix.Rotation(math.pi / 2, 4, axis), float).round()


def _glb(data: bytes, options: Mapping[str, Any], scale: float) -> Written:
    space = _quarter_turn("X").T if options["export_yup"] else np.eye(4)
    back: Array = space.T

    def correction(obj: Object | None) -> Array:
        if obj is None or obj.type in ("CAMERA", "LIGHT"):
            return np.eye(4)
        shown = obj.instance_collection if obj.instance_type == "COLLECTION" else None
        return np.array(Matrix.Translation(-shown.instance_offset)) @ back if shown else back

    return Written(Glb(data, scale), space, correction)


def _fbx(data: bytes, options: Mapping[str, Any]) -> Written:
    model, units = Fbx(data), bpy.context.scene.unit_settings
    has_unit = options.get("apply_unit_scale", True) and units.system != "NONE"
    scale = 100 * (units.scale_length if has_unit else 1) * options["global_scale"] / model.unit
    space = np.diag([scale, scale, scale, 1.0])
    if options.get("use_space_transform", True):
        axes = axis_conversion(to_forward=options["axis_forward"], to_up=options["axis_up"])
        space = space @ np.array(axes.to_4x4())
    primary, secondary = (
        options.get("primary_bone_axis", "Y"),
        options.get("secondary_bone_axis", "X"),
    )
    bones = np.array(axis_conversion(secondary, primary, "X", "Y").to_4x4(), np.float64)
    by_type = {"CAMERA": _quarter_turn("Y"), "LIGHT": _quarter_turn("X")}
    if options.get("bake_space_transform"):
        by_type |= dict.fromkeys(_BAKED_SPACE, np.linalg.inv(space))

    def correction(obj: Object | None) -> Array:
        return bones if obj is None else by_type.get(obj.type, np.eye(4))

    return Written(model, space, correction, np.array([1, 1000 * scale]))


def write_at_rest(
    path: Path, collection: Collection, options: Mapping[str, Any], scale: float, cleanup: ExitStack
) -> Written:
    """`path` lies beside the target, so that relative links come out right."""
    is_fbx = path.suffix == ".fbx"
    if is_fbx:
        change(cleanup, bpy.context.scene, "frame_start", 0)
        change(cleanup, bpy.context.scene, "frame_end", 0)
    failure = f"the {'FBX' if is_fbx else 'glTF'} exporter failed"
    run(
        operator_for(path.suffix),
        failure,
        filepath=str(path),
        collection=collection.name,
        **options,
    )
    data = path.read_bytes()
    written = _fbx(data, options) if is_fbx else _glb(data, options, scale)
    if not written.model.nodes:
        raise TCBError("Nothing to export. The exporter has left out every object")
    return written
