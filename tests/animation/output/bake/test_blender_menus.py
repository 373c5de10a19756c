"""Every command of Blender's animation menus, on an owner that is baked or Live."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from support.commands import BALL, FRAMES, flight, named, push
from support.editors import editor
from support.scenes import add_rig, go_to, key, played, reopen
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of, source_of
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.slot_keys import SlotKeys
from tcb_splines.animation.storage import records, stored

pytestmark = [
    pytest.mark.usefixtures("scene"),
    pytest.mark.skipif(
        bpy.app.version[:2] == (4, 3),
        reason="Blender 4.3 lists commands that it lacks, and crashes on others without a window",
    ),
]
MENUS = {
    "DOPESHEET_MT_action": "DOPESHEET",
    "DOPESHEET_MT_channel": "DOPESHEET",
    "DOPESHEET_MT_key": "DOPESHEET",
    "GRAPH_MT_channel": "FCURVES",
    "GRAPH_MT_key": "FCURVES",
    "NLA_MT_tracks": "NLA_EDITOR",
    "NLA_MT_strips": "NLA_EDITOR",
    "VIEW3D_MT_pose": "VIEW_3D",
    "VIEW3D_MT_object_animation": "VIEW_3D",
}
# These need a window, a file or an asset library, or change nothing but what is shown.
LEFT_OUT = ("wm.", "screen.", "view3d.", "poselib.", "tcb.", "ed.", "graph.sound", "nla.sound")
LEFT_OUT += ("gpencil.", "grease_pencil.", "transform.translate", "transform.rotate")
LEFT_OUT += ("transform.resize", "transform.tosphere", "transform.shear", "transform.bend")
LEFT_OUT += ("transform.push_pull", "transform.bbone_resize")
LEFT_OUT += ("anim.channels_view", "anim.keying_set_active_set", "anim.keyframe_insert_menu")
ARGUMENTS = {
    "anim.rotation_mode_convert": {"mode": "XYZ", "bake": False},
    "nla.bake": {"frame_end": 25, "use_current_action": True},
}


class Recorder:
    """Stands where a menu's layout would, and notes the operators of the menu and its submenus."""

    def __init__(self, found):
        vars(self)["found"] = found

    def __setattr__(self, name, value):
        pass

    def __getattr__(self, function):
        def call(*arguments, **_):
            if function.startswith("operator"):
                self.found.append(arguments[0])
            elif function in ("menu", "menu_contents"):
                self.draw(arguments[0])
            return SimpleNamespace() if function == "operator" else self

        return call

    def draw(self, name):
        menu = getattr(bpy.types, name, None)
        if menu is not None and not name.startswith("TCB"):
            own = {
                name: getattr(menu, name)
                for name in ("_operator_name", "type")
                if hasattr(menu, name)
            }
            menu.draw(SimpleNamespace(layout=self, **own), bpy.context)


def operator_of(name):
    module, _, word = name.partition(".")
    return getattr(getattr(bpy.ops, module), word)


def stage(menu, state):
    bpy.ops.wm.read_homefile(use_empty=True)
    rig = add_rig("Arm.L", "Arm.R")
    key(rig.pose.bones[0], "location", BALL)
    key(rig.pose.bones[0], "rotation_quaternion", {1: (1, 0, 0, 0), 25: (0.8, 0.6, 0, 0)})
    api.set_key(rig, 'pose.bones["Arm.L"].location', 10, tension=0.7)
    api.set_options(rig, style="uniform")
    state(rig)
    if menu.startswith("NLA"):
        animation = rig.animation_data
        playing = compat.held_by(animation)
        compat.hold(animation.nla_tracks.new().strips.new("Clip", 1, playing.action), playing)
        animation.action = None
        for track in animation.nla_tracks:
            track.select = True
            for strip in track.strips:
                strip.select = True
    if menu != "VIEW3D_MT_object_animation":
        bpy.ops.object.mode_set(mode="POSE")
        compat.select(rig.pose.bones[0], True)
        rig.data.bones.active = rig.data.bones[0]
    for channels in filter(None, [compat.assigned_slot(rig)]):
        for curve in channels.fcurves:
            curve.select = True
            for point in curve.keyframe_points:
                point.select_control_point = 8 <= point.co.x <= 12
    go_to(10)


def commands_of(menu):
    stage(menu, api.bake)
    found = []
    with editor(MENUS[menu]):
        Recorder(found).draw(menu)
    return [name for name in dict.fromkeys(found) if not name.startswith(LEFT_OUT)]


def is_the_ball(channels):
    curves = [each for each in channels.fcurves if each.data_path.endswith("location")]
    keys = [[each.co[:] for each in curve.keyframe_points] for curve in curves]
    if keys != [[(frame, place[axis]) for frame, place in BALL.items()] for axis in range(3)]:
        return False
    found = records.look_up(channels.action, SlotKeys(curves))
    return found.table.records[found.rows, 0].tolist() == [0, 0.7, 0] * 3


def run_and_come_back(menu, name, state, path):
    """Runs the command, undoes and redoes it, saves and reopens. Whether it ran at all."""
    stage(menu, state)
    push()
    operator, given = operator_of(name), ARGUMENTS.get(name, {})
    if "old_session_uid" in operator.get_rna_type().properties:
        given = {"old_session_uid": named("Rig").animation_data.action.session_uid}
    with editor(MENUS[menu]):
        try:
            # Without a window, a command that pushes its own undo step crashes on its redo panel.
            done = operator.poll() and operator(**given)
        except RuntimeError:
            # Blender has refused it, since this scene lacks what it needs.
            return False
    if done != {"FINISHED"}:
        return False
    push()
    bpy.ops.ed.undo()
    bpy.ops.ed.redo()
    reopen(path)
    return True


def known_menus():
    return [menu for menu in MENUS if hasattr(bpy.types, menu)]


@pytest.mark.parametrize("menu", known_menus())
def test_no_command_costs_a_bake_its_source(menu, tmp_path):
    ran = []
    for name in commands_of(menu):
        if not run_and_come_back(menu, name, api.bake, tmp_path / "shot.blend"):
            continue
        ran.append(name)
        rig, slots = (
            named("Rig"),
            [c for each in bpy.data.actions for c in compat.slots_in(each)],
        )
        sources = list(filter(is_the_ball, slots))
        # These delete the clip itself, as they would without a bake.
        assert sources or name in ("nla.tracks_delete",), name
        playing = compat.assigned_slot(rig)
        if playing is not None and source_of(rig, playing) in sources:
            api.bake(rig)
            path = binding_of(rig).source.fcurves[0].data_path
            assert played(rig, path, FRAMES) == flight(style="uniform"), name
    assert ran


@pytest.mark.parametrize("menu", [each for each in known_menus() if not each.startswith("NLA")])
def test_after_any_command_live_plays_what_a_bake_gives(menu, tmp_path):
    compared = []
    for name in commands_of(menu):
        if not run_and_come_back(menu, name, api.live, tmp_path / "shot.blend"):
            continue
        rig = named("Rig")
        binding = binding_of(rig)
        if binding is not None and binding.is_live and binding.source.fcurves:
            live = played(rig.pose.bones[0], "matrix_basis", FRAMES[::4])
            api.bake(rig)
            assert (
                np.abs(played(rig.pose.bones[0], "matrix_basis", FRAMES[::4]) - live).max() < 1e-4
            ), name
            assert not [each for each in bpy.data.actions if stored.LIVE in each], name
            compared.append(name)
    assert compared
