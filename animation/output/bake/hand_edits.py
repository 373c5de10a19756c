"""Tells whether a bake is still as it was written, and keeps one that is not."""

from collections.abc import Collection
from contextlib import ExitStack

import numpy as np
from bpy.types import ID, Action, FCurve

from ...bindings import Binding
from ...blender.compat import SlotCurves
from ...blender.curves import SAME_FRAME, CurveData, curves_at, read_baked, read_curve
from ...blender.data_paths import Address
from ...blender.undo import change, restore_on_failure
from ...errors import TCBError
from ...report import Note
from ...storage import manifests, stored, ties
from . import action_settings
from .moved_curves import as_moved


def has_edited_settings(action: Action) -> bool:
    """Whether the markers or the range differ from those that a bake gave the action."""
    if manifests.home_of(action) is None:
        return False
    return bool(manifests.mark_of(action).get("extras") != action_settings.checksum(action))


def read_unedited(
    slot: SlotCurves, manifest: manifests.Manifest, paths: Collection[str] | None = None
) -> dict[Address, CurveData] | None:
    """The baked curves of all tracks or of some, or None if they are not as they were written."""
    if has_edited_settings(slot.action) or len(slot.fcurves) != len(manifest.digests):
        return None
    if action_settings.count_muted(slot) != manifest.muted_groups:
        return None
    addresses = [at for at in manifest.digests if paths is None or at[0] in paths]
    fcurves = curves_at(slot, addresses)
    splined = [fcurve for at, fcurve in fcurves.items() if at in manifest.splined]
    copied = [fcurve for at, fcurve in fcurves.items() if at not in manifest.splined]
    curves = {data.address: data for data in (*read_baked(splined), *map(read_curve, copied))}
    as_written = all(data.has_digest(manifest.digests[at]) for at, data in curves.items())
    return curves if as_written and len(curves) == len(addresses) else None


def is_edited(slot: SlotCurves) -> bool:
    """This reads every key, and changes nothing."""
    manifest = manifests.manifest_of(slot)
    if manifest is None:
        return True
    source = manifests.named_source(slot)
    manifest = manifest if source is None else as_moved(slot, source, manifest)
    return read_unedited(slot, manifest) is None


def retiming_of(bake: SlotCurves, source: SlotCurves) -> tuple[float, float] | None:
    """The scale and the offset by which all the baked keys were moved in time, if they were."""
    manifest = manifests.manifest_of(bake)
    fcurves = [] if manifest is None else list(curves_at(bake, manifest.splined).values())
    if (
        manifest is None
        or sum(len(fcurve.keyframe_points) for fcurve in fcurves) != manifest.report.keys
    ):
        return None
    # Format 1 has no span, and its source's is the same unless a range was baked.
    was = manifest.span or _span(list(curves_at(source, manifest.splined).values()))
    now = _span(fcurves)
    if not was or not now or was[0] == was[1] or np.allclose(was, now, atol=SAME_FRAME):
        return None
    scale = (now[1] - now[0]) / (was[1] - was[0])
    return scale, now[0] - scale * was[0]


def _span(fcurves: list[FCurve]) -> tuple[float, ...]:
    ends = [fcurve.range() for fcurve in fcurves if fcurve.keyframe_points]
    return (min(each[0] for each in ends), max(each[1] for each in ends)) if ends else ()


def refuse_if_retimed(binding: Binding) -> None:
    """A strip that fits its retimed keys, as after Apply Scale, would not fit a new bake."""
    owner, source = binding.owner, binding.source
    for bake in binding.held or (binding.assigned,):
        if bake != source and bake in ties.clips_in_strips(owner) and retiming_of(bake, source):
            raise TCBError(
                f'{owner.name}: the keys of "{bake.action.name}" were retimed, as by Apply Scale '
                f"on its strip. {'' if binding.is_current else 'Choose it under Clips. '}"
                "Click Keep as Keys to give your own keys that timing, or Finalise Bake"
            )


def spare(action: Action, owner: ID, undo: ExitStack) -> Note:
    """Makes sure that a hand-edited action outlives its tie, and is not reused."""
    change(undo, action, "use_fake_user", True)
    restore_on_failure(undo, action, stored.BAKE)
    manifests.mark_of(action).update({"name": "", "fake_user": False})
    return Note(owner.name, "", f'"{action.name}" was edited by hand, so it is kept as it is')
