"""The options that live on a source action."""

from contextlib import ExitStack
from typing import Any

from bpy.types import Action

from ..blender.compat import SlotCurves, slots_in
from ..blender.undo import restore_on_failure
from ..errors import TCBError
from ..options import OPTIONS, Options, checked
from . import last_seen, stored

# The field that holds, under a slot's handle, the options that the slot brought from elsewhere.
_SLOTS = "slots"
DRIVEN = "drive_handles"
_DEFAULTS = Options()
_NAMES = frozenset(option.name for option in OPTIONS)


def _group(action: Action) -> dict[str, Any]:
    group = stored.read(action, stored.OPTIONS)
    return {} if group is None else dict(group.to_dict())


def stored_values(action: Action, handle: int | None = None) -> dict[str, Any]:
    """The options and switches that have been set for one slot, or for the action."""
    group = _group(action)
    slots = group.pop(_SLOTS, {})
    group.pop("format", None)
    return dict(slots.get(str(handle), group))


def _store(action: Action, handle: int | None, values: dict[str, Any]) -> None:
    group, values = _group(action), {k: v for k, v in values.items() if v is not None}
    slots = group.get(_SLOTS, {})
    if str(handle) in slots:
        slots[str(handle)] = values
    else:
        group = values | ({_SLOTS: slots} if slots else {})
    stored.write(action, stored.OPTIONS, group)
    last_seen.note_slots(action)


def restore_options_on_failure(action: Action, undo: ExitStack) -> None:
    """Has the options and switches put back as they are now."""
    restore_on_failure(undo, action, stored.OPTIONS)
    if stored.KEYS not in action:
        restore_on_failure(undo, action, stored.SEEN)


def bring_along(slot: SlotCurves, values: dict[str, Any]) -> None:
    """Gives a slot that has come from another action the values that it had there."""
    action = slot.action
    if values != stored_values(action, slot.handle):
        if len(slots_in(action)) > 1:
            stored.ensure(action, stored.OPTIONS).update(
                {_SLOTS: _group(action).get(_SLOTS, {}) | {str(slot.handle): {}}}
            )
        _store(action, slot.handle, values)


def has_own_options(slot: SlotCurves) -> bool:
    return str(slot.handle) in _group(slot.action).get(_SLOTS, {})


def options_among(values: dict[str, Any]) -> dict[str, Any]:
    """The other stored values are another feature's."""
    return {name: value for name, value in values.items() if name in _NAMES}


def options_from(values: dict[str, Any]) -> Options:
    return _DEFAULTS.changed(options_among(values))


def options_of(action: Action, handle: int | None = None) -> Options:
    values = stored_values(action, handle)
    try:
        return options_from(values)
    except TCBError as error:
        raise TCBError(f'Action "{action.name}": {error}') from error


def store_options(action: Action, handle: int | None = None, /, **options: Any) -> None:
    """Changes the options given, and no others. Slots share them, unless one has its own."""
    _store(action, handle, stored_values(action, handle) | checked(options))
    # Previews and driven handles learn of the change from the depsgraph.
    action.update_tag()


def switch_of(action: Action, name: str, handle: int | None = None) -> bool:
    """A switch that is kept beside the options but has no bearing on a bake."""
    group = stored.read(action, stored.OPTIONS)
    return group is not None and bool(group.get(_SLOTS, {}).get(str(handle), group).get(name))


def store_switch(action: Action, name: str, state: bool | None, handle: int | None = None) -> None:
    """With None, it leaves no trace of the switch."""
    _store(action, handle, stored_values(action, handle) | {name: state})
    if _group(action).keys() == {"format"}:
        del action[stored.OPTIONS]
        if stored.KEYS not in action:
            action.pop(stored.SEEN, None)


def has_options(slot: SlotCurves) -> bool:
    """Whether any option has been set, be it to its default."""
    values = stored_values(slot.action, slot.handle)
    return any(option.name in values for option in OPTIONS)


def store_slot_switches(slot: SlotCurves, names: list[str]) -> None:
    """Turns on switches that go with the slot's options, wherever those go."""
    action, handle = slot.action, slot.handle
    _store(action, handle, stored_values(action, handle) | dict.fromkeys(names, True))


def changed_options(options: Options) -> list[tuple[str, Any]]:
    """Those that differ from their defaults, and so the same once a release has more options."""
    return sorted(vars(options).items() - vars(_DEFAULTS).items())


def is_driven(source: SlotCurves) -> bool:
    """Whether it is Live: whether its handles follow its splines."""
    action = source.action
    is_readable = stored.OPTIONS in action and stored.is_readable(action)
    return is_readable and switch_of(action, DRIVEN, source.handle)


def part_from_other_slots(source: SlotCurves) -> None:
    """Gives a slot options of its own, so that a switch of it leaves the others alone."""
    action, values = source.action, stored_values(source.action, source.handle)
    slots = _group(action).get(_SLOTS, {}) | {str(source.handle): values}
    stored.ensure(action, stored.OPTIONS)[_SLOTS] = slots
