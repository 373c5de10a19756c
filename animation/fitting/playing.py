"""The curves that Blender plays for an owner, and having it play a new source as a spline."""

from collections.abc import Mapping, Sequence

from bpy.types import ID, FCurve

from ..bindings import Binding, require_binding
from ..blender.compat import SlotCurves
from ..blender.curves import address_of, is_muted
from ..blender.data_paths import Address
from ..blender.undo import Undo, change
from ..output import switching
from ..output.bake import baking
from ..output.bake.handover import assign
from ..output.exact import solo
from ..output.exact.obstacles import obstacle_to
from ..output.exact.solo import follow
from ..output.handles import starting
from ..report import Note, Report
from ..storage import live_track


def played_curves(binding: Binding) -> dict[Address, FCurve]:
    """Those of Live, of a bake, or of the source itself."""
    played = binding.assigned
    if binding.is_exact:
        # A script may have changed keys since Blender last updated the scene.
        follow(binding.owner)
        played = live_track.played_by(live_track.track_of(binding.owner)) or played
    return curves_in(played)


def curves_in(slot: SlotCurves) -> dict[Address, FCurve]:
    return {address_of(fcurve): fcurve for fcurve in slot.fcurves if _is_readable(fcurve)}


def _is_readable(fcurve: FCurve) -> bool:
    """Whether it plays, and its values can be had without its modifiers. Live may hold samples."""
    if is_muted(fcurve):
        return False
    return bool(fcurve.keyframe_points or (fcurve.sampled_points and not fcurve.modifiers))


def go_live(
    bindings: Sequence[Binding], sources: Mapping[SlotCurves, SlotCurves], undo: Undo
) -> None:
    """Gives each owner the new source for its old one, whose handles then follow its splines."""
    for old in bindings:
        assign(old.owner, old.assigned, sources[old.source], undo)
    starting.start([require_binding(old.owner) for old in bindings], undo, as_exact=True)


def let_go_of(bindings: Sequence[Binding], undo: Undo) -> None:
    solo.switch_off(bindings, undo)
    for old in bindings:
        # Blender would not save an action that nothing plays. A bake's tie holds it and its source.
        if not old.is_baked and old.source.action.library is None:
            change(undo, old.source.action, "use_fake_user", True)


def play_exactly(owners: Sequence[ID], report: Report, undo: Undo) -> None:
    """As Exact, or baked where that cannot play."""
    exact, baked = [], []
    for binding in map(require_binding, owners):
        obstacle = obstacle_to(binding.owner)
        if obstacle is None:
            exact.append(binding)
        else:
            baked.append(binding)
            report.warnings.append(binding.note("", f"it is baked and not Live, since {obstacle}"))
    solo.switch_on(exact, undo)
    if baked:
        steps = baking.read_sample_write(baking.read(baked, {}), undo)
        report.warnings += baking.run_to_end(steps).warnings


def warnings_of(binding: Binding) -> list[Note]:
    """What Live has to say."""
    review = switching.review_of(binding)
    problems = [binding.note("", text) for text in switching.problems_of(binding)]
    return problems + (review.report.warnings if review else [])
