"""Opens, bakes and writes whole files, for the command line."""

import os
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..animation.bindings import clips_in_strips, covered_by, is_animated, why_locked
from ..animation.errors import TCBError
from ..animation.exporting.choosing import is_ever_shown
from ..animation.exporting.export import Exported, export_steps
from ..animation.exporting.exporters import run
from ..animation.exporting.files import all_or_none, check_writable
from ..animation.exporting.settings import ExportSettings
from ..animation.exporting.splines import Rebake
from ..animation.fitting.fit import fit
from ..animation.fitting.results import FitReport
from ..animation.importing import import_3ds
from ..animation.output.bake.baking import bake, run_to_end
from ..animation.output.bake.clips import adopt_loose_clips
from ..animation.report import Note, Report, named
from ..formats.studio import SUFFIXES
from .importing import import_clips
from .kinds import is_capture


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

    With `exports_clips` it only opens the file, since `export_file` bakes what it needs.
    """
    if not source.is_file():
        raise TCBError("it is a folder, not a file" if source.is_dir() else "there is no such file")
    if source.suffix.lower() in SUFFIXES:
        if fitting:
            raise TCBError("it has TCB keys already; --fit is for dense ones")
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        report = import_3ds(source, scale=scale, absolute_rotations=absolute_rotations).report
        if exports_clips:
            report.baked = []
        elif patterns or (options and report.baked):
            again = bake(_chosen(patterns, report), progress=progress, **options)
            names = {each.action for each in again.baked}
            report.baked = [each for each in report.baked if each.action not in names]
            report.extend(again)
        return report

    report, work = (FitReport(), fit) if fitting else (Report(), bake)
    if is_capture(source):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        (_, *others), warnings = import_clips(source, scale)
        if source.suffix.lower() == ".bvh" and scale == 1 and "distance" in options:
            warnings += _unit_warnings(options["distance"])
        if others and options.get("clips") != "all":
            text = f"without --clips all, only its first clip is taken, and not {named(others)}"
            report.left_out.append(Note(source.name, "", text))
    else:
        warnings = _open(source)
    report.warnings += [Note(source.name, "", text) for text in warnings]
    if exports_clips:
        return report
    if fitting and options.get("clips") == "all":
        _adopt_loose_clips()
    if fitting and (is_capture(source) or options.get("clips") == "all"):
        options = options | {"take_name": True}
    owners = _chosen(patterns, report, "fit" if fitting else "bake")
    report.extend(work(owners, progress=progress, **options))
    if not patterns:
        apart = (*bpy.data.worlds, *bpy.data.scenes, *bpy.data.node_groups, *bpy.data.particles)
        text = "it is no part of an object; a script can bake it with api.bake"
        report.left_out += [Note(data.name, "", text) for data in filter(is_animated, apart)]
    return report


def _open(source: Path) -> list[str]:
    """Returns its warnings."""
    path = str(source.absolute())
    run(bpy.ops.wm.open_mainfile, "Blender cannot open it", filepath=path, use_scripts=False)
    text = "Blender {}.{} saved it, and this older one may lose some of its data"
    is_newer = tuple(bpy.data.version[:2]) > bpy.app.version[:2]
    return [text.format(*bpy.data.version)] if is_newer else []


def _unit_warnings(distance: float) -> list[str]:
    """A .bvh file has no unit. Few are in metres, and a distance that is would keep most keys."""
    (skeleton,) = bpy.data.armatures
    size = np.ptp([bone.head_local[:] for bone in skeleton.bones], axis=0).max()
    text = (
        f"its skeleton is {size:.3g} units tall, so --distance {distance:g} is very fine; "
        "--scale brings it to metres, such as 0.01 from centimetres"
    )
    return [text] if size > max(5, 1000 * distance) else []


def frame_rate() -> float:
    render = bpy.context.scene.render
    return round(float(render.fps / render.fps_base), 3)


def _chosen(patterns: Sequence[str], report: Report, verb: str = "bake") -> list[Object]:
    """An object asked for by name is baked or refused. One that only matches may be left out."""
    animated = [obj for obj in bpy.data.objects if is_animated(obj)]
    chosen: dict[Object, None] = {}
    for pattern in patterns or ["*"]:
        # A name may itself hold [ or *.
        exact = [obj for obj in bpy.data.objects if obj.name == pattern]
        if exact:
            chosen[min(exact, key=lambda each: each.library is not None)] = None
            continue
        matches = [obj for obj in bpy.data.objects if fnmatchcase(obj.name, pattern)]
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
        raise TCBError(f"Nothing to {verb}. {reasons or lack}")
    return list(chosen)


def _adopt_loose_clips() -> None:
    """Only what has clips is chosen, and some clips have nothing but a fake user."""
    adopt_loose_clips(obj for obj in bpy.context.scene.objects if not why_locked(obj))


def _has_animation(candidate: Object) -> bool:
    """NLA strips count, so that they are baked or the report says why not."""
    owners = [each for each, _ in covered_by(candidate) if getattr(each, "animation_data", None)]
    return any(owner.animation_data.action or clips_in_strips(owner) for owner in owners)


def check_target(target: Path, overwrite: bool) -> None:
    if os.path.isfile(target) and not overwrite:  # noqa: PTH113 - This takes any name.
        raise TCBError(f"{target} exists; add --overwrite to replace it")
    check_writable(target)


def write_blend(target: Path, overwrite: bool) -> None:
    """Writes all of the current file, or nothing."""
    with all_or_none() as drafts, drafts.writing(target) as draft:
        _save(draft)
        check_target(target, overwrite)


def _save(path: Path) -> None:
    opened = Path(bpy.data.filepath)
    homes = (opened.parent, opened.resolve().parent) if bpy.data.filepath else ()
    moved = not any(home.samefile(path.parent) for home in homes)
    save = bpy.ops.wm.save_as_mainfile
    run(save, "Blender cannot save it", filepath=str(path), copy=True, relative_remap=moved)


def _is_shown(obj: Object) -> bool:
    # Where keys disable it in viewports, the playhead would decide.
    is_visible = obj.visible_get() or (obj.hide_viewport and is_ever_shown(obj, "hide_viewport"))
    return bool(is_visible and is_ever_shown(obj))


def _all_objects(target: Path) -> list[Object]:
    """Those that Blender's own exporter takes."""
    if target.suffix.lower() == ".fbx":
        return list(bpy.context.view_layer.objects)
    # The glTF importer keeps the shapes of its bones there.
    shapes = getattr(bpy.data.collections.get("glTF_not_exported"), "objects", ())
    return [obj for obj in bpy.context.scene.objects if obj.name not in shapes]


def export_file(
    target: Path,
    settings: ExportSettings,
    *,
    is_baked: bool,
    patterns: Sequence[str],
    clips: Sequence[str] | None,
    options: dict[str, Any],
    check_target: Callable[[Path], None],
    approve: Callable[[Exported], None],
    progress: Callable[[float], None],
) -> Exported:
    """Writes the current file's clips, or the whole scene that `bake_file` has baked."""
    objects, rebake = _all_objects(target), Rebake()
    if not is_baked:
        if patterns:
            _adopt_loose_clips()
            objects = _chosen(patterns, Report())
        if options or not settings.one_clip:
            baked = objects if patterns else bpy.data.objects
            rebake = Rebake({owner for obj in baked for owner, _ in covered_by(obj)}, options)
        objects = objects if patterns else list(filter(_is_shown, objects))

    def with_scripts(exported: Exported) -> None:
        # A .blend keeps its scripts for later, but an export has only what played without them.
        if bpy.app.autoexec_fail:
            text = (
                f"it was sampled without running scripts, such as: {bpy.app.autoexec_fail_message}"
            )
            exported.warnings.append(Note(target.name, "", text))
        approve(exported)

    steps = export_steps(
        target,
        objects,
        clips,
        settings,
        rebake=rebake,
        check_target=check_target,
        approve=with_scripts,
    )
    return run_to_end(steps, progress)
