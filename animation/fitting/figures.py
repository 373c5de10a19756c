"""The objects whose joints a fit answers for, and which points on them are joints."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import ID, Bone, Object

from ...interp.arrays import Numbers
from ..blender.data_paths import split_bone
from ..errors import TCBError
from ..path.simulations import simulation_behind
from ..reading.unbaked import movers_of, reached
from .jobs import Job

# Tails mean nothing if they are usually this many times as far as the bone's children.
_OVERLONG = 3.0
# From this many bones on, the heads alone show how large a rig is.
_SKELETON = 8
_DISTANCE_FOR_A_PERSON, _PERSON = 0.01, 2.0


@dataclass(frozen=True)
class Figure:
    obj: Object
    # For each point, the bone that carries it, or "" for the object, and its place on that.
    bones: list[str]
    offsets: Numbers
    # The name of a simulation that the object hangs on.
    simulation: str | None


def is_rig(owner: ID) -> bool:
    return isinstance(owner, Object) and owner.pose is not None and bool(owner.pose.bones)


def _span(bones: Sequence[Bone]) -> float:
    return float(np.linalg.norm(np.ptp([bone.head_local[:] for bone in bones], axis=0)))


def _with_true_tails(bones: Sequence[Bone]) -> set[str]:
    """Engine files have no tails, and the ones that an importer makes up can be metres long."""
    gaps: dict[Bone, float] = {}
    for bone in bones:
        if bone.parent and (gap := (bone.head_local - bone.parent.head_local).length):
            gaps[bone.parent] = max(gap, gaps.get(bone.parent, 0.0))
    if gaps and np.median([bone.length / gap for bone, gap in gaps.items()]) > _OVERLONG:
        return set()
    longest = (len(bones) >= _SKELETON and _span(bones)) or np.inf
    return {bone.name for bone in bones if bone.length <= longest}


def _rig(rig: Object, keyed: Collection[str | None] = (), once: bool = False) -> Figure:
    """The heads and tails of the bones that deform, or of all if none does, and of the `keyed`.

    With `once`, a head that is its parent's tail is left out.
    """
    every = rig.data.bones[:]
    has_skin = any(bone.use_deform for bone in every)
    bones = [bone for bone in every if bone.use_deform or bone.name in keyed or not has_skin]
    tails = _with_true_tails(every) & {bone.name for bone in bones}
    points = [
        (bone.name, 0.0)
        for bone in bones
        if not (once and bone.use_connect and bone.parent and bone.parent.name in tails)
    ]
    points += [(bone.name, bone.length) for bone in bones if bone.name in tails]
    names, lengths = zip(*points, strict=True)
    return Figure(rig, list(names), np.outer(lengths, (0, 1, 0)), simulation_behind([rig]))


def _prop(obj: Object) -> Figure:
    """Its origin, and the corners of its box."""
    offsets = np.unique(np.vstack([np.zeros(3), obj.bound_box]), axis=0)
    return Figure(obj, [""] * len(offsets), offsets, simulation_behind([obj]))


def rigs_in(jobs: Sequence[Job]) -> list[Figure]:
    return [_rig(b.owner) for job in jobs for b in job.bindings if is_rig(b.owner)]


def figures_moved_by(jobs: Sequence[Job]) -> list[Figure]:
    """The objects that are fitted, and the scene's rigs that hang on them."""
    keyed = {
        binding.owner: {split_bone(path)[0] for path in job.spans}
        for job in jobs
        for binding in job.bindings
    }
    objects = [owner for owner in keyed if isinstance(owner, Object)]
    for rig in filter(is_rig, bpy.context.scene.objects):
        if rig not in keyed and not keyed.keys().isdisjoint(reached([rig], movers_of)):
            objects.append(rig)
    for rig in filter(is_rig, objects):
        if rig.data.is_editmode:
            raise TCBError(f"{rig.name}: leave Edit Mode, in which its joints do not move")
    return [
        _rig(obj, keyed.get(obj, ()), once=True) if is_rig(obj) else _prop(obj) for obj in objects
    ]


def distance_for(rigs: Sequence[Object]) -> float:
    """A centimetre for a person, and ten times more or less for a rig that is so much off."""
    sizes = []
    for rig in rigs:
        bones = rig.data.bones[:]
        size = _span(bones) or max(bone.length for bone in bones)
        sizes.append(size * max(map(abs, rig.matrix_world.to_scale()[:])) or _PERSON)
    return _DISTANCE_FOR_A_PERSON * math.pow(10, round(math.log10(min(sizes) / _PERSON)))
