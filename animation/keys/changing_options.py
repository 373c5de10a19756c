"""Changes the options of all that some objects' bake covers, and keeps their bakes in step."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bpy.types import ID, Object

from ..bindings import Binding, require_binding
from ..blender.undo import Undo
from ..errors import TCBError
from ..output import switching
from ..output.bake import baking
from ..output.bake.reconciling import reconcile
from ..storage import stored
from ..storage.stored_options import restore_options_on_failure, store_options
from ..sync.edits import follow_edit, one_step
from .choosing import bindings_in


def change_options(
    objects: Sequence[Object],
    values: Mapping[str, Any],
    prepare: Callable[[list[Binding], Undo], None] | None = None,
) -> None:
    """Stores the options on each local source, and bakes again whatever is playing a bake."""
    with one_step() as undo:
        reconcile(objects, undo)
        bindings = [binding for _, binding in bindings_in(objects)]
        if not bindings:
            raise TCBError("Options are kept with an action; select an animated object")
        sources = list(dict.fromkeys(binding.source for binding in bindings))
        local = [source for source in sources if stored.is_local(source.action)]
        if not local:
            stored.require_local(sources[0].action)
        if prepare is not None:
            prepare(bindings, undo)
        for source in local:
            restore_options_on_failure(source.action, undo)
            store_options(source.action, source.handle, **values)
        for binding in bindings:
            follow_edit(binding, None, undo)
        if prepare is not None and values.get("speed", "keyed") != "keyed":
            # Handles cannot move keys in time.
            switching.go_live([binding for binding in bindings if not binding.is_baked], undo)
        baked = [binding for binding in bindings if binding.is_baked]
        baking.run_to_end(baking.read_sample_write(baking.read(baked, {}), undo, is_update=True))


def set_options(owner: ID, values: Mapping[str, Any]) -> None:
    """Stores the options on one owner's source, and leaves a bake as it is."""
    with one_step(is_shown=False) as undo:
        reconcile([owner], undo)
        binding = require_binding(owner)
        stored.require_local(binding.source.action)
        restore_options_on_failure(binding.source.action, undo)
        store_options(binding.source.action, binding.source.handle, **values)
        follow_edit(binding, None, undo)
