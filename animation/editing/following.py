"""What must follow an edit that the add-on makes to a source."""

from collections.abc import Collection
from contextlib import ExitStack

from ..baking import updating
from ..bindings import Binding
from . import handles


def follow_edit(binding: Binding, paths: Collection[str], undo: ExitStack) -> None:
    """Has the owner play the change to these tracks at once, whatever its state."""
    handles.follow(binding, undo, paths)
    updating.update(binding, paths, undo)
    binding.source.action.update_tag()
