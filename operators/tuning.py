"""Sets, resets, reverses, copies and pastes the settings of the chosen keys."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import bpy
from bpy.types import Context, Operator

from ..animation.bindings import Binding
from ..animation.blender.undo import Undo
from ..animation.caches import Cache, Reset, caches
from ..animation.errors import TCBError
from ..animation.keys.choosing import Chosen
from ..animation.keys.reversing import reverse
from ..animation.keys.tuning import Pick, tune
from ..animation.report import counted
from ..animation.storage.record_table import SETTINGS
from ..animation.sync.edits import one_step
from ..state import settings, status
from ..state.context import redraw_editors
from ..state.preparing import prepare_setting


@dataclass
class Clicks(Cache):
    dropped_by = Reset.UNREGISTER
    # A preset is a script, which Blender runs for a click.
    is_preset_running: bool = False
    copied: dict[str, float] = field(default_factory=dict)


def why_not_one_key(context: Context) -> str | None:
    """Why the chosen keys have no one set of settings to copy or save."""
    summary = status.summary(context)
    if not summary.count:
        return summary.refusal
    return "The keys' settings differ; choose one key or track" if any(summary.differ) else None


def settings_now(context: Context) -> dict[str, float]:
    status.forget()
    return dict(zip(SETTINGS, status.summary(context).values, strict=True))


class TunesKeys(Operator):
    """The base of every operator that changes the chosen keys."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        refusal = status.summary(context).refusal
        if refusal is not None:
            cls.poll_message_set(refusal)
        return refusal is None

    def prepare(self, context: Context, chosen: Chosen, undo: Undo) -> None:
        if self.options.is_invoke or self.options.is_repeat or caches[Clicks].is_preset_running:
            prepare_setting(context, [binding for binding, _ in chosen], undo)

    def tune(self, context: Context, values: Mapping[str, float]) -> set[str]:
        return self.change(context, lambda binding, picks, undo: tune(binding, picks, values, undo))

    def change(
        self, context: Context, edit: Callable[[Binding, list[Pick], Undo], None]
    ) -> set[str]:
        status.forget()
        summary = status.summary(context)
        try:
            if summary.refusal is not None:
                raise TCBError(summary.refusal)
            with one_step() as undo:
                chosen = status.chosen_keys(context, undo)
                self.prepare(context, chosen, undo)
                for binding, picks in chosen:
                    edit(binding, picks, undo)
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        finally:
            status.forget()
        redraw_editors(context)
        self.report({"INFO"}, f"Changed {counted(summary.count, 'key')}")
        return {"FINISHED"}


class GivenSettings:
    """An operator's five settings, of which only those that were given are applied."""

    __annotations__ = {
        setting.name: setting.field(options={"SKIP_SAVE"}) for setting in settings.ALL
    }

    def given(self: Operator) -> dict[str, float]:
        return {
            setting.name: setting.value(getattr(self, setting.name), max_scale=False)
            for setting in settings.ALL
            if self.properties.is_property_set(setting.name)
        }

    def draw(self: Operator, _context: Context) -> None:
        for name in self.given():
            self.layout.prop(self, name, slider=True)

    def execute(self: Operator, context: Context) -> set[str]:
        result: set[str] = self.tune(context, self.given())
        return result


class TCB_OT_tune_keys(GivenSettings, TunesKeys):
    """Give these settings to the selected keys, else to the keys under the playhead"""

    bl_idname = "tcb.tune_keys"
    bl_label = "Tune Keys"
    bl_options = {"REGISTER", "UNDO", "INTERNAL"}


class TCB_OT_reset_keys(TunesKeys):
    """Let the motion pass smoothly through the keys again, with no ease"""

    bl_idname = "tcb.reset_keys"
    bl_label = "Reset Settings"

    def execute(self, context: Context) -> set[str]:
        return self.tune(context, dict.fromkeys(SETTINGS, 0.0))


class TCB_OT_reverse_settings(TunesKeys):
    """After mirroring keys in time, make them play exactly backwards: flip bias, swap the eases"""

    bl_idname = "tcb.reverse_settings"
    bl_label = "Reverse Settings"

    def execute(self, context: Context) -> set[str]:
        return self.change(context, reverse)


class TCB_OT_copy_settings(Operator):
    """Copy the key's tension, continuity, bias and eases"""

    bl_idname = "tcb.copy_settings"
    bl_label = "Copy Settings"

    @classmethod
    def poll(cls, context: Context) -> bool:
        refusal = why_not_one_key(context)
        if refusal is not None:
            cls.poll_message_set(refusal)
        return refusal is None

    def execute(self, context: Context) -> set[str]:
        caches[Clicks].copied.update(settings_now(context))
        redraw_editors(context)
        self.report({"INFO"}, "Copied the key's settings")
        return {"FINISHED"}


class TCB_OT_paste_settings(TunesKeys):
    """Give the keys the tension, continuity, bias and eases that were copied"""

    bl_idname = "tcb.paste_settings"
    bl_label = "Paste Settings"

    @classmethod
    def poll(cls, context: Context) -> bool:
        if not caches[Clicks].copied:
            cls.poll_message_set("Copy a key's settings first")
            return False
        return super().poll(context)

    def execute(self, context: Context) -> set[str]:
        return self.tune(context, caches[Clicks].copied)


register, unregister = bpy.utils.register_classes_factory(
    [
        TCB_OT_tune_keys,
        TCB_OT_reset_keys,
        TCB_OT_reverse_settings,
        TCB_OT_copy_settings,
        TCB_OT_paste_settings,
    ]
)
