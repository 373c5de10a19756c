"""`Scene.tcb`, where the panel's fields live. On the window manager, they would get no undo."""

from importlib import import_module

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty
from bpy.types import Context, PropertyGroup, Scene

from ..state import clip_status, status
from ..state.context import ADD_ON
from ..state.key_lists import KeyList
from ..state.playhead import go_to_key
from .key_fields import TCB_PG_key, TCB_PG_key_max_scale
from .option_fields import TCB_PG_options

_TRACKS = [
    ("ALL", "All Tracks", "Tune the keys of every track", "ANIM", 0),
    ("LOCATION", "Location", "Tune only location keys", "CON_LOCLIKE", 1),
    ("ROTATION", "Rotation", "Tune only rotation keys", "CON_ROTLIKE", 2),
    ("SCALE", "Scale", "Tune only scale keys", "CON_SIZELIKE", 3),
    ("OTHER", "Other", "Tune only the rest, such as a lens or a shape key", "PROPERTIES", 4),
]
# Blender does not copy the strings of a changing menu, so they must stay alive here.
_items: dict[str, tuple[str, str, str]] = {}


def _track_items(_: PropertyGroup, context: Context | None) -> list[tuple[str, str, str]]:
    labels = (each.label for each in status.panel_data(context or bpy.context).lists)
    return [_items.setdefault(label, (label, label, "List this track's keys")) for label in labels]


def _track_number(group: PropertyGroup) -> int:
    wanted = group.listed_track_name
    if not wanted:
        return 0
    labels = [each.label for each in status.panel_data(bpy.context).lists]
    if wanted in labels:
        return labels.index(wanted)
    # On another bone, the same track as before.
    kinds = [label.partition(" (")[0] for label in labels]
    kind = wanted.partition(" (")[0]
    return kinds.index(kind) if kind in kinds else 0


def _choose_track(group: PropertyGroup, number: int) -> None:
    group.listed_track_name = status.panel_data(bpy.context).lists[number].label


def listed_keys(context: Context) -> KeyList | None:
    lists = status.panel_data(context).lists
    return lists[_track_number(context.scene.tcb)] if lists else None


def _key_number(_: PropertyGroup) -> int:
    keys = listed_keys(bpy.context)
    return -1 if keys is None else keys.position_at(bpy.context.scene.frame_current_final)


def _choose_key(_: PropertyGroup, number: int) -> None:
    keys = listed_keys(bpy.context)
    if keys is not None and 0 <= number < len(keys.frames):
        with status.field_edit(bpy.context):
            go_to_key(bpy.context, float(keys.frames[number]))


class TCB_PG_scene(PropertyGroup):
    tracks: EnumProperty(
        name="Tracks", description="Which tracks' keys to tune", items=_TRACKS, options=set()
    )
    use_max_scale: BoolProperty(
        name="3ds Max Scale",
        description="Show the settings from 0 to 50, as 3ds Max does. The motion stays the same",
        options=set(),
    )
    key: PointerProperty(type=TCB_PG_key)
    key_max_scale: PointerProperty(type=TCB_PG_key_max_scale)
    options: PointerProperty(type=TCB_PG_options)
    listed_track_name: StringProperty(options={"HIDDEN"})
    listed_track: EnumProperty(
        name="Track",
        description="The track whose keys are listed",
        items=_track_items,
        options=set(),
        get=_track_number,
        set=_choose_track,
    )
    listed_key: IntProperty(
        name="Key",
        description="Click a key to jump to it",
        min=-1,
        options=set(),
        get=_key_number,
        set=_choose_key,
    )
    listed_clip: IntProperty(
        name="Clip",
        description="Click a clip to assign it",
        min=-1,
        options=set(),
        get=clip_status.assigned_number,
        set=clip_status.assign_number,
    )


_register, _unregister = bpy.utils.register_classes_factory(
    [TCB_PG_key, TCB_PG_key_max_scale, TCB_PG_options, TCB_PG_scene]
)


def _keep_modules_alive() -> None:
    """The 4.2 wheel never frees a getter, and crashes at exit if the getter's globals reach `bpy`.

    Python empties the globals of each module that is still alive at exit, so a getter holds them.
    """
    vars(_key_number)["package"] = import_module(ADD_ON)


def register() -> None:
    _register()
    Scene.tcb = PointerProperty(type=TCB_PG_scene)


def unregister() -> None:
    del Scene.tcb
    _unregister()
    _keep_modules_alive()
