"""The buttons for what can follow a bake."""

from itertools import chain

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Event, Object, Operator

from ..animation.bindings import covered_by, held_clips, is_bake, playing_bindings
from ..animation.blender.compat import assigned_slot
from ..animation.blender.undo import all_or_nothing
from ..animation.errors import TCBError
from ..animation.keys import keeping
from ..animation.output import switching
from ..animation.output.bake import lifecycle
from ..animation.report import counted
from ..animation.storage.ties import ties_of
from ..state.context import chosen_objects, prefers, why_no_undo


def _plays_a_bake(obj: Object) -> bool:
    owners = [owner for owner, _ in covered_by(obj)]
    playing = ((owner, assigned_slot(owner)) for owner in owners)
    in_strips = ((owner, clip) for owner in owners if ties_of(owner) for clip in held_clips(owner))
    try:
        return any(clip and is_bake(owner, clip) for owner, clip in chain(playing, in_strips))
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

    @property
    def is_clicked(self) -> bool:
        return bool(self.options.is_invoke or self.options.is_repeat)

    def act(self, context: Context, objects: list[Object]) -> lifecycle.Outcome:
        raise NotImplementedError

    def invoke(self, context: Context, event: Event) -> set[str]:
        refusal = why_no_undo(context)
        if refusal is None:
            return self.execute(context)
        self.report({"ERROR"}, refusal)
        return {"CANCELLED"}

    def execute(self, context: Context) -> set[str]:
        try:
            outcome = self.act(context, chosen_objects(context))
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

    def act(self, context: Context, objects: list[Object]) -> lifecycle.Outcome:
        with all_or_nothing() as undo:
            clips = lifecycle.reconciled_clips(objects, self.is_clicked, undo)
            outcome = lifecycle.put_sources_back(clips, undo)
            if self.is_clicked and prefers(context, "live_on_edit_keys"):
                were_baked = {clip.source for clip in clips if clip.is_baked}
                playing = (
                    binding for owner in outcome.owners for binding in playing_bindings(owner)
                )
                switching.go_live([each for each in playing if each.source in were_baked], undo)
        return outcome


class TCB_OT_keep_edits(_AfterBake):
    """Turn each frame that you keyed or changed on the bake into a key of your own, and go Live"""

    bl_idname = "tcb.keep_edits"
    bl_label = "Keep as Keys"
    done = "The edits are keys of your own"

    def act(self, context: Context, objects: list[Object]) -> lifecycle.Outcome:
        return keeping.keep_edits(objects, exact=not self.is_clicked)


class TCB_OT_drop_edits(_AfterBake):
    """Bake your own keys afresh, without what was changed on the bake"""

    bl_idname = "tcb.drop_edits"
    bl_label = "Drop Edits"
    done = "The edits are dropped"

    def act(self, context: Context, objects: list[Object]) -> lifecycle.Outcome:
        return keeping.drop_edits(objects)


class TCB_OT_finalise(_AfterBake):
    """Make the baked keys an ordinary action that no longer follows its source"""

    bl_idname = "tcb.finalise"
    bl_label = "Finalise Bake"
    done = "The bake is final"

    take_name: BoolProperty(
        name="Take the Source's Name",
        description="Give the result the name of your own action, which exporters then use. "
        'Your own gets the ending ".source"',
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        if not self.properties.is_property_set("take_name"):
            self.take_name = True
        return super().invoke(context, event)

    def act(self, context: Context, objects: list[Object]) -> lifecycle.Outcome:
        return lifecycle.finalise(objects, self.take_name, self.is_clicked)


class TCB_OT_discard(_AfterBake):
    """Put your own keys back and delete the baked ones, unless they were edited by hand"""

    bl_idname = "tcb.discard"
    bl_label = "Discard Bake"
    done = "The bake is discarded"

    def act(self, context: Context, objects: list[Object]) -> lifecycle.Outcome:
        return lifecycle.discard(objects, self.is_clicked)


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
    [
        TCB_OT_edit_keys,
        TCB_OT_keep_edits,
        TCB_OT_drop_edits,
        TCB_OT_finalise,
        TCB_OT_discard,
        TCB_OT_make_source_local,
    ]
)
