"""Opens, bakes and writes whole files, for the command line."""

import os
import secrets
import shutil
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from ..animation.baking.bake import bake
from ..animation.bindings import clips_in_strips, covered_by, is_animated, why_locked
from ..animation.errors import TCBError
from ..animation.fitting.fit import fit
from ..animation.fitting.results import FitReport
from ..animation.importing import import_3ds
from ..animation.report import Note, Report
from ..formats.studio import SUFFIXES


def bake_file(
    source: Path,
    *,
    patterns: Sequence[str],
    options: dict[str, Any],
    fitting: bool,
    scale: float,
    absolute_rotations: bool,
    progress: Callable[[float], None],
) -> Report:
    """Makes this file Blender's current one, and bakes the objects that match, or else all."""
    if not source.is_file():
        raise TCBError("it is a folder, not a file" if source.is_dir() else "there is no such file")
    if source.suffix.lower() in SUFFIXES:
        if fitting:
            raise TCBError("it has TCB keys already; --fit is for .blend files")
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        report = import_3ds(source, scale=scale, absolute_rotations=absolute_rotations).report
        if patterns or (options and report.baked):
            again = bake(_chosen(patterns, report), progress=progress, **options)
            names = {each.action for each in again.baked}
            report.baked = [each for each in report.baked if each.action not in names]
            report.extend(again)
        return report

    path = str(source.absolute())
    _run(bpy.ops.wm.open_mainfile, "Blender cannot open it", filepath=path, use_scripts=False)
    report, work = (FitReport(), fit) if fitting else (Report(), bake)
    if tuple(bpy.data.version[:2]) > bpy.app.version[:2]:
        text = "Blender {}.{} saved it, and this older one may lose some of its data"
        report.warnings.append(Note(source.name, "", text.format(*bpy.data.version)))
    report.extend(work(_chosen(patterns, report), progress=progress, **options))
    if not patterns:
        others = (*bpy.data.worlds, *bpy.data.scenes, *bpy.data.node_groups, *bpy.data.particles)
        text = "it is no part of an object; a script can bake it with api.bake"
        report.left_out += [Note(each.name, "", text) for each in filter(is_animated, others)]
    return report


def _chosen(patterns: Sequence[str], report: Report) -> list[Object]:
    """An object asked for by name is baked or refused. One that only matches may be left out."""
    animated = [each for each in bpy.data.objects if is_animated(each)]
    chosen: dict[Object, None] = {}
    for pattern in patterns or ["*"]:
        # A name may itself hold [ or *.
        named = [each for each in bpy.data.objects if each.name == pattern]
        if named:
            chosen[min(named, key=lambda each: each.library is not None)] = None
            continue
        matches = [each for each in bpy.data.objects if fnmatchcase(each.name, pattern)]
        if patterns and not matches:
            names = ", ".join(each.name for each in animated[:8]) or "none"
            more = f" and {len(animated) - 8} more" if len(animated) > 8 else ""
            raise TCBError(f'no object matches "{pattern}"; the animated ones are: {names}{more}')
        for each in filter(_has_animation, matches):
            if reason := why_locked(each):
                report.left_out.append(Note(each.name, "", reason))
            else:
                chosen[each] = None
    if not chosen:
        reasons = ". ".join(map(str, report.left_out[:3]))
        lack = "No object that matches has keys" if patterns else "No object in it has keys"
        raise TCBError(f"Nothing to bake. {reasons or lack}")
    return list(chosen)


def _has_animation(candidate: Object) -> bool:
    """NLA strips count, so that the report says why they were not baked."""
    owners = [each for each, _ in covered_by(candidate) if getattr(each, "animation_data", None)]
    return any(each.animation_data.action or clips_in_strips(each) for each in owners)


def check_target(target: Path, overwrite: bool) -> None:
    if target.is_dir():
        raise TCBError(f"{target} is a folder")
    if target.exists() and not overwrite:
        raise TCBError(f"{target} exists; add --overwrite to replace it")
    # Renaming over a file would ignore its protection, and so would the system's administrator.
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise TCBError(f"{target} is write-protected")


def write_file(target: Path, overwrite: bool) -> list[Note]:
    """Writes the current file in the format that the suffix names: all of it, or nothing.

    Returns what deserves a warning.
    """
    suffix = target.suffix.lower()
    # Blender works relative links out from a folder's spelling, so links to folders stay in it.
    target = target.resolve() if target.is_symlink() else Path(os.path.normpath(target.absolute()))
    # In the target's own folder, relative links come out right and the rename is atomic.
    temporary = target.with_name(f".tcb-{secrets.token_hex(8)}{suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _WRITERS[suffix](str(temporary))
            check_target(target, overwrite)
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise TCBError(f"cannot write {target}: {error.strerror}") from error
    # A .blend keeps its scripts for later, but an export has only what played without them.
    if suffix != ".blend" and bpy.app.autoexec_fail:
        text = f"it was sampled without running scripts, such as: {bpy.app.autoexec_fail_message}"
        return [Note(target.name, "", text)]
    return []


def _write_blend(path: str) -> None:
    opened = Path(bpy.data.filepath)
    homes = (opened.parent, opened.resolve().parent) if bpy.data.filepath else ()
    moved = not any(home.samefile(Path(path).parent) for home in homes)
    save = bpy.ops.wm.save_as_mainfile
    _run(save, "Blender cannot save it", filepath=path, copy=True, relative_remap=moved)


# Both exporters are told to sample what the scene plays. Left alone, they would also write each
# source, as an animation of its own.
def _write_glb(path: str) -> None:
    _run(
        _exporter("gltf", "io_scene_gltf2"),
        "the glTF exporter failed",
        filepath=path,
        export_format="GLB",
        export_animation_mode="SCENE",
        export_anim_scene_split_object=False,
        export_bake_animation=True,
        export_cameras=True,
        export_lights=True,
        use_active_scene=True,
    )


def _write_fbx(path: str) -> None:
    _run(
        _exporter("fbx", "io_scene_fbx"),
        "the FBX exporter failed",
        filepath=path,
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0.0,
        add_leaf_bones=False,
    )


_WRITERS = {".blend": _write_blend, ".glb": _write_glb, ".fbx": _write_fbx}


def _exporter(name: str, add_on: str) -> Any:
    if name not in dir(bpy.ops.export_scene):
        raise TCBError(f"Blender's exporter is switched off; enable the add-on {add_on}")
    return getattr(bpy.ops.export_scene, name)


def _run(operator: Any, failure: str, **properties: Any) -> None:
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
