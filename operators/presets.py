"""Presets of a key's settings, in Blender's preset system."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import bpy
from bl_operators.presets import AddPresetBase
from bpy.props import StringProperty
from bpy.types import ID, Context, Object, Operator, OperatorProperties

from ..animation.bindings import Binding
from ..animation.errors import TCBError
from ..animation.keys import bouncing, choosing
from ..animation.keys.changing_options import change_options
from ..animation.report import counted
from ..animation.sync.edits import one_step
from ..state import status
from ..state.context import redraw_editors, scope_of
from ..state.presets import ROOT, SUBDIR, own_presets, read_preset
from .tuning import TunesKeys, settings_now, why_not_one_key

# One call, not Blender's usual line for each field: one re-bake, all or nothing, and one undo step.
_SCRIPT = """import bpy

bpy.ops.tcb.tune_keys(
    "EXEC_DEFAULT",
    True,
{})
"""


class TCB_OT_apply_preset(Operator):
    """Give the keys the settings of a preset"""

    bl_idname = "tcb.apply_preset"
    bl_label = "Apply Key Preset"
    bl_options = {"INTERNAL"}

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return read_preset(Path(properties.filepath)).tooltip

    def execute(self, _context: Context) -> set[str]:
        # Blender's own operator has one tooltip for all presets.
        given = {"filepath": self.filepath, "menu_idname": TCB_OT_add_preset.preset_menu}
        try:
            result: set[str] = bpy.ops.script.execute_preset("EXEC_DEFAULT", True, **given)
        except RuntimeError as error:
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
            return {"CANCELLED"}
        return result


_CHANGED_FOR_BOUNCES = {
    "style": "set Style to 3D Studio, which hops of different lengths need",
    "ends": "set Ends to Automatic, since a first or last key bounces",
}


def _change_needed_options(
    objects: Sequence[Object], bounces: list[tuple[Binding, bouncing.Bounce]]
) -> set[str]:
    """Returns the names of the options that changed."""
    needed: dict[ID, dict[str, str]] = defaultdict(dict)
    for binding, bounce in bounces:
        needed[binding.owner] |= bouncing.needed_options(bounce)
    for obj, binding in list(choosing.bindings_in(objects)):
        if needed[binding.owner]:
            change_options([obj], needed[binding.owner])
    return {name for options in needed.values() for name in options}


class TCB_OT_bounce_keys(TunesKeys):
    """Bounce off the keys as under gravity, and tune the peaks beside them to match"""

    bl_idname = "tcb.bounce_keys"
    bl_label = "Bounce"
    bl_options = {"REGISTER", "UNDO", "INTERNAL"}

    def execute(self, context: Context) -> set[str]:
        scope = scope_of(context)
        try:
            with one_step() as undo:
                chosen = status.chosen_keys(context, undo)
                self.prepare(context, chosen, undo)
                bounces = bouncing.find_bounces(chosen)
                for binding, bounce in bounces:
                    bouncing.tune(binding, bounce, undo)
                changed = _change_needed_options(scope.objects, bounces)
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        finally:
            status.forget()
        if not bounces:
            self.report(
                {"WARNING"}, "Nothing bounces here; choose keys where the motion turns back"
            )
            return {"CANCELLED"}
        redraw_editors(context)
        text = f"Made {counted(sum(len(each.contacts) for _, each in bounces), 'bounce')}"
        reasons = [reason for name, reason in _CHANGED_FOR_BOUNCES.items() if name in changed]
        self.report({"INFO"}, ", and ".join([text, *reasons]))
        return {"FINISHED"}


class TCB_OT_add_preset(AddPresetBase, Operator):
    """Save the key's settings as a preset, or remove a preset of your own"""

    bl_idname = "tcb.add_preset"
    bl_label = "Add Key Preset"
    preset_menu = "TCB_PT_presets"
    preset_subdir = SUBDIR

    def execute(self, context: Context) -> set[str]:
        if self.remove_name or self.remove_active:
            return self._remove_own()
        refusal = why_not_one_key(context)
        if refusal is not None:
            self.report({"ERROR"}, refusal)
            return {"CANCELLED"}
        try:
            result: set[str] = super().execute(context)
        except OSError as error:
            self.report({"ERROR"}, f'The preset "{self.name}" cannot be saved: {error}')
            return {"CANCELLED"}
        return result

    def add(self, context: Context, filepath: str) -> None:
        lines = [f"    {name}={value!r},\n" for name, value in settings_now(context).items()]
        Path(filepath).write_text(_SCRIPT.format("".join(lines)), encoding="utf-8")

    def _remove_own(self) -> set[str]:
        # Blender's own search could come upon a shipped preset of the same name first.
        for preset in own_presets():
            if self.name in (preset.path.stem, preset.name):
                try:
                    preset.path.unlink()
                except OSError as error:
                    self.report({"ERROR"}, f"The preset cannot be removed: {error}")
                    return {"CANCELLED"}
                return {"FINISHED"}
        self.report({"ERROR"}, f'You have no preset of your own named "{self.name}"')
        return {"CANCELLED"}


_register, _unregister = bpy.utils.register_classes_factory(
    [TCB_OT_apply_preset, TCB_OT_bounce_keys, TCB_OT_add_preset]
)


def register() -> None:
    _register()
    bpy.utils.register_preset_path(str(ROOT))


def unregister() -> None:
    bpy.utils.unregister_preset_path(str(ROOT))
    _unregister()
