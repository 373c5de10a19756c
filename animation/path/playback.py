"""What a bake of an owner would play on any frame, found without baking or changing the frame."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..bindings import Binding
from ..options import Options
from ..reading.motion import Motion
from ..reading.splines import motions_of, pace_leader, pace_of, paced, playing_options
from ..reading.tracks import Array
from ..sampling import warnings
from ..sampling.dense import ends_still, span_of
from ..storage import manifests

# Cycles beyond this many are too small to make out, so their keys are not looked for.
_MOST_CYCLES = 200


@dataclass(frozen=True)
class Playback:
    """A motion with what Blender adds beyond its keys: cycles and extrapolation."""

    motion: Motion
    options: Options

    @property
    def span(self) -> tuple[float, float]:
        return span_of(self.motion, self.options)

    @property
    def goes_on(self) -> bool:
        """Whether it still moves outside its span."""
        model = self.motion.model
        return len(self.motion.times) > 1 and (model.cycles is not None or model.extends)

    def __call__(self, frames: Array) -> Array:
        """The (m, channels) values at frames of the action, in any order."""
        first, last = self.span
        frames, offsets = self.folded(frames)
        within = np.clip(frames, first, last)
        # With the keys among the samples, angles keep their winding however sparse the frames.
        samples = np.unique(np.concatenate([within, self.motion.times, [first, last]]))
        values = self.motion(samples)
        result: Array = values[np.searchsorted(samples, within)]
        if offsets.any() and not warnings.closes(self.motion):
            result += offsets[:, None] * (values[-1] - values[0])
        if self.motion.model.extends and self.goes_on:
            beyond = (frames - within)[:, None]
            leaving, arriving = self._end_slopes()
            result += beyond * np.where(beyond < 0, leaving, arriving)
        return result

    def corners(self, start: float, end: float) -> tuple[Array, Array]:
        """The frames in this range on which it passes a key, and those on which it jumps."""
        motion = self.motion
        keys, jumps = motion.times, motion.times[1:][motion.holds]
        first, last = self.span
        if motion.model.cycles is not None and 0 < (end - start) < _MOST_CYCLES * (last - first):
            length = last - first
            cycles = np.arange((start - first) // length, (end - first) // length + 1)[:, None]
            modes = np.where(cycles < 0, *motion.model.cycles)
            modes = np.where(cycles == 0, "NONE", modes)
            mirrored = (modes == "MIRROR") & (cycles % 2 == 1)
            played = ((modes != "NONE") | (cycles == 0))[:, 0]

            def repeated(frames: Array) -> Array:
                spread = np.where(mirrored, first + last - frames, frames) + cycles * length
                return np.ravel(spread[played])

            keys, jumps = repeated(keys), repeated(jumps)
            if not (warnings.closes(motion) or np.allclose(motion.keyed[0], motion.keyed[-1])):
                seams = first + (cycles + (cycles < 0)) * length
                jumps = np.append(jumps, seams[modes == "REPEAT"])
        return keys[(keys >= start) & (keys <= end)], jumps[(jumps >= start) & (jumps <= end)]

    def folded(self, frames: Array) -> tuple[Array, Array]:
        """The frames as a Cycles modifier moves them, and how many offsets each has gathered."""
        model, (first, last) = self.motion.model, self.span
        folded, offsets = frames.copy(), np.zeros(len(frames))
        if model.cycles is None or first == last:
            return folded, offsets
        modifier = model.fcurve.modifiers[0]
        sides = zip(
            model.cycles,
            (modifier.cycles_before, modifier.cycles_after),
            ((first, last, -1), (last, first, 1)),
            strict=True,
        )
        for mode, limit, (near, far, way) in sides:
            gone = way * (frames - near) / (last - first)
            cycling = (gone > 0) & (gone <= (limit or np.inf)) & (mode != "NONE")
            cycle = np.ceil(gone[cycling])
            share = gone[cycling] - cycle + 1
            if mode == "MIRROR":
                share = np.where(cycle % 2, 1 - share, share)
            folded[cycling] = far * (1 - share) + near * share
            offsets[cycling] = way * cycle * (mode == "REPEAT_OFFSET")
        return folded, offsets

    def _end_slopes(self) -> tuple[Array, Array]:
        """Blender carries on along the first and the last piece of the baked curve."""
        (first, last), motion = self.span, self.motion
        spans = np.diff(motion.times)[[0, -1]]
        reach = np.minimum(spans, self.options.step if self.options.output == "dense" else 1e-4)
        start, end = (
            np.diff(motion(np.array(pair)), axis=0)[0]
            for pair in ((first, first + reach[0]), (last - reach[1], last))
        )
        still = ends_still(motion, self.options)
        return start / reach[0] * (not motion.holds[0]), end / reach[1] * (not still)


def playbacks_of(binding: Binding, paths: Collection[str]) -> list[Playback]:
    """The splined channels of these tracks. A bake copies any others as they are."""
    manifest, options = manifests.manifest_of(binding.assigned), playing_options(binding)
    if manifest is not None and options.only_selected_bones:
        paths = {path for path, _ in manifest.splined}.intersection(paths)
    motions = motions_of(binding, options, paths)
    leader = pace_leader(binding)
    if leader is not None:
        pace = pace_of(leader, playing_options(leader))
        motions = [paced(replace(motion, pace=None), pace) for motion in motions]
    return [Playback(motion, options) for motion in motions]
