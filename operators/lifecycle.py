"""The buttons for what can follow a bake."""

import bpy
from bpy.types import Context, Event, Object, Operator

from ..animation.baking import lifecycle
from ..animation.bindings import covered_by, is_bake
from ..animation.blender.compat import channels_of
from ..animation.errors import TCBError
from ..animation.report import counted
from ..properties.context import chosen_objects, why_no_undo


def _plays_a_bake(obj: Object) -> bool:
    playing = ((owner, channels_of(owner)) for owner, _ in covered_by(obj))
    try:
        return any(clip is not None and is_bake(owner, clip) for owner, clip in playing)
    except TCBError:
        # The operator itself reports what is damaged.
        return True


class _AfterBake(Operator):
    bl_options = {"REGISTER", "UNDO"}
    done: str

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("No selected object is playing a bake")
        return any(map(_plays_a_bake, chosen_objects(context)))

    def act(self, objects: list[Object]) -> lifecycle.Outcome:
        raise NotImplementedError

    def invoke(self, context: Context, event: Event) -> set[str]:
        refusal = why_no_undo(context)
        if refusal is None:
            return self.execute(context)
        self.report({"ERROR"}, refusal)
        return {"CANCELLED"}

    def execute(self, context: Context) -> set[str]:
        try:
            outcome = self.act(chosen_objects(context))
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self.report({"INFO"}, "; ".join([self.done, *map(str, outcome.notes)]))
        return {"FINISHED"}


class TCB_OT_edit_keys(_AfterBake):
    """Put your own keys back in place of the baked ones, to move and change them"""

    bl_idname = "tcb.edit_keys"
    bl_label = "Edit Keys"
    done = "Your own keys are back"

    def act(self, objects: list[Object]) -> lifecycle.Outcome:
        return lifecycle.edit_keys(objects)


class TCB_OT_finalise(_AfterBake):
    """Make the baked keys an ordinary action that no longer follows its source"""

    bl_idname = "tcb.finalise"
    bl_label = "Finalise Bake"
    done = "The bake is final"

    def act(self, objects: list[Object]) -> lifecycle.Outcome:
        return lifecycle.finalise(objects)


class TCB_OT_discard(_AfterBake):
    """Put your own keys back and delete the baked ones, unless they were edited by hand"""

    bl_idname = "tcb.discard"
    bl_label = "Discard Bake"
    done = "The bake is discarded"

    def act(self, objects: list[Object]) -> lifecycle.Outcome:
        return lifecycle.discard(objects)


class TCB_OT_make_source_local(Operator):
    """Copy the linked action into this file, so that its keys can be tuned"""

    bl_idname = "tcb.make_source_local"
    bl_label = "Make Local Copy"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an object whose action is linked")
        return bool(chosen_objects(context))

    def execute(self, context: Context) -> set[str]:
        try:
            outcome = lifecycle.make_sources_local(chosen_objects(context))
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self.report({"INFO"}, f"Made {counted(len(outcome.owners), 'action')} local")
        return {"FINISHED"}


register, unregister = bpy.utils.register_classes_factory(
    [TCB_OT_edit_keys, TCB_OT_finalise, TCB_OT_discard, TCB_OT_make_source_local]
)
