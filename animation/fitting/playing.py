"""The curves that Blender plays for an owner, and having it play a new source as a spline."""

from collections.abc import Mapping, Sequence

from bpy.types import FCurve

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
from ..report import Report
from ..storage import live_track


def played_curves(binding: Binding) -> dict[Address, FCurve]:
    """Those of Live, of a bake, or of the source itself."""
    played = binding.assigned
    if binding.is_exact:
        # A script may have changed keys since Blender last updated the scene.
        follow(binding.owner)
        played = live_track.played_by(live_track.track_of(binding.owner)) or played
    return {address_of(each): each for each in played.fcurves if _is_readable(each)}


def _is_readable(fcurve: FCurve) -> bool:
    """Whether it plays, and its values can be had without its modifiers. Live may hold samples."""
    if is_muted(fcurve):
        return False
    return bool(fcurve.keyframe_points or (fcurve.sampled_points and not fcurve.modifiers))


def play_sources(
    bindings: Sequence[Binding],
    sources: Mapping[SlotCurves, SlotCurves],
    report: Report,
    undo: Undo,
) -> None:
    """Gives each owner the new source for its old one: Live, or baked where Live cannot play."""
    solo.switch_off(bindings, undo)
    live, baked = [], []
    for old in bindings:
        # Blender would not save an action that nothing plays. A bake's tie holds it and its source.
        if not old.is_baked and old.source.action.library is None:
            change(undo, old.source.action, "use_fake_user", True)
        assign(old.owner, old.assigned, sources[old.source], undo)
        new, obstacle = require_binding(old.owner), obstacle_to(old.owner)
        if obstacle is None:
            live.append(new)
        else:
            baked.append(new)
            report.warnings.append(new.note("", f"it is baked and not Live, since {obstacle}"))
    # The fitted keys' own handles play it wherever Exact does not.
    starting.start([*live, *baked], undo, as_exact=True)
    solo.switch_on(live, undo)
    for binding in live:
        report.warnings += [binding.note("", text) for text in switching.problems_of(binding)]
        if (review := switching.review_of(binding)) is not None:
            report.warnings += review.report.warnings
    if baked:
        report.warnings += baking.run_to_end(
            baking.read_sample_write(baking.read(baked, {}), undo)
        ).warnings
