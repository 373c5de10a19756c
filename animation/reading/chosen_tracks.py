"""Which of a source's tracks are splines."""

from collections.abc import Collection

from ..blender.compat import SlotCurves
from ..blender.slot_keys import SlotKeys
from ..options import Options
from ..storage import marks, records
from ..storage.record_table import SPLINE_WIDTH


def chosen_tracks(source: SlotCurves, keys: SlotKeys, options: Options) -> Collection[str]:
    """Of those among these keys. An even speed needs the path, and all that goes in step."""
    if options.tracks == "all" or options.retimes:
        return keys.tracks.keys()
    found = records.look_up(source.action, keys)
    own, is_tuned = found.table.marks, found.table.records[:, :SPLINE_WIDTH].any(axis=1)
    chooses = (is_tuned | marks.has(own, marks.CHOSEN)) & ~marks.has(own, marks.UNCHOSEN)
    return keys.tracks_with(chooses[found.rows]) | (
        {"location"} if options.speed != "keyed" else set()
    )
