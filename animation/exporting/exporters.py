"""Calls Blender's glTF and FBX exporters, with the settings that clips need."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Collection, NlaTrack

from ..errors import TCBError
from . import gltf_hooks, reel

AXES = ("X", "Y", "Z", "-X", "-Y", "-Z")
# For each axis that can be up in glTF, the one that is then forward.
_GLTF_AXES = {"Y": "-Z", "Z": "Y"}
_ADD_ONS = {"gltf": "io_scene_gltf2", "fbx": "io_scene_fbx"}


@dataclass(frozen=True)
class ExportSettings:
    deform_only: bool = False
    scale: float = 1.0
    # None is the one that goes with `up`.
    forward: str | None = None
    up: str = "Y"
    file_per_clip: bool = False
    keep_stretch: bool = False

    @property
    def axes(self) -> tuple[str, str]:
        return self.forward or ("Y" if "Z" in self.up else "-Z"), self.up

    def check(self, suffix: str) -> None:
        if suffix not in WRITERS:
            raise TCBError(
                f"Clips go into a .glb or .fbx file, not {suffix or 'one without an ending'}"
            )
        for name in ("deform_only", "file_per_clip", "keep_stretch"):
            if not isinstance(getattr(self, name), bool):
                raise TCBError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if not isinstance(self.scale, int | float) or not 0.001 <= self.scale <= 1000:
            raise TCBError(f"scale must be a number from 0.001 to 1000, not {self.scale!r}")
        if self.up not in AXES or self.forward not in (None, *AXES):
            raise TCBError(f"forward and up must each be one of {', '.join(AXES)}")
        forward, up = self.axes
        if forward[-1] == up[-1]:
            raise TCBError(f"forward and up cannot both be along {up[-1]}")
        if suffix == ".glb" and _GLTF_AXES.get(up) != forward:
            raise TCBError("A .glb file has Y up and -Z forward, or Z up and Y forward")


def run(operator: Any, failure: str, **properties: Any) -> None:
    try:
        finished = "FINISHED" in operator(**properties)
    except RuntimeError as error:
        # An operator written in Python puts its whole traceback into the message.
        lines = [
            line for line in str(error).splitlines() if line and not line.startswith("Location")
        ]
        raise TCBError(f"{failure}: {lines[-1].removeprefix('Error: ')}") from error
    if not finished:
        raise TCBError(failure)


def exporter(name: str) -> Any:
    if name not in dir(bpy.ops.export_scene):
        raise TCBError(f"Blender's exporter is switched off; enable the add-on {_ADD_ONS[name]}")
    return getattr(bpy.ops.export_scene, name)


@dataclass(frozen=True)
class Job:
    """One file to write, once the reels are mounted."""

    path: str
    collection: Collection
    cuts: Sequence[reel.Cut]
    reels: Sequence[NlaTrack]
    settings: ExportSettings


def _write_glb(job: Job, cleanup: ExitStack) -> None:
    names = reel.mark_with_tracks(job.collection.objects, job.cuts, cleanup)
    cleanup.enter_context(gltf_hooks.exporting_reel(names, float(job.settings.scale)))
    run(
        exporter("gltf"),
        "the glTF exporter failed",
        filepath=job.path,
        collection=job.collection.name,
        use_active_scene=True,
        export_format="GLB",
        export_animation_mode="NLA_TRACKS",
        export_anim_slide_to_zero=True,
        export_optimize_animation_keep_anim_object=True,
        export_reset_pose_bones=False,
        export_morph_reset_sk_data=False,
        export_cameras=True,
        export_lights=True,
        export_def_bones=job.settings.deform_only,
        export_yup=job.settings.up == "Y",
    )


def _write_fbx(job: Job, cleanup: ExitStack) -> None:
    reel.mark_with_strips(job.collection.objects, job.cuts, job.reels, cleanup)
    forward, up = job.settings.axes
    run(
        exporter("fbx"),
        "the FBX exporter failed",
        filepath=job.path,
        collection=job.collection.name,
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=True,
        bake_anim_simplify_factor=0.0,
        add_leaf_bones=False,
        use_armature_deform_only=job.settings.deform_only,
        global_scale=job.settings.scale,
        axis_forward=forward,
        axis_up=up,
    )


WRITERS = {".glb": _write_glb, ".fbx": _write_fbx}
