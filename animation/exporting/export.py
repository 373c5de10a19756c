"""Export Clips from start to finish.

Blender's exporter writes the objects at rest. Each clip is then played on the stage, and what
Blender made of it is added to that file. So both formats get the same motion.
"""

import os
import re
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import bpy
from bpy.types import ID

from ...formats.engine.model import Animation
from ..bindings import playing_clips
from ..blender.compat import SlotCurves
from ..errors import TCBError
from ..report import Note, Report, counted, grouped, named
from . import choosing, exporter_options, files, left_out, recording, timing
from .choosing import Take
from .exporters import write_at_rest
from .node_tracks import NodeTracks
from .settings import ExportSettings
from .splines import Rebake, Splines
from .stage import Stage, is_simulated
from .stand_ins import StandIns

# Seconds on the stage between two reports of progress.
_SLICE = 1.0
# From this many on, like notes become one.
_CROWD = 4


@dataclass(frozen=True)
class Exported:
    """The files that were written, and the names of the clips in them."""

    files: list[Path]
    clips: list[str]
    warnings: list[Note]
    # In seconds, by the clip's name.
    lengths: dict[str, float] = field(default_factory=dict)
    # Of the bakes that were made for the purpose, without their warnings.
    bakes: Report = field(default_factory=Report, repr=False)

    @property
    def summary(self) -> str:
        place = self.files[0].name if len(self.files) == 1 else counted(len(self.files), "file")
        more = f"; {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"Exported {counted(len(self.clips), 'clip')} to {place}{more}"


def _targets(target: Path, names: list[str], file_per_clip: bool) -> dict[Path, list[str]]:
    if not file_per_clip:
        return {target: names}
    found: dict[str, tuple[Path, list[str]]] = {}
    for name in names:
        allowed = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name)
        path = target.with_name(f"{target.stem}@{allowed}{target.suffix}")
        # Some systems do not tell capitals from small letters.
        (first,) = found.setdefault(path.name.casefold(), (path, [name]))[1]
        if first != name:
            raise TCBError(f'"{first}" and "{name}" would both go to {path.name}')
    return dict(found.values())


def _merged(notes: Iterable[tuple[str | None, Note]]) -> Iterator[Note]:
    """Each note comes with the clip that it is about, if any. A crowd of like notes becomes one."""
    clips: dict[Note, dict[str, None]] = defaultdict(dict)
    for name, note in notes:
        clips[note] |= {} if name is None else {f'"{name}"': None}
    for group in grouped(clips):
        for alike in [group] if len(group) >= _CROWD else [[note] for note in group]:
            first, names = alike[0], list({name: 0 for note in alike for name in clips[note]})
            own = list(clips[first])
            text = f"in {named(own)}, {first.text}" if own else first.text
            if len(alike) > 1:
                places = "; ".join(dict.fromkeys(note.place for note in alike[1:]))
                text += f". Likewise{f' in {named(names)}' if names else ''}: {places}"
            yield replace(first, text=text)


class _Export:
    def __init__(self, target: Path, settings: ExportSettings, stage: Stage) -> None:
        self._target, self._settings, self._stage = target, settings, stage
        self._suffix, render = target.suffix.lower(), bpy.context.scene.render
        self._options = exporter_options.options_for(self._suffix, settings)
        # Base is kept in single precision, in which 0.1 is a little more.
        self._fps = render.fps / float(f"{render.fps_base:.7g}")
        # A finer step that is asked of this run's bakes holds for what is not baked too.
        finer = stage.rebake.options.get("step", 1)
        self._step = settings.step(self._fps) or (finer if finer < 1 else None)
        self.notes: list[tuple[str | None, Note]] = []
        self.animations: dict[str, Animation] = {}

    def write_model(self, drafts: files.Drafts, cleanup: ExitStack) -> None:
        stage, settings, path = self._stage, self._settings, drafts.scratch(self._target)
        # The FBX exporter can copy textures into a folder that is named after the file.
        self._textures = path.with_suffix(".fbm")
        cleanup.callback(shutil.rmtree, self._textures, ignore_errors=True)
        modifiers = self._options[exporter_options.MODIFIERS[self._suffix]]
        with stage.at_rest() as resting:
            self._stand_ins = stand_ins = StandIns(
                stage.objects, settings.meshes, modifiers, resting
            )
            collection = stand_ins.collection
            stand_ins.label(collection, bpy.context.scene.name if settings.one_clip else "Clips")
            self._written = write_at_rest(path, collection, self._options, settings.scale, resting)
        path.unlink()
        self._tracks = NodeTracks(
            self._written, stand_ins.objects, stage.animated, settings.keep_stretch
        )
        self.notes += [(None, note) for note in stand_ins.notes]
        if self._suffix == ".fbx" and settings.meshes and not self._options.get("embed_textures"):
            self.notes += [(None, note) for note in left_out.unembedded_images(stage.objects)]

    def _record(self, name: str, first: float, last: float) -> None:
        frames = timing.timing_of(self._stage.animated, first, last, self._step)
        played = recording.record(self._stage.objects, frames.frames)
        times = (frames.frames - (0 if self._settings.scene_time else first)) / self._fps
        tracks, notes = self._tracks.of(played, times, frames)
        self.animations[name] = Animation(name, float(times[0]), float(times[-1]), tracks)
        self.notes += [(name, note) for note in notes]

    def _record_take(self, take: Take, splines: Splines) -> None:
        with self._stage.playing_take(take, splines, self._settings.splined) as parts:
            self._record(take.name, *timing.range_of(take.name, parts.values()))

    def record_takes(self, takes: Sequence[Take]) -> Iterator[float]:
        """The stage is left before each report of progress, so that nothing else sees it."""
        waiting = list(reversed(takes))
        while waiting:
            yield 1 - len(waiting) / len(takes)
            with self._stage.entered() as splines:
                deadline = time.perf_counter() + _SLICE
                while waiting and time.perf_counter() < deadline:
                    self._record_take(waiting.pop(), splines)

    def record_scene(self) -> None:
        scene, stage = bpy.context.scene, self._stage
        with stage.entered() as splines, stage.playing_scene(splines, self._settings.splined):
            if scene.rigidbody_world is not None and any(map(is_simulated, stage.objects)):
                for frame in range(
                    scene.rigidbody_world.point_cache.frame_start, scene.frame_start
                ):
                    scene.frame_set(frame)
            self._record(scene.name, scene.frame_start, max(scene.frame_end, scene.frame_start + 1))

    def draft(self, drafts: files.Drafts, path: Path, names: list[str]) -> None:
        folder = self._target.with_suffix(".fbm")

        def rename(text: str) -> str:
            return self._stand_ins.rename(text).replace(self._textures.name, folder.name)

        animations = [self.animations[name] for name in names]
        with drafts.writing(path) as draft:
            draft.write_bytes(self._written.model.with_animations(animations, rename))
        for texture in self._textures.glob("*"):
            with drafts.writing(folder / texture.name) as draft:
                texture.replace(draft)


def _played_clips(
    takes: list[Take], owners: list[ID], is_scene: bool
) -> dict[ID, list[SlotCurves]]:
    clips = {owner: playing_clips(owner) if is_scene else [] for owner in owners}
    for part in (part for take in takes for part in take.parts):
        clips[part.owner].append(part.shown)
    return clips


def export_steps(
    path: str | os.PathLike[str],
    owners: ID | Iterable[ID],
    clips: Iterable[str] | None,
    settings: ExportSettings,
    *,
    rebake: Rebake | None = None,
    check_target: Callable[[Path], None] = files.check_writable,
    approve: Callable[[Exported], None] | None = None,
) -> Generator[float, None, Exported]:
    """Yields how much is done, from 0 to 1. All files are written, or none.

    An exception from `approve`, which sees the result first, leaves none.
    """
    if not isinstance(path, str | os.PathLike):
        raise TCBError(f"path must name a file, not {path!r}")
    target = Path(bpy.path.abspath(os.fspath(path)))
    settings.check(target.suffix.lower())
    if settings.one_clip and clips is not None:
        raise TCBError("one_clip exports the whole scene, so it takes no names of clips")
    # The handlers take in the latest edits now, since they do not listen during the export.
    bpy.context.view_layer.update()
    objects = choosing.objects_of(owners)
    has_lenses = target.suffix.lower() == ".fbx"
    clip_owners = choosing.clip_owners(objects, has_lenses)
    all_takes = [] if settings.one_clip else choosing.takes_of(clip_owners)
    if not (all_takes or settings.one_clip):
        lost = list(left_out.LeftOut(objects, {}, {}, has_lenses).notes(is_scene=False))
        advice = f". {lost[0]}" if lost else "; insert some keys first"
        raise TCBError(f"Nothing to export. These objects have no clips{advice}")
    takes = [] if settings.one_clip else choosing.chosen(all_takes, clips)
    names = [take.name for take in takes] or [bpy.context.scene.name]
    targets = _targets(target, names, settings.file_per_clip)
    for file in targets:
        check_target(file)
    stage = Stage(objects, clip_owners, all_takes, rebake or Rebake())
    export = _Export(target, settings, stage)
    played = _played_clips(takes, clip_owners, settings.one_clip)
    lost = list(left_out.LeftOut(objects, played, stage.rest, has_lenses).notes(settings.one_clip))
    with files.all_or_none() as drafts, ExitStack() as cleanup:
        yield 0.0
        export.write_model(drafts, cleanup)
        if settings.one_clip:
            export.record_scene()
        yield from export.record_takes(takes)
        notes, bakes = [(None, note) for note in lost] + export.notes, Report()
        for clip, report in stage.reports.items():
            notes += [(clip.name, note) for note in report.warnings]
            bakes.extend(replace(report, warnings=[]))
        lengths = {name: own.end - own.start for name, own in export.animations.items()}
        exported = Exported(list(targets), names, list(_merged(notes)), lengths, bakes)
        if approve is not None:
            approve(exported)
        for file, own in targets.items():
            export.draft(drafts, file, own)
            check_target(file)
    return exported
