"""Begins the edits of a path, and shows each step of a drag."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from bpy.types import Context, Object

from ..animation.bindings import Binding, binding_of
from ..animation.blender.undo import Undo
from ..animation.keys.using_splines import choose_tracks
from ..animation.output.bake.reconciling import reconcile
from ..animation.path import limbs
from ..animation.path.bending import BendArc, BendTangent
from ..animation.path.controls import Control
from ..animation.path.drags import Drag, Grip, Told
from ..animation.path.links import Link
from ..animation.path.posing import PoseKeys
from ..animation.path.retiming import RetimeKeys
from ..animation.path.spacing import SpaceDots
from ..animation.reading.tracks import Array
from . import settings, shown_paths
from .context import uses_max_scale
from .path_picking import category_of
from .path_subjects import subject_of
from .preparing import prepare_edit, prepare_setting


@dataclass(frozen=True)
class Grab:
    """What has been taken hold of, and how."""

    link: Link
    kind: Literal["key", "handle", "dot"]
    frame: float
    # The frames of the keys that go along.
    frames: Array
    side: int = 0
    with_alt: bool = False
    # Whether keys turn or move. None leaves that to the path.
    turns: bool | None = None


def _bindings(objects: Iterable[Object], undo: Undo) -> list[Binding]:
    objects = list(dict.fromkeys(objects))
    reconcile(objects, undo)
    return list(filter(None, map(binding_of, objects)))


def grip_on(context: Context, link: Link, undo: Undo) -> Grip:
    prepare_edit(context, _bindings([link.obj], undo), undo)
    subject = subject_of(context.scene, link)
    return Grip(context.scene, subject, shown_paths.current(context, link), undo)


def _make_splines(context: Context, controls: list[Control], undo: Undo) -> None:
    """A bend is a setting, as a slider's is, of just these tracks."""
    # What a layer adds to a quaternion is no rotation, and so keeps Blender's own curves.
    controls = [one for one in controls if one.form != "QUATERNION" or one.is_unit_quaternion]
    objects = [control.link.obj for control in controls]
    prepare_setting(context, _bindings(objects, undo), undo)
    for binding in _bindings(objects, undo):
        if binding.options.tracks == "chosen" and (binding.is_live or binding.is_baked):
            paths = {control.path for control in controls if control.link.obj == binding.owner}
            choose_tracks(binding, paths, True, undo)


def begin(context: Context, grab: Grab, undo: Undo) -> Drag:
    grip = grip_on(context, grab.link, undo)
    if grab.kind == "key" and grab.with_alt:
        return RetimeKeys(grip, grab.frames, grab.frame, category_of(context))
    turns = grip.path.turns if grab.turns is None or grab.kind != "key" else grab.turns
    controls = limbs.controls_for(grip.subject, grip.path.offset, turns, grab.kind != "key")
    if grab.kind == "key":
        prepare_edit(context, _bindings((control.link.obj for control in controls), undo), undo)
        return PoseKeys(grip, grab.frames, grab.frame, turns)
    _make_splines(context, [control for control in controls if control.curves()], undo)
    grip = grip._replace(path=shown_paths.current(context, grab.link))
    if grab.kind == "handle":
        return BendTangent(grip, grab.frame, grab.side, grab.with_alt)
    return (SpaceDots if grab.with_alt else BendArc)(grip, grab.frame)


def keep_point(context: Context, grab: Grab, drag: Drag) -> None:
    """Auto would take a bone's head once it travels, and the path would leave the pointer."""
    overlays = context.scene.tcb_overlays
    if grab.turns is False and drag.path.offset.any() and overlays.point_of(grab.link) == "AUTO":
        overlays.point_for(grab.link).end = "TAIL"


def header_of(context: Context, told: Told) -> str:
    max_scale = uses_max_scale(context)
    changed = (setting for setting in settings.ALL if setting.name in told.settings)
    values = (f"{s.label}: {s.text(told.settings[s.name], max_scale)}" for s in changed)
    return "     ".join([told.header, *values])
