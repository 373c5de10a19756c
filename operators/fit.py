"""The Fit Keys button, with its settings in the redo panel and its findings below them."""

from collections.abc import Generator
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context

from ..animation.bindings import has_clips, is_animated, why_unanimated
from ..animation.fitting.figures import distance_for, is_rig
from ..animation.fitting.fit import fit_steps
from ..animation.fitting.request import ANGLE_TOLERANCE, TOLERANCE
from ..animation.fitting.results import FitReport
from ..animation.options import MIN_TOLERANCE
from ..state.context import chosen_objects
from .progress import WithProgress

_METHODS = (
    ("DISTANCE", "Distance", "Take as few keys as keep every joint within a distance", 3),
    ("TOLERANCE", "Tolerance", "Give each track as few keys as the tolerances allow", 0),
    ("POSES", "Poses", "Choose a number of frames, and key every track on those", 1),
    ("MARKERS", "Markers", "Key every track on the frames of the scene's markers", 2),
)
# A choice that suited one clip could get the next refused, and a refusal has no panel to change it.
_AFRESH = {"SKIP_SAVE"}


def _length(distance: float) -> str:
    units = bpy.context.scene.unit_settings
    if units.system == "NONE":
        return f"{distance:.2g}"
    return str(
        bpy.utils.units.to_string(
            units.system, "LENGTH", distance * units.scale_length, precision=2
        )
    )


class TCB_OT_fit(WithProgress):
    """Turn motion with a key on every frame into a few TCB keys. The dense action is kept"""

    bl_idname = "tcb.fit"
    bl_label = "Fit Keys"
    doing = "Fitting keys"
    cancelled = "Fit cancelled"

    method: EnumProperty(name="Fit By", items=_METHODS, default="TOLERANCE", options=_AFRESH)
    distance: FloatProperty(
        name="Distance",
        description="How far any joint may move in the world, on any frame",
        default=0.01,
        min=MIN_TOLERANCE,
        subtype="DISTANCE",
        step=0.1,
        precision=3,
        options=_AFRESH,
    )
    plant: BoolProperty(
        name="Plant",
        description="Hold a joint that rests, such as a foot, within 0.3 of the distance",
        default=True,
    )
    tolerance: FloatProperty(
        name="Tolerance",
        description="How far anything but a rotation may stray, in its own units",
        default=TOLERANCE,
        min=MIN_TOLERANCE,
        step=0.1,
        precision=4,
    )
    angle_tolerance: FloatProperty(
        name="Angle",
        description="How far a rotation may stray",
        default=ANGLE_TOLERANCE,
        min=MIN_TOLERANCE,
        subtype="ANGLE",
        step=10,
        precision=2,
    )
    poses: IntProperty(
        name="Poses",
        description="How many frames get keys",
        default=20,
        min=2,
        soft_max=500,
        options=_AFRESH,
    )
    corners: BoolProperty(
        name="Allow Corners",
        description="Fit the continuity of keys too, which saves keys. When off, it stays 0",
        default=True,
    )
    take_name: BoolProperty(
        name="Take the Clip's Name",
        description="Put the result in the clip's place. The dense action stays, ending in .source",
        options=_AFRESH,
    )
    all_clips: BoolProperty(
        name="All Clips",
        description="Fit each clip, and not just the assigned one",
        options=_AFRESH,
    )
    only_selected_bones: BoolProperty(
        name="Only Selected Bones",
        description="Leave the keys of other bones as they are",
        options=_AFRESH,
    )
    use_frame_range: BoolProperty(
        name="Frame Range",
        description="Leave the keys outside these frames as they are",
        options=_AFRESH,
    )
    frame_start: IntProperty(name="Start", description="The first frame to fit", default=1)
    frame_end: IntProperty(name="End", description="The last frame to fit", default=250)
    # A click leaves plain Live, also when the redo panel repeats it.
    exact: BoolProperty(default=True, options={"HIDDEN", "SKIP_SAVE"})
    # What the last run found, for the redo panel.
    findings: StringProperty(options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def poll(cls, context: Context) -> bool:
        objects = chosen_objects(context)
        if not objects:
            cls.poll_message_set("Select an animated object")
            return False
        if not any(map(has_clips, objects)):
            cls.poll_message_set(f"{objects[0].name}: {why_unanimated(objects[0])}")
            return False
        return True

    def _is_set(self, name: str) -> bool:
        return bool(self.properties.is_property_set(name))

    def steps(self, context: Context, invoked: bool) -> Generator[float, None, FitReport]:
        self.findings = ""
        if self._is_set("distance") and not self._is_set("method"):
            self.method = "DISTANCE"
        if invoked:
            self._suit_the_clip(context)
        poses = self.poses if self.exact or self._is_set("poses") else "auto"
        by_method: dict[str, dict[str, Any]] = {
            "DISTANCE": {"distance": self.distance, "plant": self.plant},
            "POSES": {"poses": poses},
            "MARKERS": {"frames": "markers"},
        }
        arguments = by_method.get(self.method, {})
        if self.method != "DISTANCE":
            arguments["angle_tolerance"] = self.angle_tolerance
            arguments["tolerance"] = self.tolerance if self._is_set("tolerance") else None
        return fit_steps(
            chosen_objects(context),
            frame_range=(self.frame_start, self.frame_end) if self.use_frame_range else None,
            only_selected_bones=self.only_selected_bones,
            corners=self.corners,
            clips="all" if self.all_clips else "active",
            take_name=self.take_name,
            exact=self.exact,
            **arguments,
        )

    def _suit_the_clip(self, context: Context) -> None:
        """Starts better than a script does, also in the fields that the redo panel may yet show."""
        objects = chosen_objects(context)
        starts: dict[str, object] = {
            "exact": False,
            "take_name": True,
            "all_clips": not any(map(is_animated, objects)),
        }
        if rigs := list(filter(is_rig, objects)):
            starts |= {"method": "DISTANCE", "distance": distance_for(rigs)}
        for name, value in starts.items():
            if not self._is_set(name):
                setattr(self, name, value)
        if not self.use_frame_range:
            self.frame_start, self.frame_end = context.scene.frame_start, context.scene.frame_end

    def finished(self, result: Any) -> None:
        if self.method == "POSES" and not self.all_clips:
            self.poses = len(result.frames)
        self.findings = "\n".join(f"{name}\t{text}" for name, text in result.table(_length))
        for note in result.warnings:
            self.report({"WARNING"}, str(note))
        self.report({"WARNING" if result.warnings else "INFO"}, result.summary)

    def draw(self, _context: Context) -> None:
        layout = self.layout
        layout.row().prop(self, "method", expand=True)
        layout.use_property_split, layout.use_property_decorate = True, False
        if self.method == "DISTANCE":
            layout.prop(self, "distance")
            layout.prop(self, "plant")
        elif self.method == "TOLERANCE":
            layout.prop(self, "tolerance")
            layout.prop(self, "angle_tolerance")
        elif self.method == "POSES":
            layout.prop(self, "poses")
        column = layout.column()
        for name in ("corners", "take_name", "all_clips", "only_selected_bones", "use_frame_range"):
            column.prop(self, name)
        if self.use_frame_range:
            column = layout.column(align=True)
            column.prop(self, "frame_start")
            column.prop(self, "frame_end")
        if self.findings:
            column = layout.box().column(align=True)
            for line in self.findings.splitlines():
                name, text = line.split("\t", 1)
                row = column.split(factor=0.3)
                row.label(text=name)
                row.label(text=text, translate=False)


register, unregister = bpy.utils.register_classes_factory([TCB_OT_fit])
