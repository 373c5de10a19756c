"""The frames on which what is selected has tuned or freed keys, for the Dope Sheet."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from bpy.types import Context, Object

from ..animation.bindings import Binding
from ..animation.blender import nla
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
    selection: list[Hashable] | None = None
    found: tuple[Array, Kinds] = field(default_factory=lambda: marked_frames([]))


def _name_of(obj: Object, binding: Binding) -> Hashable:
    source = binding.source.action.session_uid, binding.source.handle
    return source, nla.scene_time(binding.owner), obj.mode, choosing.posed_bones(obj)


def marks(context: Context) -> tuple[Array, Kinds]:
    """It is read again only after an edit, or for another selection."""
    kept, objects = caches[_Marks], chosen_objects(context)
    try:
        # The Dope Sheet shows a bake's keys in place of the source's.
        found = [
            (obj, binding)
            for obj, binding in choosing.bindings_in(objects)
            if not binding.is_baked and stored.has_any(binding.source.action)
        ]
        selection = [_name_of(*pair) for pair in found]
        if kept.is_stale or kept.selection != selection:
            curves = ((binding, choosing.curves_in(obj, binding, None)) for obj, binding in found)
            kept.found = marked_frames((b, SlotKeys([*own.values()])) for b, own in curves)
            kept.selection = selection
            kept.renew(set())
    except TCBError:
        # The panel says what cannot be read.
        return marked_frames([])
    return kept.found
