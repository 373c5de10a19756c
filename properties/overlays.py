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

from ..animation.path.links import Link, Point
from ..state.context import redraw_editors
from ..state.path_subjects import active_link

PIN_COLOURS = (
    (0.3, 0.55, 1.0),
    (0.95, 0.9, 0.25),
    (0.7, 0.45, 1.0),
    (0.15, 0.85, 0.7),
    (1.0, 0.6, 0.7),
    (1.0, 0.5, 0.1),
)
_POINTS = (
    ("HEAD", "Head", "Follow the joint that the bone turns about, or the object's origin"),
    ("TAIL", "Tail", "Follow the bone's tip, which swings as it turns"),
    ("AUTO", "Auto", "Follow the tail of a bone that turns, and else the head or the origin"),
    ("PICKED", "Picked", "Follow the point that was picked on a mesh"),
)


def _redraw(_settings: PropertyGroup, context: Context) -> None:
    redraw_editors(context)


class _Named(PropertyGroup):
    """An object or a bone."""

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


class TCB_PG_pin(_Named):
    """An object or a bone whose path is shown whatever is active"""

    colour: FloatVectorProperty(
        name="Color",
        description="The color of this path",
        subtype="COLOR_GAMMA",
        default=PIN_COLOURS[0],
        min=0,
        max=1,
        options=set(),
        update=_redraw,
    )


class TCB_PG_point(_Named):
    """The point that an object's or a bone's path follows"""

    end: EnumProperty(items=_POINTS)
    offset: FloatVectorProperty()


def _point_number(settings: PropertyGroup) -> int:
    link = active_link(bpy.context)
    point = "AUTO" if link is None else settings.point_of(link)
    return [item[0] for item in _POINTS].index(point if isinstance(point, str) else "PICKED")


def _choose_point(settings: PropertyGroup, number: int) -> None:
    link = active_link(bpy.context)
    if link is not None:
        settings.point_for(link).end = _POINTS[number][0]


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
        description="The end that the path follows, on each bone that has no point of its own",
        items=_POINTS[:3],
        default="AUTO",
        options=set(),
        update=_redraw,
    )
    points: CollectionProperty(type=TCB_PG_point)
    point: EnumProperty(
        name="Point",
        description="The point of the active bone or object that its path follows",
        items=_POINTS,
        options=set(),
        get=_point_number,
        set=_choose_point,
        update=_redraw,
    )
    space: EnumProperty(
        name="Space",
        description="What the paths are relative to",
        items=(
            ("WORLD", "World", "Show the way through the world"),
            ("CAMERA", "Camera", "Show the way across the picture of the scene's camera"),
            ("PARENT", "Parent", "Show the way relative to the root, or to another object or bone"),
        ),
        options=set(),
        update=_redraw,
    )
    reference: PointerProperty(
        type=Object,
        name="Relative To",
        description="If this is empty, it is a bone's root, or an object's parent",
        update=_redraw,
    )
    reference_bone: StringProperty(
        name="Bone", description="The bone that the paths are relative to", update=_redraw
    )
    show_curves: BoolProperty(
        name="Curves",
        description="Show the spline over each F-curve in the Graph Editor, as a dashed line",
        default=True,
        options=set(),
        update=_redraw,
    )
    show_key_marks: BoolProperty(
        name="Key Marks",
        description=(
            "In the top row of the Dope Sheet, put a ring around the tuned keys of what is "
            "selected, and a triangle around its freed keys"
        ),
        default=True,
        options=set(),
        update=_redraw,
    )

    def _entry_of(self, link: Link) -> Any:
        own = (entry for entry in self.points if entry.object == link.obj)
        return next((entry for entry in own if entry.link() == link), None)

    def point_of(self, link: Link) -> Point:
        entry = self._entry_of(link)
        end: Any = self.bone_end if entry is None else entry.end
        return tuple(entry.offset) if end == "PICKED" else end

    def point_for(self, link: Link) -> Any:
        """Its entry among `points`, which is made if need be."""
        entry = self._entry_of(link)
        if entry is None:
            entry = self.points.add()
            entry.hold(link)
        return entry


_register, _unregister = bpy.utils.register_classes_factory(
    [TCB_PG_pin, TCB_PG_point, TCB_PG_overlays]
)


def register() -> None:
    _register()
    Scene.tcb_overlays = PointerProperty(type=TCB_PG_overlays, name="TCB Overlays")


def unregister() -> None:
    del Scene.tcb_overlays
    _unregister()
