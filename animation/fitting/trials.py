"""Has the owners play fitted keys Live, and adds keys until that keeps the fit's promises."""

import math
from collections.abc import Generator, Iterator, Sequence

import numpy as np
from bpy.types import Action

from ...interp.arrays import Indices
from ...interp.rotations.quaternion import angle_between
from ..blender.compat import SlotCurves
from ..blender.undo import Undo
from ..output.bake.baking import between
from . import playing, takes
from .fitted_source import copy_source, leave_to_blender, write_source
from .guarding import Guard
from .jobs import Job
from .keying import Keyed, with_keys_on
from .measuring import allowed_for
from .recordings import played_values
from .request import Request

Copies = dict[SlotCurves, SlotCurves]
# The first trials play no joints while handles are far off. Then limits are drawn in, which costs
# few keys. The last ones put keys on the very frames.
_UNMEASURED, _GENTLE, _TRIALS = 2, 4, 8
# Under Exact, the handles are a stand-in, and may be this much further off.
_STAND_IN_SLACK = math.radians(1)


def play_keys(
    jobs: Sequence[Job], keys: list[Keyed], guard: Guard | None, request: Request, undo: Undo
) -> Generator[float, None, Copies]:
    """Returns the new source for each old one."""
    bindings, trial = [binding for job in jobs for binding in job.bindings], Undo()
    undo.callback(trial.close)
    undo.after_commit.append(trial.commit)
    for number in range(1, _TRIALS + 1):
        done, copies = 1 - 1 / number, Copies()
        yield from (done for _ in _write(jobs, keys, copies, request, trial))
        playing.go_live(bindings, copies, trial)
        if request.shares_frames:
            break
        wanted, is_broken = _frames_over(jobs, keys, copies, guard, request), False
        if guard is not None and (number > _UNMEASURED or not wanted):
            yield from between(done, done, guard.measure())
            if is_broken := not guard.is_kept:
                guard.tighten()
            if is_broken and number > _GENTLE:
                guard.distrust()
                for part, frames in guard.frames_to_key(number - _GENTLE - 1).items():
                    wanted[part] = np.union1d(wanted.get(part, frames), frames)
        if number == _TRIALS or not (wanted or is_broken):
            break
        steps = with_keys_on(keys, wanted, request.corners, guard.world() if guard else None)
        keys = yield from between(done, done, steps)
        trial.close()
    return copies


def _frames_over(
    jobs: Sequence[Job],
    keys: Sequence[Keyed],
    copies: Copies,
    guard: Guard | None,
    request: Request,
) -> dict[int, Indices]:
    """By part, the frames that need a key because its handles do not play its spline."""
    jobs_by_source, found = {job.binding.source: job for job in jobs}, {}
    curves = {source: playing.curves_in(copies[source]) for source in jobs_by_source}
    for number, keyed in enumerate(keys):
        recording = keyed.part.recording
        # The handles of numbers play their spline exactly.
        if not keyed.part.dense.is_rotation or len(keyed.values) < 2:
            continue
        played = played_values(recording.track, curves[recording.source], recording.times)
        tolerance = jobs_by_source[recording.source].tolerances[recording.track.path]
        shares = recording.errors(played) / allowed_for(
            recording, tolerance + _STAND_IN_SLACK * request.exact
        )
        if guard is not None:
            strays = angle_between(recording.orientations(played[::2]), keyed.on_frames())
            shares[::2] = np.maximum(shares[::2], strays * guard.strictness(number))
        beside = np.pad(shares, 2)
        peaks = np.flatnonzero(shares >= np.maximum(np.maximum(beside[:-4], beside[4:]), 1.0))
        if len(frames := np.setdiff1d([peaks // 2, (peaks + 1) // 2], keyed.fitted.frames)):
            found[number] = frames
    return found


def _write(
    jobs: Sequence[Job], keys: Sequence[Keyed], copies: Copies, request: Request, undo: Undo
) -> Iterator[None]:
    """Owners whose sources are in one action get their new ones in one action too."""
    by_action: dict[Action, list[Job]] = {}
    for job in jobs:
        by_action.setdefault(job.binding.source.action, []).append(job)
    by_source: dict[SlotCurves, list[Keyed]] = {}
    for keyed in keys:
        by_source.setdefault(keyed.part.recording.source, []).append(keyed)
    for some in by_action.values():
        sources = [job.binding.source for job in some]
        # What takes a clip's name must have all of that clip.
        others = takes.sharers_of(sources) if request.take_name else {}
        copies |= copy_source([*sources, *others], undo)
        yield from write_source(
            {copies[old]: by_source[old] for old in sources}, any(job.by_angles for job in some)
        )
        for job in () if request.exact else some:
            leave_to_blender(job, copies[job.binding.source])
        takes.hand_to_sharers(others, copies, undo)
