"""The guide's camera move, walk cycle and export, step by step. The numbers are the manual's.

`test_live.py` follows the bouncing ball, and `test_fit.py` the clean-up of motion capture.
"""

import json
import struct

import pytest
from window.sliders import drag

COMMON = """
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.state import status
from tcb_splines.ui import keys
def owner():
    return bpy.context.view_layer.objects.active
def played(path, frames):
    now, values = bpy.context.scene.frame_current, scenes.played(owner(), path, frames)
    scenes.go_to(now)
    return values
def chosen():
    return keys.headline(status.summary(bpy.context), bpy.context.scene.frame_current)
"""
CAMERA = """
from mathutils import Vector
bpy.ops.object.camera_add()
bpy.context.scene.frame_end = 60
def aim_from(place):
    return (Vector((0, 0, 3)) - Vector(place)).to_track_quat("-Z", "Y").to_euler()
def motion():
    return np.hstack([played(path, range(1, 61)) for path in ("location", "rotation_euler")])
def steps():
    return np.diff(played("location", range(1, 61)), axis=0)
def speeds():
    return np.linalg.norm(steps(), axis=1)
def passing(place):
    return int(np.linalg.norm(played("location", range(1, 61)) - place, axis=1).argmin())
def bend_at(place):
    before, after = steps()[passing(place) + np.array([-2, 1])]
    return Vector(before).angle(after)
"""
VIEWS = {1: (-13, 2, 2), 10: (-6, -10, 3), 47: (7, -9, 4), 60: (12, 5, 7)}

WALKER = """
scenes.add_rig("Left", "Right", "Hips")
bpy.ops.object.mode_set(mode="POSE")
def select(*names):
    for bone in owner().pose.bones:
        compat.select(bone, bone.name in names)
    owner().data.bones.active = owner().data.bones[names[0]]
def way(bone, frames):
    return played(f'pose.bones["{bone}"].location', frames)
def motion():
    return np.hstack([way(bone.name, range(-5, 55)) for bone in owner().pose.bones])
"""
FRONT, BEHIND, LIFTED = (0, -0.3, 0), (0, 0.3, 0), (0, 0.05, 0.2)
POSES = {
    "Left": {1: FRONT, 13: BEHIND, 19: LIFTED, 25: FRONT},
    "Right": {1: BEHIND, 7: LIFTED, 13: FRONT, 25: BEHIND},
    # The hips are on their way up where the cycle repeats, so a stop or a kink there would show.
    "Hips": {1: (0, 0, 0), 7: (0, 0, 0.1), 19: (0, 0, -0.1), 25: (0, 0, 0)},
}
ON_THE_GROUND = {"Left": range(1, 14), "Right": range(13, 26)}


def choose(window, name, letter):
    """Opens a list, and picks the entry in which this letter is underlined."""
    window.click(window.find(name))
    window.press(letter)
    window.move(window.middle())


def jump_to_next_key(window, frame):
    window.click(window.find("tcb.next_key", across=0.83))
    window.wait(f"chosen().endswith('on frame {frame}')")


def play_past(window, frame):
    start = window.get("bpy.context.scene.frame_current")
    window.move(window.middle())
    window.press("space")
    window.wait(f"bpy.context.scene.frame_current > {frame}")
    window.press("Escape")
    window.wait("not bpy.context.screen.is_animation_playing")
    window.wait(f"bpy.context.scene.frame_current == {start}")


def bake_undo_and_reopen(window):
    """None of them may change the motion."""
    window.run("live = motion()")
    unchanged = "bool(np.abs(motion() - live).max() < 1e-4)"
    window.click(window.find("tcb.bake", across=0.6))
    window.wait(f"binding_of(owner()).is_baked and {unchanged}")
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait(f"binding_of(owner()).is_live and {unchanged}")
    window.press("ctrl+shift+z")
    window.wait("binding_of(owner()).is_baked")
    window.run(f"scenes.reopen({str(window.folder / 'shot.blend')!r})")
    window.wait(f"binding_of(owner()).is_baked and {unchanged}")


def test_the_camera_move(window):
    window.run(COMMON + CAMERA)
    window.show(sidebar=False)

    # 1.
    for frame, place in VIEWS.items():
        window.run(f"""
            scenes.go_to({frame})
            owner().location, owner().rotation_euler = {place}, aim_from({place})
        """)
        window.press("i")

    # 2.
    window.show(opened=("Advanced",))
    for key, frame, ease in (("shift+Left", 1, "ease_from"), ("shift+Right", 60, "ease_to")):
        window.press(key)
        window.wait(f"chosen() == '3 keys on frame {frame}'")
        drag(window, ease, 115)
        setting = window.get(f"api.get_key(owner(), 'location', {frame}).{ease}")
        assert setting == pytest.approx(0.5, abs=0.1)
    window.wait("binding_of(owner()).is_live")
    assert window.get("speeds()[7] / speeds()[28]") > 2

    # 3.
    choose(window, "speed", "w")
    window.wait("bool(np.ptp(speeds()[7:-9]) < 0.02 * speeds().max())")
    first, *between, last = window.get("speeds()")
    assert max(first, last) < 0.2 * max(between)
    window.keep_picture("guide-camera")

    # 4.
    assert window.get("bpy.context.scene.tcb.options.rotation") == "angles"
    assert window.get("float(np.abs(motion()[:, 4]).max())") < 1e-5

    # 5.
    window.press("KP_0", "shift+Left")
    window.wait("area().spaces.active.region_3d.view_perspective == 'CAMERA'")
    play_past(window, 5)
    jump_to_next_key(window, 10)
    bend = window.get(f"bend_at({VIEWS[10]})")
    drag(window, "tension", -100)
    window.wait(f"bend_at({VIEWS[10]}) < {0.8 * bend}")

    # 6. The camera passes the inner keys on other frames, and looks the right way at each.
    bake_undo_and_reopen(window)
    for frame in (10, 47):
        row = window.get(f"passing({VIEWS[frame]})")
        assert abs(row + 1 - frame) > 3
        view = window.get(f"motion()[{row}]")
        assert view[:3] == pytest.approx(VIEWS[frame], abs=max(between))
        assert view[3:] == pytest.approx(window.get(f"aim_from({VIEWS[frame]})"), abs=0.05)


def test_the_walk_cycle(window):
    window.run(COMMON + WALKER)
    window.show(sidebar=False)

    # 1.
    for bone, poses in POSES.items():
        for frame, place in poses.items():
            window.run(f"""
                select({bone!r})
                scenes.go_to({frame})
                owner().pose.bones[{bone!r}].location = {place}
            """)
            window.press("i")

    # 2.
    window.run(f"select(*{list(POSES)})")
    window.show("FCURVES", sidebar=False)
    window.press("a", "shift+e", "m")
    window.wait("all(len(each.modifiers) == 1 for each in scenes.fcurves(owner()))")

    # 3.
    window.show(opened=("Advanced",))
    window.click(window.find("tcb.live", across=0.25))
    window.wait("binding_of(owner()).is_live")
    window.run("bpy.context.scene.frame_end = 24; scenes.go_to(1)")
    play_past(window, 5)
    last, first, second = window.get("way('Hips', [24, 1, 2])[:, 2]")
    assert first - last > 0.01 and second - first == pytest.approx(first - last, rel=0.01)

    # 4.
    window.wait("chosen() == '36 keys, 1 to 25'")
    window.click(window.find("tcb.deselect_keys", across=0.68))
    for foot, frames in ON_THE_GROUND.items():
        window.run(f"select({foot!r}); scenes.go_to(1)")
        window.wait(f"bool(way({foot!r}, {frames})[:, 2].min() < -0.01)")
        window.wait("chosen() == '3 keys on frame 1'")
        for frame, place in POSES[foot].items():
            if frame > 1:
                jump_to_next_key(window, frame)
            if place != LIFTED:
                drag(window, "continuity", -160)
        window.wait(f"bool(np.abs(way({foot!r}, {frames})[:, 2]).max() < 1e-5)")

    # 5.
    slips = [
        f"float(np.ptp(np.diff(way({foot!r}, {frames})[:, 1])))"
        for foot, frames in ON_THE_GROUND.items()
    ]
    assert all(window.get(slip) > 0.01 for slip in slips)
    choose(window, "style", "u")
    for slip in slips:
        window.wait(f"{slip} < 1e-5")
    window.keep_picture("guide-walk")

    # 6.
    window.run("scenes.action_of(owner()).name = 'Walk'")
    bake_undo_and_reopen(window)
    assert window.get("scenes.action_of(owner()).name") == "Walk.baked"
    assert window.get("float(np.abs(motion()[24:] - motion()[:-24]).max())") < 1e-5


def frames_of_clips(path):
    """The first and the last frame of each clip in a .glb file."""
    data = path.read_bytes()
    tree = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
    times = {
        clip["name"]: tree["accessors"][clip["samplers"][0]["input"]] for clip in tree["animations"]
    }
    return {
        name: (round(24 * each["min"][0]), round(24 * each["max"][0]))
        for name, each in times.items()
    }


@pytest.mark.short
def test_the_export_to_an_engine(window):
    # 1 and 2. The dialog starts in the folder of the .blend file.
    window.run(f"""
        from support import clips
        clips.add_character()
        bpy.ops.wm.save_as_mainfile(filepath={str(window.folder / "hero.blend")!r})
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        before = clips.whole_state()
    """)
    window.show(opened=("Clips",))

    # 3.
    window.click(window.find("tcb.export_clips"))
    window.wait("area().type == 'FILE_BROWSER' and region('TOOL_PROPS').width > 1")

    # 4. The first clip in the list is Idle-loop.
    window.click(window.find("use", across=0.1, region="TOOL_PROPS"))
    window.click(window.find("file.execute", across=0.93, region="EXECUTE"))
    path = window.folder / "Rig.glb"
    window.until(path.exists, "the file")
    window.wait("not bpy.context.window.modal_operators")
    assert frames_of_clips(path) == {"Run": (0, 20), "Walk": (0, 20)}
    assert window.get("clips.whole_state() == before")
