"""What comes before a change that is made in the interface, and not by a script."""

from collections.abc import Iterable
from functools import partial

from bpy.types import Context

from ..animation.bindings import Binding
from ..animation.blender.undo import Undo
from ..animation.errors import TCBError
from ..animation.keys import starting
from ..animation.output import switching
from .context import prefers, why_no_undo
from .states import EDITED, is_any_edited


def give_options(context: Context, bindings: Iterable[Binding], undo: Undo) -> None:
    starting.give_options(bindings, partial(prefers, context), undo)


def prepare_edit(context: Context, bindings: Iterable[Binding], undo: Undo) -> None:
    """Refuses an edit that would cost the animator something, and starts a new clip well."""
    bindings = list(bindings)
    refusal = why_no_undo(context) or (EDITED if is_any_edited(bindings) else None)
    if refusal is not None:
        raise TCBError(refusal)
    give_options(context, bindings, undo)


def prepare_setting(context: Context, bindings: Iterable[Binding], undo: Undo) -> None:
    """`prepare_edit`, for a key's settings. A clip's first makes it Live."""
    bindings = list(bindings)
    prepare_edit(context, bindings, undo)
    if prefers(context, "live_on_first_setting"):
        waiting = starting.awaiting_live(bindings)
        starting.keep_to_chosen_tracks(waiting, undo)
        switching.go_live(waiting, undo)


def prepare_playing(context: Context, bindings: Iterable[Binding], undo: Undo) -> None:
    """For a click on Live or Bake."""
    bindings = list(bindings)
    give_options(context, bindings, undo)
    starting.take_all_if_none_chosen(bindings, undo)
