"""Makes keys the contacts of a bounce, so that the hops beside them are parabolas.

A parabola leaves its peak at rest, and meets the ground at twice its mean speed.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bindings import Binding
from ..blender.undo import Undo
from ..reading.motion import Motion
from ..reading.splines import motions_of
from ..reading.tracks import Array, Curve, category_of
from ..storage.record_table import SETTINGS
from . import tuning
from .choosing import Chosen
from .tuning import Pick

_CONTACT, _PEAK = (-1.0, -1.0, 0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0, 0.0)
# The tension that gives an end key twice the mean speed, under the rules where -1 does not.
_END_TENSIONS = {"auto": -1 / 3, "natural": -1 / 3, "rest": -1 / 3, "double": 0.0}
_Z = 2


class Bounce(NamedTuple):
    """One channel's part in it."""

    motion: Motion
    curve: Curve
    contacts: NDArray[np.intp]
    peaks: NDArray[np.intp]

    @property
    def is_uneven(self) -> bool:
        """Whether a fall takes another time than the rise after it."""
        spans = np.diff(self.curve.times)
        before, after = np.append(spans[-1], spans), np.append(spans, spans[0])
        if self.motion.recipe.options.ends != "loop":
            before[0], after[-1] = after[0], before[-1]
        return not np.allclose(before[self.contacts], after[self.contacts])

    @property
    def height(self) -> float:
        """How far it comes back from its contacts. A channel that never turns back has none."""
        values = self.curve.values
        inner = np.intersect1d(np.append(self.contacts, self.peaks), np.arange(1, len(values) - 1))
        steps = np.abs(np.diff(values))
        return float(np.minimum(steps[inner - 1], steps[inner]).sum())

    def settings(self) -> Array:
        """(k, 5), for the contacts and then the peaks."""
        rows = np.array([_CONTACT] * len(self.contacts) + [_PEAK] * len(self.peaks))
        last = len(self.curve.times) - 1
        at_end = np.flatnonzero(np.isin(self.contacts, (0, last)))
        ends = self.motion.recipe.options.ends
        # Between just two keys, a natural end follows the chord.
        if last > 1 or ends == "double":
            rows[at_end, 0] = _END_TENSIONS.get(ends, -1.0)
        return rows


def _bounce(motion: Motion, curve: Curve, chosen: NDArray[np.intp]) -> Bounce | None:
    """The chosen keys at which the curve turns back are contacts; of both kinds, the low ones."""
    if len(curve.times) < 2 or not curve.in_order:
        return None
    around = np.pad(curve.values, 1, "reflect")
    # 1 on a key that is above its neighbours, and -1 on one below them.
    turns = np.sign(np.sign(curve.values - around[:-2]) + np.sign(curve.values - around[2:]))
    ground = -1 if (turns[chosen] == -1).any() else 1
    contacts = chosen[turns[chosen] == ground]
    if not len(contacts):
        return None
    beside = np.intersect1d(np.append(contacts - 1, contacts + 1), np.flatnonzero(turns == -ground))
    return Bounce(motion, curve, contacts, beside)


def _is_fall(bounce: Bounce) -> bool:
    return category_of(bounce.motion.track.path) == "location" and bounce.curve.index == _Z


def _bounces_of(binding: Binding, picks: list[Pick]) -> Iterator[Bounce]:
    """One channel of each object or bone. The others, such as the way across, keep their speed."""
    chosen = {pick.fcurve: pick.positions for pick in picks}
    paths = {fcurve.data_path for fcurve in chosen}
    holders: dict[str, list[Bounce]] = {}
    for motion in motions_of(binding, replace(binding.options, tracks="all"), paths):
        for curve in motion.track.curves:
            if curve.index in motion.indices and curve.fcurve in chosen:
                found = _bounce(motion, curve, chosen[curve.fcurve])
                if found is not None and (found.height or _is_fall(found)):
                    holders.setdefault(motion.track.path.rpartition(".")[0], []).append(found)

    def rank(bounce: Bounce) -> tuple[bool, bool, float]:
        travels = category_of(bounce.motion.track.path) == "location"
        # A bone's Z need not point up.
        upright = _is_fall(bounce) and "." not in bounce.motion.track.path and bounce.height > 0
        return travels and bounce.height > 0, upright, bounce.height

    return (max(bounces, key=rank) for bounces in holders.values())


def find_bounces(chosen: Chosen) -> list[tuple[Binding, Bounce]]:
    return [(binding, each) for binding, picks in chosen for each in _bounces_of(binding, picks)]


def needed_options(bounce: Bounce) -> dict[str, str]:
    """The options that must change for its hops to be parabolas."""
    options, needed = bounce.motion.recipe.options, {}
    # The default style shares a corner's speed between its two sides, by how long they last.
    if options.style == "kb" and bounce.is_uneven:
        needed["style"] = "3ds"
    if options.ends == "rest" and np.isin(bounce.contacts, (0, len(bounce.curve.times) - 1)).any():
        needed["ends"] = "auto"
    return needed


def tune(binding: Binding, bounce: Bounce, undo: Undo) -> None:
    keys = np.append(bounce.contacts, bounce.peaks)
    settings = dict(zip(SETTINGS, bounce.settings().T, strict=True))
    tuning.tune(binding, [Pick(bounce.curve.fcurve, keys)], settings, undo)
