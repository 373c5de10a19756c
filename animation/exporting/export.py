"""Export Clips from start to finish: choose, bake for the purpose, mount, export, put all back."""

import os
import re
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import bpy
from bpy.types import ID, Object

from ..blender import compat
from ..blender.compat import SlotCurves
from ..blender.updates import edits_ignored
from ..errors import TCBError
from ..output.bake.clips import clips_of
from ..output.bake.naming import has_our_name
from ..reading.unbaked import movers_of
from ..report import Note, counted
from ..storage import manifests
from . import cast, files, reel, restoring, stand_ins
from .cast import Take
from .exporters import WRITERS, ExportSettings, Job
from .splines import Splines

_UNSTRETCHED = (
    "its bones go out without their stretch, which would put the joints below them out of place "
    "in an engine. Keep Stretch exports it all the same"
)


@dataclass(frozen=True)
class Exported:
    """The files that were written, and the names of the clips in them."""

    files: list[Path]
    clips: list[str]
    warnings: list[Note]

    @property
    def summary(self) -> str:
        place = self.files[0].name if len(self.files) == 1 else counted(len(self.files), "file")
        more = f"; {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"Exported {counted(len(self.clips), 'clip')} to {place}{more}"


def _files(target: Path, takes: list[Take], file_per_clip: bool) -> dict[Path, list[Take]]:
    if not file_per_clip:
        return {target: takes}
    found: dict[Path, list[Take]] = {}
    for take in takes:
        name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", take.name)
        path = target.with_name(f"{target.stem}@{name}{target.suffix}")
        # Some systems do not tell capitals from small letters.
        for other, (first,) in found.items():
            if other.name.casefold() == path.name.casefold():
                raise TCBError(f'"{first.name}" and "{take.name}" would both go to {path.name}')
        found[path] = [take]
    return found


def _all_movers(owners: Iterable[ID]) -> list[ID]:
    found: dict[ID, None] = {}
    waiting = list(owners)
    while waiting:
        new = [each for each in movers_of(waiting.pop()) if each not in found]
        found |= dict.fromkeys(new)
        waiting += new
    return list(found)


class _Casting:
    """Finds what each owner plays in each clip."""

    def __init__(self, objects: list[Object], takes: list[Take], cleanup: ExitStack) -> None:
        self.splines = Splines(cleanup)
        self.sources: dict[ID, list[SlotCurves]] = {}
        for part in (part for take in takes for part in take.parts):
            self.sources.setdefault(part.owner, []).append(part.source)
        # An IK target, say, must be in step with the rig even if it is not exported.
        movers = _all_movers([*objects, *self.sources])
        self._movers = {each: own for each in movers if (own := clips_of(each))}
        shapes = [getattr(each.data, "shape_keys", None) for each in objects]
        driven = [each for each in shapes if each is not None and each.animation_data]
        moved = [each for each in objects if each.constraints or each.pose or each.animation_data]
        # Only an object can name the clips of its shape keys.
        moved += [obj for obj, keys in zip(objects, shapes, strict=True) if keys in driven]
        assigned = [each for each in self._movers if compat.channels_of(each) is not None]
        owners = dict.fromkeys([*self.sources, *moved, *driven, *assigned])
        self._stills = {
            each: reel.still_pose(each, self.sources.get(each, ()), cleanup) for each in owners
        }

    def parts(self, take: Take) -> tuple[tuple[float, float], dict[ID, SlotCurves]]:
        """The clip's frames, and what every owner plays on them."""
        parts = {part.owner: self.splines.of(part) for part in take.parts}
        ranges = [each.action.frame_range for each in parts.values()]
        frames = min(each[0] for each in ranges), max(each[1] for each in ranges)
        action = take.parts[0].source.action
        for mover in _all_movers(parts):
            own = self._movers.get(mover, ())
            playing = compat.channels_of(mover)
            clip = next((each for each in own if each.source.action == action), None)
            # A rig that carries a prop does not play its own clip in the prop's.
            if clip is None and (mover not in self.sources or getattr(mover, "pose", None) is None):
                clip = next((each for each in own if playing in each.held), None)
            if clip is not None and mover in self._stills and mover not in parts:
                is_spline = clip.is_live or clip.shown != clip.source or mover in self.sources
                parts[mover] = self.splines.of(clip) if is_spline else clip.source
        return frames, self._stills | parts


def export_steps(
    path: str | os.PathLike[str],
    owners: ID | Iterable[ID],
    clips: Iterable[str] | None,
    settings: ExportSettings,
    check_target: Callable[[Path], None] = files.check_writable,
) -> Generator[float, None, Exported]:
    """Yields how much is done, from 0 to 1. All files are written, or none."""
    if not isinstance(path, str | os.PathLike):
        raise TCBError(f"path must name a file, not {path!r}")
    target = Path(bpy.path.abspath(os.fspath(path)))
    settings.check(target.suffix.lower())
    objects = cast.objects_of(owners)
    # The handlers take in the latest edits now, since they do not listen during the export.
    bpy.context.view_layer.update()
    all_takes = cast.takes_of(objects)
    takes = cast.chosen(all_takes, clips)
    targets = _files(target, takes, settings.file_per_clip)
    for each in targets:
        check_target(each)
    unstretched: dict[Object, None] = {}
    with ExitStack() as written, ExitStack() as made:
        casting, cast_in = _Casting(objects, all_takes, made), {}
        for number, take in enumerate(takes):
            yield number / len(takes) / 2
            cast_in[take.name] = casting.parts(take)
        for number, (each, own) in enumerate(targets.items()):
            yield (1 + number / len(targets)) / 2
            cuts = reel.lay_out((take.name, *cast_in[take.name]) for take in own)
            temporary = written.enter_context(files.replacing(each))
            unstretched |= dict.fromkeys(
                _write(temporary, objects, cuts, casting.sources, settings)
            )
    notes = [Note(rig.name, "", _UNSTRETCHED) for rig in unstretched]
    notes += _renamed_bakes(takes)
    return Exported(list(targets), list(cast_in), casting.splines.report.warnings + notes)


def _renamed_bakes(takes: list[Take]) -> list[Note]:
    notes = []
    for take in takes:
        owner, shown = take.parts[0].owner, take.parts[0].shown.action
        if (
            manifests.home_of(shown) is not None
            and not has_our_name(shown)
            and shown.name != take.name
        ):
            text = (
                f'"{shown.name}" went out as "{take.name}"; double-click it under Clips to rename'
            )
            notes.append(Note(owner.name, "", text))
    return notes


def _write(
    path: str,
    objects: list[Object],
    cuts: list[reel.Cut],
    sources: dict[ID, list[SlotCurves]],
    settings: ExportSettings,
) -> list[Object]:
    """Returns the rigs that lost their stretch.

    The open file is as it was before this returns, so nothing can see or save it in between.
    """
    with edits_ignored(), ExitStack() as cleanup:
        restoring.in_object_mode(cleanup)
        clips = [(owner, clip) for owner, own in sources.items() for clip in own]
        restoring.keep_pose(objects, clips, cleanup)
        collection = restoring.gather(objects, cleanup)
        reels = reel.mount(cuts, sources, cleanup)
        frames = () if settings.keep_stretch else (frame for cut in cuts for frame in cut.frames)
        sheared = stand_ins.sheared_rigs(objects, frames, settings.deform_only)
        for rig in sheared:
            stand_ins.stand_in(rig, collection, cleanup)
        WRITERS[Path(path).suffix](Job(path, collection, cuts, reels, settings), cleanup)
    return sheared
