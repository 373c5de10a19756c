"""Live, Exact, the choice of tracks, and handing the keys on."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Object, Operator, OperatorProperties

from ..animation.bindings import plays_keys
from ..animation.blender.undo import Undo
from ..animation.errors import TCBError
from ..animation.keys import choosing, using_splines
from ..animation.keys.changing_options import change_options
from ..animation.output import switching
from ..animation.output.bake.reconciling import reconcile, reconcile_all_clips
from ..animation.report import counted
from ..animation.sync.edits import one_step
from ..state import status
from ..state.context import chosen_objects, redraw_editors, scope_of
from ..state.preparing import prepare_edit, prepare_playing


def _switch(description: str) -> object:
    return BoolProperty(name="On", description=description, default=True, options={"SKIP_SAVE"})


class _OnClips(Operator):
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an animated object")
        return any(map(plays_keys, chosen_objects(context)))

    def act(self, context: Context, objects: list[Object], undo: Undo) -> str:
        """Returns what to report."""
        raise NotImplementedError

    def execute(self, context: Context) -> set[str]:
        try:
            with one_step() as undo:
                if self.options.is_invoke:
                    status.require_undo(context)
                done = self.act(context, chosen_objects(context), undo)
        except TCBError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        finally:
            status.forget()
        self.report({"INFO"}, done)
        redraw_editors(context)
        return {"FINISHED"}


class TCB_OT_live(_OnClips):
    """Keep the handles of your keys on the spline, so that it plays while you work"""

    bl_idname = "tcb.live"
    bl_label = "Live"

    on: _switch("Play the spline, or give every handle back as it was")

    def act(self, context: Context, objects: list[Object], undo: Undo) -> str:
        is_clicked = bool(self.options.is_invoke)
        if is_clicked and self.on:
            reconcile_all_clips(objects, undo)
            prepare_playing(context, switching.edited_clips(objects), undo)
        outcome = switching.set_live(objects, self.on, exact=not is_clicked)
        done = "The spline plays as you work" if self.on else "This clip plays its own curves"
        return "; ".join([done, *map(str, outcome.notes[:3])])


class TCB_OT_exact(_OnClips):
    """Play the spline itself, and not the handles that come near it. It needs the NLA to itself"""

    bl_idname = "tcb.exact"
    bl_label = "Exact"

    on: _switch("Play the spline from a solo NLA track, or let the handles play")

    def act(self, context: Context, objects: list[Object], undo: Undo) -> str:
        reconcile(objects, undo)
        switching.set_exact(objects, self.on, undo)
        return "The exact spline plays" if self.on else "The handles play"


class TCB_OT_keep_as_bezier(_OnClips):
    """End Live, and leave your keys with the spline's handles as ordinary Bézier keys"""

    bl_idname = "tcb.keep_as_bezier"
    bl_label = "Keep as Bézier"

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("No selected object is Live")
        return status.panel_data(context).states.live > 0

    def act(self, context: Context, objects: list[Object], undo: Undo) -> str:
        switching.keep_as_bezier(objects, undo)
        return "The keys and their handles are yours"


class TCB_OT_use_spline(_OnClips):
    """Make splines of the tracks of the selected bones, or of the selected objects"""

    bl_idname = "tcb.use_spline"
    bl_label = "Use Spline"

    on: _switch("Make them splines, or leave them to Blender")

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return "" if properties.on else "Have the selected tracks play as Blender has them again"

    def act(self, context: Context, objects: list[Object], undo: Undo) -> str:
        reconcile(objects, undo)
        found = [keys for keys in choosing.read_keys(scope_of(context)) if keys.addresses]
        if not found:
            raise TCBError(str(status.panel_data(context).problem))
        bindings, count = [keys.binding for keys in found], 0
        prepare_edit(context, bindings, undo)
        for keys in found:
            paths = {path for path, _ in keys.addresses}
            using_splines.choose_tracks(keys.binding, paths, self.on, undo)
            count += len(paths)
        if self.on:
            switching.go_live([binding for binding in bindings if not binding.is_baked], undo)
        return f"{counted(count, 'track')}: {'spline' if self.on else 'left to Blender'}"


class TCB_OT_use_all_tracks(_OnClips):
    """Make a spline of every track, now and from now on"""

    bl_idname = "tcb.use_all_tracks"
    bl_label = "Use Spline for All Tracks"

    def act(self, context: Context, objects: list[Object], undo: Undo) -> str:
        bindings = [binding for _, binding in choosing.bindings_in(objects)]
        change_options(
            objects, {"tracks": "all"}, lambda found, undo: prepare_edit(context, found, undo)
        )
        switching.go_live([binding for binding in bindings if not binding.is_baked], undo)
        return "Every track is a spline"


register, unregister = bpy.utils.register_classes_factory(
    [TCB_OT_live, TCB_OT_exact, TCB_OT_keep_as_bezier, TCB_OT_use_spline, TCB_OT_use_all_tracks]
)
