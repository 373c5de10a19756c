"""The custom properties that the add-on keeps on actions, and the version of their format."""

from dataclasses import dataclass, field
from typing import Any

from bpy.types import ID, Action

from ..caches import Cache, Reset, caches
from ..errors import LinkedSourceError, TCBError

FORMAT = 3
KEYS = "tcb_keys"
OPTIONS = "tcb_options"
BAKE = "tcb_bake"
SEEN = "tcb_seen"
LIVE = "tcb_live"
STAMPS = "tcb_stamps"
GROUPS = (KEYS, OPTIONS, BAKE, SEEN, LIVE, STAMPS)


@dataclass
class Usage(Cache):
    """Whether any action of the open file has been seen with any of the groups."""

    dropped_by = Reset.LOAD
    is_known: bool = False
    in_use: bool = False
    # The `session_uid` of each action and owner that has changed since the file was saved.
    unsaved: set[int] = field(default_factory=set)


def has_any(action: Action) -> bool:
    names = action.keys()
    return bool(names) and any(name in names for name in GROUPS)


def is_local(data: ID) -> bool:
    """Whether Blender would save a change to the keys or custom properties of this data."""
    return data.library is None and data.override_library is None


def require_local(action: Action) -> None:
    if not is_local(action):
        raise LinkedSourceError(
            f'Action "{action.name}" is linked from another file, so a change to it would not be '
            "saved. Make a local copy of it first"
        )


def is_readable(action: Action) -> bool:
    """Whether this release understands all that is stored on the action."""
    return all(_format(action[name]) in range(1, FORMAT + 1) for name in GROUPS if name in action)


def _format(group: Any) -> Any:
    return group.get("format") if hasattr(group, "to_dict") else None


def read(action: Action, name: str) -> Any:
    """One of the groups, or None if the action has none."""
    group = action.get(name)
    if group is None:
        return None
    version = _format(group)
    if not isinstance(version, int) or version < 1:
        raise damaged(action, name)
    if version > FORMAT:
        raise TCBError(
            f'Action "{action.name}" was saved by a newer TCB Splines (format {version}; this one '
            f"reads format {FORMAT}). Update the add-on"
        )
    return group


def damaged(action: Action, name: str) -> TCBError:
    return TCBError(f'The custom property "{name}" of action "{action.name}" is damaged')


def write(action: Action, name: str, values: dict[str, Any]) -> None:
    require_local(action)
    usage = caches[Usage]
    usage.in_use = True
    usage.unsaved.add(action.session_uid)
    action[name] = {**values, "format": FORMAT}


def ensure(action: Action, name: str) -> Any:
    """One of the groups, to be changed in place."""
    require_local(action)
    group = read(action, name)
    if group is None:
        write(action, name, {})
        return action[name]
    group["format"] = FORMAT
    return group
