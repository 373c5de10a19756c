"""The Fit Keys button, with its settings in the redo panel and its findings below them."""

from collections.abc import Generator
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context

from ..animation.bindings import is_animated, why_unanimated
from ..animation.blender.compat import channels_of
from ..animation.fitting.fit import fit_steps
from ..animation.fitting.request import ANGLE_TOLERANCE, TOLERANCE
from ..animation.fitting.results import FitReport
from ..animation.options import MIN_TOLERANCE
from ..state.context import chosen_objects
from .progress import WithProgress

_METHODS = (
    ("TOLERANCE", "Tolerance", "Give each track as few keys as the tolerances allow"),
    ("POSES", "Poses", "Choose a number of frames, and key every track on those"),
    ("MARKERS", "Markers", "Key every track on the frames of the scene's markers"),
)
# A choice that suited one clip could get the next refused, and a refusal has no panel to change it.
_AFRESH = {"SKIP_SAVE"}
_FRAMES_A_POSE = 10


class TCB_OT_fit(WithProgress):
    """Turn motion with a key on every frame into a few TCB keys. The dense action is kept"""

    bl_idname = "tcb.fit"
    bl_label = "Fit Keys"
    doing = "Fitting keys"
    cancelled = "Fit cancelled"

    method: EnumProperty(name="Fit By", items=_METHODS, options=_AFRESH)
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
    # What the last run found, for the redo panel.
    findings: StringProperty(options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def poll(cls, context: Context) -> bool:
        objects = chosen_objects(context)
        if not objects:
            cls.poll_message_set("Select an animated object")
            return False
        if not any(map(is_animated, objects)):
            cls.poll_message_set(f"{objects[0].name}: {why_unanimated(objects[0])}")
            return False
        return True

    def steps(self, context: Context, invoked: bool) -> Generator[float, None, FitReport]:
        self.findings = ""
        if invoked:
            self._suit_the_clip(context)
        return fit_steps(
            chosen_objects(context),
            tolerance=self.tolerance,
            angle_tolerance=self.angle_tolerance,
            poses=self.poses if self.method == "POSES" else None,
            frames="markers" if self.method == "MARKERS" else None,
            frame_range=(self.frame_start, self.frame_end) if self.use_frame_range else None,
            only_selected_bones=self.only_selected_bones,
            corners=self.corners,
        )

    def _suit_the_clip(self, context: Context) -> None:
        """Gives the fields that the redo panel may come to show a sensible start."""
        if not self.use_frame_range:
            self.frame_start, self.frame_end = context.scene.frame_start, context.scene.frame_end
        clips = filter(None, map(channels_of, chosen_objects(context)))
        length = max((np.ptp(clip.action.curve_frame_range) for clip in clips), default=0)
        if length and not self.properties.is_property_set("poses"):
            self.poses = max(round((length + 1) / _FRAMES_A_POSE), 2)

    def finished(self, result: Any) -> None:
        self.findings = "\n".join(f"{name}\t{text}" for name, text in result.table("{:.2g}".format))
        for note in result.warnings:
            self.report({"WARNING"}, str(note))
        self.report({"WARNING" if result.warnings else "INFO"}, result.summary)

    def draw(self, _context: Context) -> None:
        layout = self.layout
        layout.row().prop(self, "method", expand=True)
        layout.use_property_split, layout.use_property_decorate = True, False
        if self.method == "TOLERANCE":
            layout.prop(self, "tolerance")
            layout.prop(self, "angle_tolerance")
        elif self.method == "POSES":
            layout.prop(self, "poses")
        column = layout.column()
        for name in ("corners", "only_selected_bones", "use_frame_range"):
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
