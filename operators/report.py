"""Acts on the report: goes to a warning, cures or dismisses it, or copies all that is said."""

from functools import partial

import bpy
from bpy.props import IntProperty
from bpy.types import Context, Object, Operator, OperatorProperties

from ..animation.bindings import Binding
from ..animation.blender import compat, nla
from ..animation.blender.data_paths import split_bone
from ..animation.caches import Cache, caches
from ..animation.errors import TCBError
from ..animation.keys.changing_options import change_options
from ..animation.keys.choosing import bindings_in
from ..animation.options import description_for, label_for
from ..animation.reading.dismissals import dismiss_notes
from ..animation.reading.tracks import category_of
from ..animation.report import Note, grouped
from ..state import status
from ..state.context import chosen_objects, redraw_editors
from ..state.playhead import go_to_key
from ..state.preparing import prepare_edit
from ..state.states import EDITED

_MOST_IN_TOOLTIP = 5


class _Visit(Cache):
    # The warning that was last gone to, so that a click on its group goes on to the next.
    visited: Note | None = None


def warning_groups(context: Context) -> list[list[Note]]:
    report = status.panel_data(context).report
    return [] if report is None else grouped(report.warnings)


def _group(context: Context, number: int) -> list[Note]:
    groups = warning_groups(context)
    return groups[number] if number < len(groups) else []


def _owners(context: Context, notes: list[Note]) -> list[tuple[Object, Binding]]:
    """Those whom the notes name. After a renaming, those that have such a track."""
    chosen, names = list(bindings_in(chosen_objects(context))), {note.owner for note in notes}
    named = [(obj, binding) for obj, binding in chosen if binding.owner.name in names]
    if len(named) >= len(names):
        return named
    paths = {note.path for note in notes}
    return [each for each in chosen if any(f.data_path in paths for f in each[1].source.fcurves)]


def _select_track(context: Context, obj: Object, binding: Binding, path: str) -> None:
    bone = split_bone(path)[0] if binding.owner == obj else None
    # The other objects stay selected, since the list of warnings is theirs too.
    if context.mode == "OBJECT" or obj.mode == "POSE":
        context.view_layer.objects.active = obj
    if context.object == obj and obj.mode in ("OBJECT", "POSE") and obj.visible_get():
        mode = "OBJECT" if bone is None else "POSE"
        if obj.mode != mode:
            bpy.ops.object.mode_set(mode=mode)
    if bone is not None and bone in obj.pose.bones:
        for each in obj.pose.bones:
            compat.select(each, each.name == bone)
        obj.data.bones.active = obj.data.bones[bone]
    for fcurve in binding.assigned.fcurves:
        fcurve.select = fcurve.data_path == path
        if fcurve.select:
            fcurve.hide = False
    fields = context.scene.tcb
    if fields.tracks not in ("ALL", category_of(path).upper()):
        fields.tracks = "ALL"
    status.forget()
    listed = (each.label for each in status.panel_data(context).lists if each.address[0] == path)
    fields.listed_track_name = next(listed, fields.listed_track_name)


class _OnWarning(Operator):
    bl_options = {"UNDO", "INTERNAL"}

    group: IntProperty(name="Warning", description="Its place in the panel's list", min=0)

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("There is no warning")
        report = status.panel_data(context).report
        return report is not None and bool(report.warnings)

    def refuse(self, text: str) -> set[str]:
        self.report({"ERROR"}, text)
        return {"CANCELLED"}


class TCB_OT_show_warning(_OnWarning):
    """Select the track of a warning, and go to its frame"""

    bl_idname = "tcb.show_warning"
    bl_label = "Show Warning"

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        notes = _group(context, properties.group)
        lines = [str(note) for note in notes[:_MOST_IN_TOOLTIP]]
        if len(notes) > len(lines):
            lines.append(f"and {len(notes) - len(lines):,} more")
        hint = "Click to select the track and go to the frame"
        return "\n".join([*lines, "", f"{hint}, and again for the next" if notes[1:] else hint])

    def execute(self, context: Context) -> set[str]:
        notes = _group(context, self.group)
        if not notes:
            return self.refuse("That warning is gone")
        visit = caches[_Visit]
        after = notes.index(visit.visited) + 1 if visit.visited in notes else 0
        note = visit.visited = notes[after % len(notes)]
        for obj, binding in _owners(context, [note])[:1]:
            if note.path:
                _select_track(context, obj, binding, note.path)
            if note.frame is not None:
                scale, offset = nla.scene_time(binding.owner)
                go_to_key(context, note.frame * scale + offset)
        redraw_editors(context)
        self.report({"INFO"}, str(note))
        return {"FINISHED"}


class TCB_OT_cure_warning(_OnWarning):
    """Set the option with which a warning goes away"""

    bl_idname = "tcb.cure_warning"
    bl_label = "Cure Warning"

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        notes = _group(context, properties.group)
        return description_for(*notes[0].cure) if notes and notes[0].cure else ""

    def execute(self, context: Context) -> set[str]:
        notes = _group(context, self.group)
        if not notes or notes[0].cure is None:
            return self.refuse("No option cures that warning")
        name, value = notes[0].cure
        objects = list(dict.fromkeys(obj for obj, _ in _owners(context, notes)))
        try:
            prepare = partial(prepare_edit, context)
            change_options(objects or chosen_objects(context), {name: value}, prepare)
        except TCBError as error:
            return self.refuse(str(error))
        finally:
            status.forget()
        redraw_editors(context)
        self.report({"INFO"}, label_for(name, value).replace("Turn ", "Turned ", 1))
        return {"FINISHED"}


class TCB_OT_dismiss_warning(_OnWarning):
    """The motion is as you meant it. The warning stays away until the track's keys change"""

    bl_idname = "tcb.dismiss_warning"
    bl_label = "Dismiss Warning"

    def execute(self, context: Context) -> set[str]:
        notes = _group(context, self.group)
        owners = _owners(context, notes)
        if not owners:
            return self.refuse("That warning is gone")
        names = {binding.owner.name for _, binding in owners}
        if status.panel_data(context).states.is_edited:
            return self.refuse(EDITED)
        try:
            for _, binding in owners:
                own = [n for n in notes if n.owner == binding.owner.name or n.owner not in names]
                dismiss_notes(binding, own)
            # Dismissals are kept with the options, and the report is made anew with those.
            change_options(list(dict.fromkeys(obj for obj, _ in owners)), {})
        except TCBError as error:
            return self.refuse(str(error))
        finally:
            status.forget()
        redraw_editors(context)
        return {"FINISHED"}


class TCB_OT_copy_report(Operator):
    """Copy the whole report of the bake to the clipboard"""

    bl_idname = "tcb.copy_report"
    bl_label = "Copy Report"

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("No selected object is playing a bake")
        return status.panel_data(context).report is not None

    def execute(self, context: Context) -> set[str]:
        context.window_manager.clipboard = str(status.panel_data(context).report)
        self.report({"INFO"}, "Copied the report")
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory(
    [TCB_OT_show_warning, TCB_OT_cure_warning, TCB_OT_dismiss_warning, TCB_OT_copy_report]
)
