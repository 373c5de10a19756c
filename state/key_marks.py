"""The frames on which what is selected has tuned or freed keys, for the Dope Sheet."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from bpy.types import Context

from ..animation.blender.slot_keys import SlotKeys
from ..animation.caches import caches
from ..animation.errors import TCBError
from ..animation.keys import choosing
from ..animation.path.key_kinds import Kinds, marked_frames
from ..animation.reading.tracks import Array
from ..animation.storage import stored
from .changes import Watch
from .context import chosen_objects


@dataclass
class _Marks(Watch):
    selection: Hashable = None
    found: tuple[Array, Kinds] = field(default_factory=lambda: marked_frames([]))


def marks(context: Context) -> tuple[Array, Kinds]:
    """It is read again only after an edit, or for another selection."""
    kept, objects = caches[_Marks], chosen_objects(context)
    selection = [(obj.session_uid, obj.mode, choosing.posed_bones(obj)) for obj in objects]
    if kept.is_stale or kept.selection != tuple(selection):
        try:
            kept.found = marked_frames(
                (binding, SlotKeys(list(choosing.curves_in(obj, binding, None).values())))
                for obj, binding in choosing.bindings_in(objects)
                # The Dope Sheet shows a bake's keys in place of the source's.
                if not binding.is_baked and stored.has_any(binding.source.action)
            )
        except TCBError:
            # The panel says what cannot be read.
            kept.found = np.zeros(0), np.zeros(0, np.intp)
        kept.selection = tuple(selection)
        kept.renew({obj.session_uid for obj in objects})
    return kept.found
