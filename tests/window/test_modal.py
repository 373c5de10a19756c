"""The two operators that hold the window: the tweak, and a long bake."""

import pytest
from window.harness import changed_pixels
from window.walker import start

RUNNING = "[each.bl_idname for each in bpy.context.window.modal_operators]"
SNAPSHOT = "from support.snapshots import file_snapshot; before = file_snapshot()\n"
# The real bake, held up halfway through its writing, so that no machine is too fast for the test.
HELD_BAKE = """
import sys
from contextlib import closing
from support.snapshots import file_snapshot
module, gate = sys.modules[ADDON + ".operators.bake"], {"reached": False, "open": False}
def held(objects, real=module.bake_steps, **more):
    module.bake_steps = real
    with closing(real(objects, **more)) as steps:
        while (done := next(steps)) < 0.7:
            yield done
        while not gate["open"]:
            gate["reached"] = True
            yield done
        return (yield from steps)
module.bake_steps, before = held, file_snapshot()
"""


def tweak_from(window, menu):
    """Our submenu is the last entry of Blender's menu, and Tweak Tension is its first."""
    window.run(f"bpy.ops.wm.call_menu(name={menu!r})")
    window.press("End", "Right", "1")
    window.wait(f"{RUNNING} == ['TCB_OT_tweak']")


def nudge(window, *pixels):
    for each in pixels:
        window.send("mousemove_relative", "--", each, 0)


def status_bar(window):
    width, height = window.size
    return window.picture().crop((0, height - 24, width, height))


@pytest.mark.short
def test_escape_takes_a_tweak_back(window):
    start(window, "api.set_key(cube(), 'location', 10, bias=0.25); api.bake(cube())\n" + SNAPSHOT)
    path, hints, played = window.picture("WINDOW"), status_bar(window), window.get("played()")
    tweak_from(window, "VIEW3D_MT_object_animation")
    nudge(window, 50, 50)
    window.press("c")
    nudge(window, -60, -60)
    assert window.get("key().tension > 0.3 and key().continuity < -0.3 and key().bias == 0.25")
    assert window.get("played()") != played
    window.until(lambda: changed_pixels(path, window.picture("WINDOW")) > 200)
    assert changed_pixels(hints, status_bar(window)) > 200
    window.press("Escape")
    window.wait(f"not {RUNNING}")
    assert window.get("file_snapshot() == before")
    window.until(lambda: changed_pixels(path, window.picture("WINDOW")) == 0)


@pytest.mark.parametrize(
    ("editor", "menu"), [("FCURVES", "GRAPH_MT_key"), ("DOPESHEET", "DOPESHEET_MT_key")]
)
def test_a_tweak_takes_digits_and_is_one_undo_step(window, editor, menu):
    start(window, editor=editor)
    tweak_from(window, menu)
    window.press("period", "7", "9", "BackSpace", "5", "b", "minus", "period", "5", "Return")
    window.wait(f"not {RUNNING}")
    assert window.get("key().tension, key().continuity, key().bias") == [0.75, 0, -0.5]
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait("key().tension == key().bias == 0")


def test_a_bone_is_tweaked_from_the_pose_menu_and_shift_is_fine(window):
    window.run("""
        from tcb_splines.animation.blender import compat
        rig = scenes.add_rig("Arm", "Leg")
        for bone in rig.pose.bones:
            scenes.key(bone, "location", scenes.WALK)
            compat.select(bone, bone.name == "Leg")
        bpy.ops.object.mode_set(mode="POSE")
        scenes.go_to(10)
        def tension(bone):
            return api.get_key(rig, f'pose.bones["{bone}"].location', 10).tension
    """)
    window.show()
    tweak_from(window, "VIEW3D_MT_pose")
    nudge(window, 1)
    first = window.get("tension('Leg')")
    nudge(window, 40)
    second = window.get("tension('Leg')")
    window.send("keydown", "shift")
    nudge(window, 40)
    window.send("keyup", "shift")
    window.send("click", 1)
    window.wait(f"not {RUNNING}")
    assert second > first
    assert window.get("tension('Leg')") - second == pytest.approx((second - first) / 10, abs=1e-3)
    assert window.get("tension('Arm')") == 0


def start_held_bake(window):
    start(window, HELD_BAKE)
    button = window.find("tcb.bake", across=0.6)
    idle = status_bar(window)
    window.click(button)
    window.wait(f"gate['reached'] and {RUNNING} == ['TCB_OT_bake']")
    window.move(window.middle())
    assert window.get("len(bpy.data.actions)") == 2
    return idle


def test_a_long_bake_shows_progress_and_escape_cancels_it(window):
    idle = start_held_bake(window)
    window.until(lambda: changed_pixels(idle, status_bar(window)) > 2000)
    window.press("ctrl+z", "Delete", "Escape")
    window.wait(f"not {RUNNING}")
    assert window.get("file_snapshot() == before")


@pytest.mark.short
def test_a_long_bake_is_one_undo_step(window):
    start_held_bake(window)
    window.run("gate['open'] = True")
    window.wait(f"is_baked() and not {RUNNING}")
    window.press("ctrl+z")
    window.wait("not is_baked()")
    assert window.get("file_snapshot() == before")


def test_a_save_from_elsewhere_never_holds_half_a_bake(window):
    start_held_bake(window)
    path = str(window.folder / "shot.blend")
    window.run(f"bpy.ops.wm.save_as_mainfile(filepath={path!r}, copy=True)")
    window.wait(f"not {RUNNING}")
    assert window.get("file_snapshot() == before")
