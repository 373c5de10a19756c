"""What the overlays show. It is kept on the scene, as `Scene.tcb_overlays`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty
from bpy.types import Context, PropertyGroup, Scene

from .context import redraw_editors


def _redraw(_settings: PropertyGroup, context: Context) -> None:
    redraw_editors(context)


class TCB_PG_overlays(PropertyGroup):
    show_path: BoolProperty(
        name="Path",
        description=(
            "Show where the spline takes the active object or bone, in the 3D viewport. "
            "It plays that way once it is baked"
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


def register() -> None:
    bpy.utils.register_class(TCB_PG_overlays)
    Scene.tcb_overlays = PointerProperty(type=TCB_PG_overlays, name="TCB Overlays")


def unregister() -> None:
    del Scene.tcb_overlays
    bpy.utils.unregister_class(TCB_PG_overlays)
