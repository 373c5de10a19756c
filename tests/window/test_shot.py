"""The guide's character shot, with real keys and mouse, on an overridden Rigify human."""

import numpy as np
from window.sliders import drag

HAND, HEAD = "hand_ik.L", "head"
SHOT = """
from support import human
from support.handles import freed_keys
from tcb_splines.animation.bindings import playing_bindings
from tcb_splines.animation.blender import compat
from tcb_splines.state import status
from tcb_splines.ui import state
human.override({file!r})
bpy.context.scene.frame_end = 30
view = area().spaces.active.region_3d
view.view_location, view.view_distance = (0.3, 0, 1.2), 3.2
def rig():
    return bpy.data.objects["rig", None]
def select(name):
    for bone in rig().pose.bones:
        compat.select(bone, bone.name == name)
    rig().data.bones.active = rig().data.bones[name]
def motion():
    now, frames = bpy.context.scene.frame_current, []
    for frame in (1, 4, 8, 11, 14, 18, 21):
        scenes.go_to(frame)
        frames.append([rig().pose.bones[name].tail[:] for name in ("DEF-hand.L", "DEF-spine.006")])
    scenes.go_to(now)
    return frames
def says():
    return state.headline(status.panel_data(bpy.context).states)[0]
def splines():
    return status.panel_data(bpy.context).states.splines
def handle_on_screen(curve, number):
    key = curve.keyframe_points[number]
    x, y = region().view2d.view_to_region(*key.handle_right)
    return region().x + x, bpy.context.window.height - 1 - region().y - y
def curve():
    return scenes.fcurve(rig(), 'pose.bones["hand_ik.L"].location', 2)
"""
ON_KEYS = [0, 3, 6]


def motion(window):
    """(frames, the hand and the head, 3), as the mesh would have them."""
    return np.array(window.get("motion()"))


def same(one, other, within=1e-4):
    return np.abs(one - other).max() < within


def pose(window, bone, frame, *keys):
    window.run(f"select({bone!r}); scenes.go_to({frame})")
    window.press(*keys, "i")


def move(axis, tenths):
    return "g", axis, *["minus"] * (tenths < 0), "period", str(abs(tenths)), "Return"


def block_in_steps(window):
    window.run("bpy.context.preferences.edit.keyframe_new_interpolation_type = 'CONSTANT'")
    try:
        for frame, axis, tenths, angle in (
            (1, "y", -1, "9"),
            (11, "z", 3, "8"),
            (21, "x", -3, "7"),
        ):
            pose(window, HEAD, frame, "r", axis, angle, "Return")
            pose(window, HAND, frame, *move(axis, tenths))
    finally:
        window.run("bpy.context.preferences.edit.keyframe_new_interpolation_type = 'BEZIER'")


def go_to_bezier(window):
    window.show("DOPESHEET", sidebar=False)
    window.run("area().spaces.active.dopesheet.show_only_selected = False")
    window.press("a", "t", "b", "alt+a")


def drag_a_handle(window):
    window.show("FCURVES", sidebar=False)
    window.run("for other in scenes.fcurves(rig()): other.hide = other != curve()")
    window.press("a", "Home", "alt+a")
    x, y = window.get("handle_on_screen(curve(), 1)")
    with window.dragging((x, y)):
        for down in (8, 20, 60, 120):
            window.move((x, y + down))
    window.keep_picture("shot-handle")
    window.press("alt+h", "alt+a")


def test_a_shot_from_blocking_to_a_bake(window, human_file):
    window.run(SHOT.format(file=human_file))
    window.show()
    window.run("bpy.ops.ed.undo_push(message='Start')")
    history = []

    def note():
        history.append(motion(window))
        return history[-1]

    block_in_steps(window)
    stepped = note()
    assert same(stepped[1], stepped[0]) and not same(stepped[3], stepped[0])
    go_to_bezier(window)
    plain = note()
    assert same(plain[ON_KEYS], stepped[ON_KEYS]) and not same(plain[1], stepped[1])

    # Tuning one hand moves nothing else, and adds no track or action.
    window.show()
    window.run("scenes.go_to(11)")
    drag(window, "bias", 80)
    tuned = note()
    assert window.get("says()") == "Live: the spline plays"
    assert all(HAND in name for name in window.get("splines()"))
    assert same(tuned[:, 1], plain[:, 1], 1e-6) and not same(tuned[:, 0], plain[:, 0], 0.005)
    assert window.get("len(bpy.data.actions), len(rig().animation_data.nla_tracks)") == [1, 0]
    window.keep_picture("shot-tuned")

    drag_a_handle(window)
    dragged = note()
    assert same(dragged[:4], tuned[:4], 0.05) and dragged[4, 0, 2] < tuned[4, 0, 2] - 0.005
    assert window.get("freed_keys(curve())") == [False, True, False]

    # Push Down, and a Combine layer over it.
    window.show("NLA_EDITOR", sidebar=False)
    window.run("""
        rig().animation_data.action.name = "Base"
        with bpy.context.temp_override(region=region("CHANNELS")):
            bpy.ops.nla.action_pushdown("EXEC_DEFAULT", True, track_index=1)
        rig().animation_data.action_blend_type = "COMBINE"
        bpy.ops.ed.undo_push(message="Combine")
    """)
    assert same(note(), dragged)
    window.show()
    pose(window, HAND, 1)
    pose(window, HAND, 21)
    pose(window, HAND, 8, *move("y", -2))
    layered = note()
    assert np.allclose(layered[2, 0] - dragged[2, 0], (0, -0.2, 0), atol=0.01)
    drag(window, "continuity", -160)
    cornered = note()
    assert not same(cornered[1], layered[1], 0.005) and same(cornered[2], layered[2])
    assert window.get("[each.is_live for each in playing_bindings(rig())]") == [True, True]
    window.keep_picture("shot-layer")

    # Tab, pose, Tab.
    window.show("NLA_EDITOR", sidebar=False)
    window.run("""
        track = rig().animation_data.nla_tracks.active = rig().animation_data.nla_tracks[0]
        track.select = track.strips[0].select = True
    """)
    window.press("Tab")
    window.wait("rig().animation_data.use_tweak_mode")
    assert same(motion(window), cornered)
    window.keep_picture("shot-tweak-mode")
    window.show()
    pose(window, HAND, 21, *move("z", -1))
    window.show("NLA_EDITOR", sidebar=False)
    window.press("Tab")
    window.wait("not rig().animation_data.use_tweak_mode")
    final = note()
    assert np.allclose(final[6, 0] - cornered[6, 0], (0, 0, -0.1), atol=0.01)

    # Undo passes through each of those motions in turn, and redo comes back.
    window.show()
    left, steps = history[:-1], 0
    while left:
        window.press("ctrl+z")
        steps, now = steps + 1, motion(window)
        while left and same(now, left[-1]):
            left.pop()
        assert steps < 32, f"{len(left)} motions never came back"
    window.press(*["ctrl+shift+z"] * steps)
    assert same(motion(window), final)

    path = str(window.folder / "shot.blend")
    window.run(f"""
        bpy.ops.wm.save_as_mainfile(filepath={path!r})
        addon_utils.disable(ADDON, default_set=True)
        bpy.ops.wm.open_mainfile(filepath={path!r}, load_ui=False)
    """)
    assert same(motion(window), final)
    window.keep_picture("shot-without-the-add-on")
    window.run("enable(); from tcb_splines.state import status; from tcb_splines.ui import state")
    window.show()
    assert same(motion(window), final)
    window.click(window.find("tcb.bake", across=0.6))
    window.wait("says().startswith('Baked')")
    assert window.get("rig().animation_data.nla_tracks[0].strips[0].action.name") == "Base.baked"
    assert same(motion(window), final, 1e-3)
    window.keep_picture("shot-baked")


TWO_EDITORS = """
from tcb_splines.ui import keys
def editor(kind):
    areas = [each for each in bpy.context.window.screen.areas if each.type == kind]
    return max(areas, key=lambda each: each.width * each.height)
def answers():
    found = set()
    for kind in ("VIEW_3D", "DOPESHEET_EDITOR"):
        with bpy.context.temp_override(area=editor(kind), region=editor(kind).regions[-1]):
            found.add(keys.headline(status.summary(bpy.context), bpy.context.scene.frame_current))
    return sorted(found)
def in_viewport():
    view = editor("VIEW_3D")
    return view.x + view.width // 4, bpy.context.window.height - view.y - view.height // 2
bpy.ops.screen.back_to_previous()
bpy.context.window.workspace = bpy.data.workspaces["Animation"]
"""


def test_two_editors_of_the_animation_workspace_aim_at_the_same_keys(window, human_file):
    window.run(SHOT.format(file=human_file) + TWO_EDITORS)
    window.wait("bpy.context.window.workspace.name == 'Animation'")
    window.show("DOPESHEET")
    window.move(window.get("in_viewport()"))
    window.press("n")
    for bone in (HEAD, HAND):
        for frame in (1, 11, 21):
            pose(window, bone, frame)
    window.run("""
        sidebar = next(part for part in editor("VIEW_3D").regions if part.type == "UI")
        sidebar.active_panel_category = "TCB"
        scenes.go_to(11)
    """)
    (answer,) = window.get("answers()")
    assert answer.endswith("on frame 11")
    window.move(window.middle())
    window.press("a")
    (answer,) = window.get("answers()")
    window.keep_picture("shot-two-editors")
    assert answer.endswith("on 1, 11, 21")
    window.click(window.find("tcb.deselect_keys", across=0.68))
    window.wait("len(answers()) == 1 and answers()[0].endswith('on frame 11')")
    selected = "[k.select_control_point for c in scenes.fcurves(rig()) for k in c.keyframe_points]"
    assert not any(window.get(selected))
