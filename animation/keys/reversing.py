"""The settings with which keys that were mirrored in time play exactly backwards."""

from collections.abc import Sequence

import numpy as np

from ...interp import turns_arrive
from ...interp.rotations import quaternion
from ..bindings import Binding
from ..blender.curves import key_array
from ..blender.undo import Undo
from ..reading.keyed import evaluated
from ..reading.tracks import Array
from ..storage.record_table import SETTINGS, TURN
from ..storage.records import look_up
from . import tuning
from .tuning import Pick

_BIAS, _TO, _FROM = map(SETTINGS.index, ("bias", "ease_to", "ease_from"))


def _lead_back(binding: Binding, pick: Pick, turns: Array) -> bool:
    """Whether each turn still leads to its key from the one that a mirror has put after it."""
    path = pick.fcurve.data_path
    fcurves = [binding.source.find(path, index) for index in range(4)]
    if len(turns) > 1 and path.endswith("rotation_quaternion") and all(fcurves):
        frames = key_array(pick.fcurve.keyframe_points, "co")[pick.positions, 0].astype(np.float64)
        keys = quaternion.normalize(np.array([evaluated(fcurve, frames) for fcurve in fcurves]).T)
        back, ahead = (
            int((turns_arrive(some, theirs[1:]) & theirs[1:].any(axis=1)).sum())
            for some, theirs in ((keys[::-1], turns[::-1]), (keys, turns))
        )
        if back != ahead:
            return back > ahead
    return not turns[-1].any()


def reverse(binding: Binding, picks: Sequence[Pick], undo: Undo) -> None:
    """Bias changes its sign, the eases swap, and a long turn goes to the other end of its arc."""
    picked = tuning.Picked(binding, picks)
    # A freed key's handles have been mirrored with it.
    records = look_up(binding.source.action, picked.keys).records_at(picked.where)
    records[:, _BIAS] *= -1
    records[:, [_TO, _FROM]] = records[:, [_FROM, _TO]]
    starts = np.cumsum([len(pick.positions) for pick in picks])[:-1]
    for pick, own in zip(picks, np.split(records, starts), strict=True):
        turns = own[:, TURN]
        if turns.any():
            turns[:] = -np.roll(turns, 1 if _lead_back(binding, pick, turns) else -1, axis=0)
    picked.give(records, undo, takes_back=False)
