"""Tells whether a bake is what baking again would give.

The stamps name the tracks that may not be. Those are sampled, and compared with the baked keys.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ...bindings import Binding, held_clips
from ...blender.curves import CurveData, curves_at, read_baked
from ...blender.slot_keys import SlotKeys
from ...caches import Cache, Change, caches
from ...errors import TCBError
from ...reading.splines import rest_of
from ...reading.stamps import differing, stamps_of
from ...sampling.samples import sample
from ...storage import manifests
from ...storage.manifests import Manifest
from .action_settings import clip_checksum
from .baking import run_to_end
from .clips import rest_between_clips
from .hand_edits import is_edited
from .moved_curves import as_moved
from .rebaking import read_as_before


class Verdict(IntEnum):
    BAKED = 0
    OUT_OF_DATE = 1
    EDITED = 2


@dataclass
class _Verdicts(Cache):
    """By the `session_uid` of the owner, the bake and the source, and the bake's slot."""

    known: dict[tuple[int, int, int, int], Verdict] = field(default_factory=dict)

    def hear(self, change: Change) -> None:
        if change.of_keys or change.restamped:
            self.known = {
                name: verdict
                for name, verdict in self.known.items()
                if verdict == Verdict.BAKED and change.restamped.isdisjoint(name[:3])
            }


def _plays_alike(fresh: CurveData, baked: CurveData) -> bool:
    """Another machine may round the same spline otherwise."""
    new, old = fresh.keys["co"], baked.keys["co"]
    if new.shape != old.shape or not np.allclose(new, old, 1e-6, 1e-6):
        return False
    return baked.has_digest(replace(fresh, keys=fresh.keys | {"co": old}).digest)


def is_out_of_date(binding: Binding, manifest: Manifest) -> bool:
    """This reads every key of the source, and changes nothing."""
    if manifest.clip_checksum not in (None, clip_checksum(binding)):
        return True
    manifest, keys = (
        as_moved(binding.assigned, binding.source, manifest),
        SlotKeys.of(binding.source),
    )
    if keys.tracks.keys() != {path for path, _ in manifest.digests}:
        return True
    suspects = differing(stamps_of(binding, keys), manifest.stamps, keys.tracks)
    if not suspects:
        return False
    rest = {} if binding.is_current else rest_between_clips(held_clips(binding.owner))
    manifest = replace(manifest, rest=rest | rest_of(binding))
    try:
        (fresh,) = run_to_end(sample([read_as_before(binding, manifest, suspects, keys)]))
    except TCBError:
        # The bake was made from sound keys. Another would say what is wrong with these.
        return True
    paths = {path for path, _ in fresh.curves}
    baked = curves_at(binding.assigned, [at for at in manifest.digests if at[0] in paths])
    return baked.keys() != fresh.curves.keys() or not all(
        _plays_alike(fresh.curves[data.address], data) for data in read_baked(list(baked.values()))
    )


def verdict_on(binding: Binding) -> Verdict:
    """For the panel, which has the keys read again only after a change."""
    bake, known = binding.assigned, caches[_Verdicts].known
    uids = binding.owner.session_uid, bake.action.session_uid, binding.source.action.session_uid
    name = *uids, bake.handle
    if name not in known:
        manifest = manifests.manifest_of(bake)
        if manifest is None or is_edited(bake):
            known[name] = Verdict.EDITED
        else:
            known[name] = Verdict(is_out_of_date(binding, manifest))
    return known[name]
