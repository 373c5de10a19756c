"""Opens, bakes and writes whole files, for the command line."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from ..animation.bindings import clips_in_strips, covered_by, is_animated, why_locked
from ..animation.errors import TCBError
from ..animation.exporting.export import export_steps
from ..animation.exporting.exporters import ExportSettings, exporter, run
from ..animation.exporting.files import check_writable, replacing
from ..animation.fitting.fit import fit
from ..animation.fitting.results import FitReport
from ..animation.importing import import_3ds
from ..animation.output.bake.baking import bake, run_to_end
from ..animation.output.bake.clips import adopt_loose_clips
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
    exports_clips: bool = False,
) -> Report:
    """Makes this file Blender's current one, and bakes the objects that match, or else all.

    `exports_clips` says that the file is opened only for `export_file`.
    """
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
    run(bpy.ops.wm.open_mainfile, "Blender cannot open it", filepath=path, use_scripts=False)
    report, work = (FitReport(), fit) if fitting else (Report(), bake)
    if tuple(bpy.data.version[:2]) > bpy.app.version[:2]:
        text = "Blender {}.{} saved it, and this older one may lose some of its data"
        report.warnings.append(Note(source.name, "", text.format(*bpy.data.version)))
    if exports_clips:
        # The options of this run must reach the clips that have only a fake user too.
        adopt_loose_clips(each for each in bpy.context.scene.objects if why_locked(each) is None)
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
    """NLA strips count, so that they are baked or the report says why not."""
    owners = [each for each, _ in covered_by(candidate) if getattr(each, "animation_data", None)]
    return any(each.animation_data.action or clips_in_strips(each) for each in owners)


def check_target(target: Path, overwrite: bool) -> None:
    if target.is_file() and not overwrite:
        raise TCBError(f"{target} exists; add --overwrite to replace it")
    check_writable(target)


def write_file(target: Path, overwrite: bool) -> list[Note]:
    """Writes the current file in the format that the suffix names: all of it, or nothing.

    Returns what deserves a warning.
    """
    with replacing(target) as temporary:
        _WRITERS[target.suffix.lower()](temporary)
        check_target(target, overwrite)
    return _unrun_scripts(target)


def _unrun_scripts(target: Path) -> list[Note]:
    # A .blend keeps its scripts for later, but an export has only what played without them.
    if target.suffix.lower() != ".blend" and bpy.app.autoexec_fail:
        text = f"it was sampled without running scripts, such as: {bpy.app.autoexec_fail_message}"
        return [Note(target.name, "", text)]
    return []


def _write_blend(path: str) -> None:
    opened = Path(bpy.data.filepath)
    homes = (opened.parent, opened.resolve().parent) if bpy.data.filepath else ()
    moved = not any(home.samefile(Path(path).parent) for home in homes)
    save = bpy.ops.wm.save_as_mainfile
    run(save, "Blender cannot save it", filepath=path, copy=True, relative_remap=moved)


# Both exporters are told to sample what the scene plays. Left alone, they would also write each
# source, as an animation of its own.
def _write_glb(path: str) -> None:
    run(
        exporter("gltf"),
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
    run(
        exporter("fbx"),
        "the FBX exporter failed",
        filepath=path,
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0.0,
        add_leaf_bones=False,
    )


_WRITERS = {".blend": _write_blend, ".glb": _write_glb, ".fbx": _write_fbx}


def export_file(
    target: Path,
    overwrite: bool,
    patterns: Sequence[str],
    clips: Sequence[str] | None,
    settings: dict[str, Any],
) -> tuple[list[Path], list[Note]]:
    """Writes the clips of the current file. Returns the files, and what deserves a warning."""
    shown = [
        each for each in bpy.context.scene.objects if each.visible_get() and not each.hide_render
    ]
    owners = _chosen(patterns, Report()) if patterns else shown
    check = partial(check_target, overwrite=overwrite)
    exported = run_to_end(export_steps(target, owners, clips, ExportSettings(**settings), check))
    return exported.files, exported.warnings + _unrun_scripts(target)
