"""What comes before a change that is made in the interface, and not by a script."""

from collections.abc import Iterable

from bpy.types import Context

from ..animation.bindings import Binding
from ..animation.blender.undo import Undo
from ..animation.errors import TCBError
from ..animation.keys import starting
from ..state.context import prefers
from .context import why_no_undo
from .states import EDITED, is_any_edited


def give_options(context: Context, bindings: Iterable[Binding], undo: Undo) -> None:
    starting.give_options(
        bindings, prefers(context, "flat_holds"), prefers(context, "level_cameras"), undo
    )


def prepare_edit(context: Context, bindings: Iterable[Binding], undo: Undo) -> None:
    """Refuses an edit that would cost the animator something, and starts a new action well."""
    bindings = list(bindings)
    refusal = why_no_undo(context) or (EDITED if is_any_edited(bindings) else None)
    if refusal is not None:
        raise TCBError(refusal)
    waiting = starting.awaiting_live(bindings) if prefers(context, "live_on_first_setting") else []
    give_options(context, bindings, undo)
    starting.go_live(waiting, undo)
