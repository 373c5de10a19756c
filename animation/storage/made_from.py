"""What Live's handles and the Exact action were made from.

It is kept beside their keys, so that an undo or a load brings back the two together.
"""

import json
from typing import Any

from ..blender.compat import SlotCurves
from . import stored

# For each track's data path: its stamp, and then whatever else the output needs.
Notes = dict[str, list[Any]]


def notes_of(slot: SlotCurves) -> Notes:
    group = stored.read(slot.action, stored.STAMPS) or {}
    try:
        return dict(json.loads(group.get(str(slot.handle), "{}")))
    except (TypeError, ValueError) as error:
        raise stored.damaged(slot.action, stored.STAMPS) from error


def stamps_in(notes: Notes) -> dict[str, int]:
    return {path: note[0] for path, note in notes.items()}


def store_notes(slot: SlotCurves, notes: Notes) -> None:
    action, name = slot.action, str(slot.handle)
    if notes:
        stored.ensure(action, stored.STAMPS)[name] = json.dumps(notes, separators=(",", ":"))
    elif stored.STAMPS in action:
        action[stored.STAMPS].pop(name, None)
        if list(action[stored.STAMPS].keys()) == ["format"]:
            del action[stored.STAMPS]
