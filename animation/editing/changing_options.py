"""Changes the options of all that some objects' bake covers, and keeps their bakes in step."""

from collections.abc import Mapping, Sequence
from typing import Any

from bpy.types import Object

from ..baking import bake
from ..blender.undo import all_or_nothing, keep_property
from ..errors import TCBError
from ..storage import stored
from ..storage.stored_options import store_options
from .choosing import bindings_in


def change_options(objects: Sequence[Object], values: Mapping[str, Any]) -> None:
    """Stores the options on each local source, and bakes again whatever is playing a bake."""
    bindings = [binding for _, binding in bindings_in(objects)]
    if not bindings:
        raise TCBError("Options are kept with an action; select an animated object")
    sources = list(dict.fromkeys(binding.source.action for binding in bindings))
    local = list(filter(stored.is_local, sources))
    if not local:
        stored.require_local(sources[0])
    with all_or_nothing() as undo:
        for action in local:
            keep_property(undo, action, stored.OPTIONS)
            store_options(action, **values)
        readings = bake.finish(bake.read([each for each in bindings if each.is_baked], {}, undo))
        bake.finish(bake.bake_readings(readings, undo, is_update=True))
