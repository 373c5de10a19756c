"""What the overlays show. It is kept on the scene, as `Scene.tcb_overlays`."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, Object, PoseBone, PropertyGroup, Scene

from ..animation.path.chain import Link
from ..state.context import redraw_editors


def _redraw(_settings: PropertyGroup, context: Context) -> None:
    redraw_editors(context)


class TCB_PG_pin(PropertyGroup):
    """An object or a bone whose path is shown whatever is active"""

    object: PointerProperty(type=Object)
    bone: StringProperty()
    # Blender does not tell of a bone's new name, so the bone is then found by where it rests.
    rest: FloatVectorProperty(size=6)

    def hold(self, link: Link) -> None:
        self.object = link.obj
        if link.bone is not None:
            self.bone, self.rest = link.bone.name, _rest_of(link.bone)

    def link(self) -> Link | None:
        """None if it has been deleted."""
        obj = self.object
        if obj is None or not self.bone:
            return None if obj is None else Link(obj)
        bones = obj.pose.bones if obj.pose else {}
        if self.bone in bones:
            return Link(obj, bones[self.bone])
        rest = tuple(self.rest)
        return next((Link(obj, bone) for bone in bones if _rest_of(bone) == rest), None)


def _rest_of(bone: PoseBone) -> tuple[float, ...]:
    return *bone.bone.head_local, *bone.bone.tail_local


def _frames_field(name: str, description: str) -> Any:
    return IntProperty(
        name=name, description=description, default=12, min=0, options=set(), update=_redraw
    )


class TCB_PG_overlays(PropertyGroup):
    show_path: BoolProperty(
        name="Path",
        description=(
            "Show the path of the active object or bone in the 3D viewport, while it is tuned, "
            "this tab is open or the TCB Path tool is in use"
        ),
        default=True,
        options=set(),
        update=_redraw,
    )
    show_axes: BoolProperty(
        name="Axes",
        description="Show how the object or bone is turned along its path",
        default=True,
        options=set(),
        update=_redraw,
    )
    show_numbers: BoolProperty(
        name="Frame Numbers",
        description="Show the frame of each key on the path",
        default=True,
        options=set(),
        update=_redraw,
    )
    path_colour: EnumProperty(
        name="Color",
        description="What the color of the path tells",
        items=(
            ("TIME", "Time", "The theme's motion path colors, before and after the playhead"),
            ("SPEED", "Speed", "Blue where it is slow, through green, to red at its fastest"),
        ),
        options=set(),
        update=_redraw,
    )
    use_window: BoolProperty(
        name="Around Playhead",
        description="Show only the frames around the playhead",
        options=set(),
        update=_redraw,
    )
    frames_before: _frames_field("Before", "How many frames to show before the playhead")
    frames_after: _frames_field("After", "How many frames to show after the playhead")
    pins: CollectionProperty(type=TCB_PG_pin)
    bone_end: EnumProperty(
        name="Bone End",
        description="The end of a bone whose path is shown",
        items=(
            ("HEAD", "Bone Head", "Follow the joint that the bone turns about"),
            ("TAIL", "Bone Tail", "Follow the tip, which swings as the bone turns"),
        ),
        default="TAIL",
        options=set(),
        update=_redraw,
    )
    show_curves: BoolProperty(
        name="Curves",
        description="Show the spline over each F-curve in the Graph Editor, as a dashed line",
        default=True,
        options=set(),
        update=_redraw,
    )


_register, _unregister = bpy.utils.register_classes_factory([TCB_PG_pin, TCB_PG_overlays])


def register() -> None:
    _register()
    Scene.tcb_overlays = PointerProperty(type=TCB_PG_overlays, name="TCB Overlays")


def unregister() -> None:
    del Scene.tcb_overlays
    _unregister()
