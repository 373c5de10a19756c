"""Says what was done by hand to a bake in terms of its source's keys. This changes nothing."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..bindings import Binding
from ..blender.curves import BEZIER, CONSTANT, SAME_FRAME, CurveData, address_of, read_curve
from ..blender.data_paths import Address
from ..errors import TCBError
from ..output.bake.baking import run_to_end
from ..output.bake.hand_edits import retiming_of
from ..output.bake.rebaking import read_as_before
from ..reading.tracks import Array
from ..report import listed
from ..sampling.samples import sample
from ..storage import manifests

_WAY_OUT = "Finalise Bake keeps the baked keys as they are, and Drop Edits bakes afresh"


@dataclass
class Edits:
    # The scale and the offset by which all keys moved in time.
    retiming: tuple[float, float] | None = None
    # For splined curves: the frames that were keyed or changed, and what was added to all values.
    frames: dict[Address, Array] = field(default_factory=dict)
    offsets: dict[Address, float] = field(default_factory=dict)
    # The curves that go into the source whole, and those of which only flags and modifiers do.
    whole: list[CurveData] = field(default_factory=list)
    reflagged: list[CurveData] = field(default_factory=list)
    removed: list[Address] = field(default_factory=list)


def _matches(frames: Array, others: Array) -> NDArray[np.intp]:
    """For each frame, its place among the others, or -1."""
    if not len(others):
        return np.full(len(frames), -1)
    at = np.searchsorted(others, frames - SAME_FRAME).clip(max=len(others) - 1)
    return np.where(np.abs(others[at] - frames) < SAME_FRAME, at, -1)


def _compare(binding: Binding, now: CurveData, was: CurveData, edits: Edits, is_sure: bool) -> None:
    """For a splined curve. Without `is_sure`, `was` may not be what the bake once wrote."""

    def refusal(text: str) -> TCBError:
        return binding.error(now.address[0], f"{text}, which your own keys cannot say. {_WAY_OUT}")

    if now.sampled:
        raise refusal("its keys were turned into samples")
    scale, offset = edits.retiming or (1.0, 0.0)
    frames, values = now.keys["co"].astype(np.float64).T
    old_frames, old_values = was.keys["co"].astype(np.float64).T
    old_frames = old_frames * scale + offset
    gone = _matches(old_frames, frames) < 0
    if gone.any():
        raise refusal(f"baked keys were moved or deleted at {listed(old_frames[gone].tolist())}")
    at = _matches(frames, old_frames)
    rises = values - old_values[at]
    slack = 2e-6 * max(np.abs(values).max(), 1.0)
    changed = (at < 0) | (np.abs(rises) > slack)
    if not is_sure and changed.mean() > 0.5:
        raise refusal("the source has changed since the bake as well")
    if changed.all() and len(frames) > 1 and (at >= 0).all() and np.ptp(rises) <= 2 * slack:
        edits.offsets[now.address] = float(rises.mean())
        return
    # Blender gives a key that is inserted its neighbour's interpolation, and moves their handles.
    calm = ~np.convolve(changed, np.ones(3, np.bool_))[1:-1]
    kinds, old_kinds = now.keys["interpolation"], was.keys["interpolation"][at]
    reshaped = ~changed & (kinds != old_kinds) | changed & (kinds > BEZIER)
    if not was.is_bare and edits.retiming is None:
        for side in ("handle_left", "handle_right"):
            moved = ~np.isclose(now.keys[side], was.keys[side][at], 1e-5, 1e-5).all(axis=1)
            reshaped |= calm & moved & (old_kinds != CONSTANT)
    if reshaped.any():
        at_frames = listed(frames[reshaped].tolist())
        raise refusal(f"the interpolation or the handles were changed at {at_frames}")
    if changed.any():
        edits.frames[now.address] = frames[changed]


def _properties_of(data: CurveData) -> object:
    return data.flags["extrapolation"], data.flags["mute"], data.modifiers


def edits_on(binding: Binding) -> Edits:
    """Raises an error that explains any edit that cannot be said so."""
    bake, manifest = binding.assigned, manifests.manifest_of(binding.assigned)
    assert manifest is not None
    (samples,) = run_to_end(sample([read_as_before(binding, manifest, None)]))
    edits = Edits(retiming_of(bake, binding.source))
    present = {address_of(fcurve): fcurve for fcurve in bake.fcurves}
    edits.removed = [address for address in manifest.digests if address not in present]
    for address, fcurve in present.items():
        now, was, digest = (
            read_curve(fcurve),
            samples.curves.get(address),
            manifest.digests.get(address),
        )
        if edits.retiming is None and digest is not None and now.has_digest(digest):
            continue
        if was is None or address not in samples.splined:
            edits.whole.append(now)
            continue
        _compare(binding, now, was, edits, is_sure=digest is not None and was.has_digest(digest))
        if _properties_of(now) != _properties_of(was):
            edits.reflagged.append(now)
    if manifest.retimed and (edits.frames or edits.whole):
        path = next(iter([*edits.frames, *(each.address for each in edits.whole)]))[0]
        text = f"under Even Throughout, a key would not stay on its frame. {_WAY_OUT}"
        raise binding.error(path, text)
    return edits
