"""The one kind of edit that the add-on makes to a source: a slider's, a drag's, or a script's.

Each step is whole. What is stored, what plays and what the panel says agree when it ends.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..bindings import Binding, source_binding
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo
from ..blender.updates import awaits_update, take_in_edits
from ..caches import Cache, caches
from ..output.handles import driving
from ..storage import stored, ties
from .outputs import follow_tracks


@dataclass
class OpenEdits(Cache):
    """A modal operator holds back only its own window's events, so another can undo or save."""

    edits: list["Edit"] = field(default_factory=list)
    # During a step that is shown: the `session_uid` of each action whose outputs have followed.
    followed: set[int] | None = None

    def close(self) -> None:
        for edit in self.edits[::-1]:
            edit.is_interrupted = True
            edit.cancel()


class Edit:
    """Any number of steps, and then `commit` or `cancel`. An undo, a load or a save cancels it.

    With `is_shown`, the scene is evaluated after each step. A script has that done when it wants.
    """

    def __init__(self, is_shown: bool = True) -> None:
        self.undo, self.is_interrupted, self._is_shown = Undo(), False, is_shown
        caches[OpenEdits].edits.append(self)

    @contextmanager
    def step(self) -> Iterator[Undo]:
        """If it fails, the whole edit is cancelled."""
        state = caches[OpenEdits]
        try:
            if self._is_shown:
                take_in_edits()
                state.followed = set()
            yield self.undo
            if self._is_shown:
                # All that Blender now reports is this step's own, and need not be read again.
                take_in_edits()
        except BaseException:
            state.followed = None
            self.cancel()
            raise
        state.followed = None

    def commit(self) -> None:
        self._end()
        self.undo.commit()

    def cancel(self) -> None:
        self._end()
        self.undo.close()

    def _end(self) -> None:
        state = caches[OpenEdits]
        state.edits = [edit for edit in state.edits if edit is not self]


@contextmanager
def one_step(is_shown: bool = True) -> Iterator[Undo]:
    edit = Edit(is_shown)
    with edit.step() as undo:
        yield undo
    edit.commit()


def keys_to_edit(binding: Binding, paths: Collection[str] | None) -> SlotKeys:
    """Those of these tracks. A handle that a script has just dragged frees its key first."""
    keys = SlotKeys.of(binding.source, paths)
    if caches[OpenEdits].followed is None and awaits_update("ACTION"):
        driving.follow(binding, keys, paths)
    return keys


def _follow_again(binding: Binding, paths: Collection[str] | None) -> None:
    follow_tracks(source_binding(binding.owner, binding.source), paths)


def follow_edit(
    binding: Binding,
    paths: Collection[str] | None,
    undo: Undo,
    keys: SlotKeys | None = None,
    taken: NDArray[np.bool_] | None = None,
) -> None:
    """Has the owner play a change to these tracks, or to all. A cancel has it follow once more."""
    source, followed = binding.source, caches[OpenEdits].followed
    name = binding.owner, source, None if paths is None else frozenset(paths)
    undo.after_rollback[name] = partial(_follow_again, binding, paths)
    caches[stored.Usage].unsaved.add(source.action.session_uid)
    follow_tracks(binding, paths, keys, taken)
    if followed is not None and not ties.other_users(source, [binding.owner], 2 * binding.is_baked):
        followed |= {source.action.session_uid, binding.assigned.action.session_uid}
