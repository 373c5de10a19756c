"""What the file does not say of which keys to change: why they are selected, and on what frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Object, Scene

from ..animation.blender.updates import handlers_factory
from ..animation.errors import TCBError
from ..animation.keys.choosing import Intent, selected_frames

_EDITORS = ("ACTION_OT_", "GRAPH_OT_")
# The commands of those editors that leave the keys selected that the animator is working on.
_CHOOSING = ("select", "duplicate", "paste", "mirror", "snap")


@dataclass
class _State:
    intent: Intent = field(default_factory=Intent)
    last_operator: int = 0
    playback_start: float | None = None


_state = _State()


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
        _state.intent = Intent(selected_frames(objects, with_baked))
    except TCBError:
        # The panel says what cannot be read.
        _state.intent = Intent()


def _last_operator(context: Context) -> int:
    history = context.window_manager.operators
    return int(history[-1].as_pointer()) if history else 0


def has_history_changed(context: Context) -> bool:
    """Selecting keys reaches no handler, but each such operator joins Blender's history."""
    return _last_operator(context) != _state.last_operator


def look_at_history(context: Context, objects: Sequence[Object]) -> None:
    seen, _state.last_operator = _state.last_operator, _last_operator(context)
    for operator in reversed(context.window_manager.operators):
        if operator.as_pointer() == seen:
            break
        chose = _chose_keys(operator.bl_idname)
        if chose:
            # While a bake is assigned, the editors show its keys and not the source's.
            note_selection(objects, with_baked=False)
        elif chose is not None:
            _state.intent = Intent(inserted=True)
        if chose is not None:
            break


def intent() -> Intent:
    return _state.intent


def frame(context: Context) -> float:
    """The frame whose keys are under the playhead. Playback does not move it."""
    screens = [window.screen for window in context.window_manager.windows]
    playing = bpy.app.background or any(each.is_animation_playing for each in screens)
    if _state.playback_start is None or not playing or any(each.is_scrubbing for each in screens):
        return float(context.scene.frame_float)
    return _state.playback_start


def is_frozen() -> bool:
    return _state.playback_start is not None


def went_to(frame: float) -> None:
    """A jump to a key chooses that key, also during playback."""
    if _state.playback_start is not None:
        _state.playback_start = frame


@persistent
def _before_playback(scene: Scene, *_: Any) -> None:
    _state.playback_start = scene.frame_float


@persistent
def _after_playback(*_: Any) -> None:
    _state.playback_start = None


@persistent
def _start_afresh(*_: Any) -> None:
    _state.intent, _state.playback_start = Intent(), None


_register, unregister = handlers_factory(
    animation_playback_pre=_before_playback,
    animation_playback_post=_after_playback,
    load_post=_start_afresh,
)


def register() -> None:
    _start_afresh()
    _register()
