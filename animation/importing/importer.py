"""The import from end to end: read, build, bake, and take it all back if any of that fails."""

import logging
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import bpy
from bpy.types import Collection, Object
from mathutils import Vector

from ...formats import studio
from ..bindings import is_animated
from ..errors import TCBError
from ..output.bake.baking import bake
from ..report import Note, Report, counted
from .objects import check_fits, new_objects

# The file does not store a frame rate; this is 3D Studio's.
_FRAMES_PER_SECOND = 30
# View All stands back by a few times a scene's radius, and this leaves room to zoom out.
_VIEW_DISTANCE = 20
# With more than this between a view's far and near limit, surfaces flicker.
_DEPTH_RANGE = 1e6


@dataclass(frozen=True)
class Imported:
    objects: list[Object]
    report: Report

    @property
    def summary(self) -> str:
        report = self.report
        objects, actions = (
            counted(len(self.objects), "object"),
            counted(len(report.baked), "action"),
        )
        parts = [f"Imported {objects} and baked {actions}"]
        if report.warnings:
            parts.append(f"{counted(len(report.warnings), 'warning')} in the Info editor")
        if report.left_out:
            parts.append(f"left out {', '.join(note.text for note in report.left_out)}")
        return "; ".join(parts)

    def log(self) -> None:
        logger = logging.getLogger("tcb_splines")
        for note in self.report.warnings:
            logger.warning("%s", note)
        for note in self.report.left_out:
            logger.info("%s: left out %s", note.owner, note.text)


def import_3ds(
    path: str | os.PathLike[str], *, scale: float = 1.0, absolute_rotations: bool = False
) -> Imported:
    """Adds the file's objects to the current scene, in a collection of their own."""
    if not isinstance(scale, Real) or not 0 < scale < math.inf:
        raise TCBError(f"scale must be a number above 0, not {scale!r}")
    if not isinstance(path, str | os.PathLike):
        raise TCBError(f"path must name a file, not {path!r}")
    path = Path(bpy.path.abspath(os.fspath(path)))
    found = _read(path, absolute_rotations)
    report = Report(
        left_out=[Note(path.name, "", what) for what in sorted(found.left_out)],
        warnings=[Note(path.name, "", text) for text in found.warnings],
    )
    first_animation = not bpy.data.actions
    try:
        with _all_or_nothing():
            check_fits(found.nodes, scale)
            collection = bpy.data.collections.new(path.stem)
            objects = new_objects(found.nodes, collection, scale, report)
            if animated := [obj for obj in objects if is_animated(obj)]:
                # It would only add that the hide keys are not splined.
                report.baked = bake(animated).baked
            _parent_collection().children.link(collection)
    except TCBError as error:
        raise TCBError(f"Cannot import {path.name}: {error}") from error

    scene = bpy.context.scene
    if found.frame_range is not None:
        scene.frame_start, scene.frame_end = found.frame_range
    if first_animation and report.baked:
        scene.render.fps, scene.render.fps_base = _FRAMES_PER_SECOND, 1.0
    if scene.camera is None:
        scene.camera = next((obj for obj in objects if obj.type == "CAMERA"), None)
    bpy.context.view_layer.update()
    _let_views_reach(objects)
    return Imported(objects, report)


def _let_views_reach(objects: list[Object]) -> None:
    """A 3D view shows 1,000 units by default, and many scenes are far larger."""
    corners = (obj.matrix_world @ Vector(corner) for obj in objects for corner in obj.bound_box)
    far = _VIEW_DISTANCE * max(corner.length for corner in corners)
    areas = (area for screen in bpy.data.screens for area in screen.areas)
    for space in (space for area in areas for space in area.spaces if space.type == "VIEW_3D"):
        if space.clip_end < far:
            space.clip_end = far
            space.clip_start = max(space.clip_start, far / _DEPTH_RANGE)


def _read(path: Path, absolute_rotations: bool) -> studio.Scene:
    try:
        found = studio.read_3ds(path, absolute_rotations=absolute_rotations)
    except studio.FormatError as error:
        raise TCBError(str(error)) from error
    except OSError as error:
        raise TCBError(f"Cannot read {path}: {error.strerror}") from error
    if not found.nodes:
        raise TCBError(f"Cannot import {path.name}: it holds no objects")
    return found


def _parent_collection() -> Collection:
    active = bpy.context.collection
    if active is None or active.library or active.override_library:
        return bpy.context.scene.collection
    return active


@contextmanager
def _all_or_nothing() -> Iterator[None]:
    data = bpy.data
    kinds = (data.collections, data.objects, data.meshes, data.cameras, data.lights, data.actions)
    before = {each for kind in kinds for each in kind}
    try:
        yield
    except BaseException:
        data.batch_remove([each for kind in kinds for each in kind if each not in before])
        raise
