"""What the tests of Live's handles share."""

from types import SimpleNamespace

import bpy
import numpy as np

from support import editors
from support.scenes import degrees_between, fcurves, played, played_rotations
from support.sidebar import Sidebar
from support.snapshots import curve_snapshot
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender.slot_keys import SlotKeys
from tcb_splines.animation.storage import marks, records


def update():
    bpy.context.view_layer.update()


def go_live(*owners):
    api.live(owners, exact=False)
    update()
    return owners[0]


def panel():
    update()
    with editors.editor("VIEW_3D"):
        return Sidebar().text


def slide(name, *values):
    with editors.editor("VIEW_3D"):
        for value in values:
            setattr(bpy.context.scene.tcb.key, name, value)


def click(operator, **properties):
    """Runs an operator as a click does, which Blender only does itself for a real event."""
    kind, members = getattr(bpy.types, operator.idname()), {}
    for base in reversed(kind.__mro__[: kind.__mro__.index(bpy.types.Operator)]):
        members |= {name: value for name, value in vars(base).items() if name[:2] != "__"}
    defaults = {p.identifier: p.default for p in operator.get_rna_type().properties[1:]}
    clicked = type("Clicked", (), members | defaults | properties)()
    clicked.options, said = SimpleNamespace(is_invoke=True, is_repeat=False), []
    clicked.report = lambda _kind, text: said.append(text)
    with editors.editor("VIEW_3D"):
        assert getattr(clicked, "start", clicked.execute)(bpy.context) == {"FINISHED"}, said
    update()


def shapes(owner):
    """All that Blender plays the source's curves by."""
    names = "co", "interpolation", "handle_left", "handle_right"
    names += "handle_left_type", "handle_right_type"
    return {
        (curve.data_path, curve.array_index): [
            [point[name] for name in names] for point in curve_snapshot(curve)["keys"]
        ]
        for curve in binding_of(owner).source.fcurves
    }


def drag(owner, path="location", index=0, key=1, by=2.0):
    curve = next(c for c in fcurves(owner) if (c.data_path, c.array_index) == (path, index))
    curve.keyframe_points[key].handle_right.y += by
    update()
    return curve.keyframe_points[key]


def off_its_bake(owner, struct, path, frames):
    """How far what plays is from what a bake then plays. In degrees for a rotation."""
    turns = "rotation" in path
    see = (
        (lambda: played_rotations(struct, frames))
        if turns
        else (lambda: played(struct, path, frames))
    )
    live = see()
    api.bake(owner)
    baked = see()
    api.edit_keys(owner)
    return (degrees_between(live, baked) if turns else np.abs(live - baked)).max()


def freed_keys(curve):
    return marks.has(records.look_up(curve.id_data, SlotKeys([curve])).marks, marks.FREED).tolist()
