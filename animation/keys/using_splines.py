"""Use Spline: chooses the tracks that are splines."""

from collections.abc import Collection, Iterable

from bpy.types import ID

from ..bindings import Binding, require_binding
from ..blender.compat import SlotCurves
from ..blender.slot_keys import SlotKeys
from ..blender.undo import Undo
from ..errors import TCBError
from ..output.bake import baking
from ..output.bake.reconciling import reconcile
from ..output.handles.starting import restore_keys_on_failure
from ..storage import marks, records, stored
from ..storage.stored_options import restore_options_on_failure, store_options, stored_values
from ..sync.edits import follow_edit, keys_to_edit, one_step


def mark_tracks(source: SlotCurves, keys: SlotKeys, paths: Collection[str], on: bool) -> None:
    """The marks are on the keys, so they follow renamings, copies and merges."""
    own, which = records.look_up(source.action, keys).marks, keys.of_tracks(paths)
    own[which] = own[which] & ~(marks.CHOSEN | marks.UNCHOSEN) | (
        marks.CHOSEN if on else marks.UNCHOSEN
    )
    records.put_marks(source.action, keys, own)


def choose_tracks(binding: Binding, paths: Collection[str], on: bool, undo: Undo) -> None:
    source, keys = binding.source, keys_to_edit(binding, None)
    stored.require_local(source.action)
    restore_keys_on_failure(source, keys, undo)
    # A clip that plays no spline yet, and has no word on its tracks, gets just these.
    is_open = "tracks" not in stored_values(source.action, source.handle)
    is_open &= not (binding.is_live or binding.is_baked)
    narrows = binding.options.tracks == "all" and (is_open or not on)
    if narrows:
        if not on:
            mark_tracks(source, keys, keys.tracks, True)
        restore_options_on_failure(source.action, undo)
        store_options(source.action, source.handle, tracks="chosen")
    mark_tracks(source, keys, paths, on)
    follow_edit(binding, None if narrows else paths, undo, keys)
    if narrows and binding.is_baked:
        baking.run_to_end(
            baking.read_sample_write(baking.read([binding], {}), undo, is_update=True)
        )


def use_spline(owner: ID, data_paths: str | Iterable[str], on: bool) -> None:
    if not isinstance(on, bool):
        raise TCBError(f"on must be True or False, not {on!r}")
    is_several = isinstance(data_paths, Iterable) and not isinstance(data_paths, str)
    paths = list(data_paths) if is_several else [data_paths]
    with one_step(is_shown=False) as undo:
        reconcile([owner], undo)
        binding = require_binding(owner)
        tracks = {fcurve.data_path for fcurve in binding.source.fcurves}
        for path in paths:
            if not isinstance(path, str):
                raise TCBError(
                    f'{owner.name}: a data path must be text like "location", not {path!r}'
                )
            if path not in tracks:
                raise binding.error(
                    path, f'action "{binding.source.action.name}" has no such track'
                )
        choose_tracks(binding, set(map(str, paths)), on, undo)
