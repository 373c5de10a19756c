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
from .cycles import Cycle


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
        frames, offsets = self.cycle.folded(frames)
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

    @property
    def cycle(self) -> Cycle:
        return Cycle(self.motion.model.fcurve, *self.span)

    def corners(self, start: float, end: float) -> tuple[Array, Array]:
        """The frames in this range on which it passes a key, and those on which it jumps."""
        motion, cycle = self.motion, self.cycle
        jumps = cycle.repeated(motion.times[1:][motion.holds], start, end)
        if motion.model.cycles is not None and not (
            warnings.closes(motion) or np.allclose(motion.keyed[0], motion.keyed[-1])
        ):
            jumps = np.append(jumps, cycle.seams(start, end))
        return cycle.repeated(motion.times, start, end), jumps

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
