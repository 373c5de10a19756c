"""What the file does not say of which keys to change: why they are selected, and on what frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import bpy
from bpy.types import Context, Object

from ..animation.caches import Cache, Reset, caches
from ..animation.errors import TCBError
from ..animation.keys.choosing import Intent, selected_frames
from ..animation.sync.events import Playback

_EDITORS = ("ACTION_OT_", "GRAPH_OT_")
# The commands of those editors that leave the keys selected that the animator is working on.
_CHOOSING = ("select", "duplicate", "paste", "mirror", "snap")


@dataclass
class _Selection(Cache):
    dropped_by = Reset.LOAD
    intent: Intent = field(default_factory=Intent)
    last_operator: int = 0


def _chose_keys(name: str) -> bool | None:
    """Whether an operator selects keys on purpose, or by inserting them. None for neither."""
    if "keyframe_insert" in name or name.startswith("POSELIB_OT_"):
        return False
    if name.startswith(_EDITORS) and any(word in name for word in _CHOOSING):
        return True
    if name == "TRANSFORM_OT_transform":
        return True
    keys_by_itself = bpy.context.scene.tool_settings.use_keyframe_insert_auto
    return False if keys_by_itself and name.startswith(("TRANSFORM_OT_", "POSE_OT_")) else None


def note_selection(objects: Sequence[Object], with_baked: bool = True) -> None:
    """The keys that are selected now were chosen."""
    try:
        caches[_Selection].intent = Intent(selected_frames(objects, with_baked))
    except TCBError:
        # The panel says what cannot be read.
        caches[_Selection].intent = Intent()


def _last_operator(context: Context) -> int:
    history = context.window_manager.operators
    return int(history[-1].as_pointer()) if history else 0


def has_history_changed(context: Context) -> bool:
    """Selecting keys reaches no handler, but each such operator joins Blender's history."""
    return _last_operator(context) != caches[_Selection].last_operator


def look_at_history(context: Context, objects: Sequence[Object]) -> None:
    seen, caches[_Selection].last_operator = (
        caches[_Selection].last_operator,
        _last_operator(context),
    )
    for operator in reversed(context.window_manager.operators):
        if operator.as_pointer() == seen:
            break
        chose = _chose_keys(operator.bl_idname)
        if chose:
            # While a bake is assigned, the editors show its keys and not the source's.
            note_selection(objects, with_baked=False)
        elif chose is not None:
            caches[_Selection].intent = Intent(inserted=True)
        if chose is not None:
            break


def intent() -> Intent:
    return caches[_Selection].intent


def frame(context: Context) -> float:
    """The frame whose keys are under the playhead. Playback does not move it."""
    screens = [window.screen for window in context.window_manager.windows]
    playing = bpy.app.background or any(screen.is_animation_playing for screen in screens)
    start = caches[Playback].start
    if start is None or not playing or any(screen.is_scrubbing for screen in screens):
        return float(context.scene.frame_current_final)
    return start


def went_to(frame: float) -> None:
    """A jump to a key chooses that key, also during playback."""
    if caches[Playback].start is not None:
        caches[Playback].start = frame
