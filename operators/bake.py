"""The Bake button: at once when it is quick, and with progress and Esc when it is not."""

import bpy
from bpy.types import Context, Event, Menu

from ..animation.bindings import (
    Binding,
    find_all_clips,
    find_playing,
    has_clips,
    is_animated,
    plays_keys,
    why_unanimated,
)
from ..animation.blender.undo import Undo, all_or_nothing
from ..animation.keys.starting import spare_still_channels
from ..animation.output.bake.baking import Steps, bake_steps
from ..animation.output.bake.clips import unstashed_clips
from ..animation.output.bake.reconciling import reconcile_all_clips
from ..animation.report import Report
from ..state.context import chosen_objects
from ..state.preparing import prepare_playing
from .progress import WithProgress


class _Bake(WithProgress):
    doing, cancelled = "Baking TCB splines", "Bake cancelled"

    @classmethod
    def poll(cls, context: Context) -> bool:
        objects = chosen_objects(context)
        if not objects:
            cls.poll_message_set("Select an animated object")
            return False
        if not any(is_animated(obj) or has_clips(obj) for obj in objects):
            cls.poll_message_set(f"{objects[0].name}: {why_unanimated(objects[0])}")
            return False
        return True

    def finished(self, report: Report) -> None:
        self.report({"WARNING" if report.warnings else "INFO"}, report.summary)


def _prepare(context: Context, bindings: list[Binding], undo: Undo) -> None:
    prepare_playing(context, bindings, undo)
    spare_still_channels(bindings, undo)


def _offer_all_clips(menu: Menu, _context: Context) -> None:
    menu.layout.operator_context = "INVOKE_DEFAULT"
    menu.layout.operator("tcb.bake_all_clips", icon="NLA")


class TCB_OT_bake(_Bake):
    """Bake the splines that the selected objects play to ordinary keys. Your own keys are kept"""

    bl_idname = "tcb.bake"
    bl_label = "Bake TCB Splines"

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background or any(map(plays_keys, chosen_objects(context))):
            return super().invoke(context, event)
        context.window_manager.popup_menu(_offer_all_clips, title="There are only NLA strips")
        return {"CANCELLED"}

    def steps(self, context: Context, invoked: bool) -> Steps:
        objects = chosen_objects(context)
        with all_or_nothing() as undo:
            if invoked:
                reconcile_all_clips(objects, undo)
                _prepare(context, find_playing(objects), undo)
            return (yield from bake_steps(objects, clips="playing" if invoked else "active"))


class TCB_OT_bake_all_clips(_Bake):
    """Bake the assigned action and the action of every NLA strip, stashed and muted ones too"""

    bl_idname = "tcb.bake_all_clips"
    bl_label = "Bake All Clips"

    def steps(self, context: Context, invoked: bool) -> Steps:
        objects = chosen_objects(context)
        with all_or_nothing() as undo:
            if invoked:
                reconcile_all_clips(objects, undo)
                _prepare(context, find_all_clips(objects), undo)
            report = yield from bake_steps(objects, clips="all")
        report.warnings += unstashed_clips(objects)
        return report


register, unregister = bpy.utils.register_classes_factory([TCB_OT_bake, TCB_OT_bake_all_clips])
