"""Fit Keys in a real window: the button, the menu, Esc, undo, redo, and posing the result."""

import pytest

RUNNING = "[each.bl_idname for each in bpy.context.window.modal_operators]"
PRELUDE = """
from support import dense_scenes, walker
from support.snapshots import file_snapshot
def owner(): return bpy.context.view_layer.objects.active
def frames(path="location"): return dense_scenes.key_frames(owner(), path)
def is_fitted(): return scenes.action_of(owner()).name + ".source" in bpy.data.actions
"""
KNEE = 'pose.bones["LeftLeg"].rotation_euler'


def start(window, code):
    window.run(PRELUDE)
    window.run(code)
    window.run("bpy.ops.ed.undo_push(message='Start')")


def import_clip(window, test_data, name):
    path = str(test_data / "mocap" / name)
    start(
        window,
        "bpy.ops.preferences.addon_enable(module='io_anim_bvh')\n"
        f"bpy.ops.import_anim.bvh(filepath={path!r}, global_scale=0.056)",
    )


def wait_for_fit(window):
    window.wait(f"not {RUNNING} and is_fitted()")
    window.move(window.middle())


def test_motion_capture_is_fitted_and_a_key_is_posed_anew(window, test_data):
    import_clip(window, test_data, "02_01.bvh")
    window.run("bpy.ops.object.mode_set(mode='POSE')")
    window.show()
    window.click(window.find("tcb.fit"))
    wait_for_fit(window)
    keys = window.get(f"frames({KNEE!r})")
    assert len(keys) < 50

    frame = keys[len(keys) // 2]
    knee = f"scenes.played(owner(), {KNEE!r}, [{frame}, {frame + 1}, {keys[-1]}])"
    before = window.get(knee)
    window.run(f"""
        from tcb_splines.animation.blender import compat
        for bone in owner().pose.bones:
            compat.select(bone, bone.name == "LeftLeg")
        owner().data.bones.active = owner().data.bones["LeftLeg"]
        scenes.go_to({frame})
    """)
    window.press("r", "x", "x", "4", "0", "Return", "i")
    window.run(f"before = np.array({before})")
    window.wait(f"np.abs({knee} - before)[:2].max(axis=1).min() > 0.3")
    assert window.get(f"np.abs({knee} - before)[2].max()") < 1e-5
    assert window.get(f"frames({KNEE!r})") == keys


def test_a_click_fits_a_walk_to_a_centimetre(window, test_data):
    start(window, f"rig, walk = walker.import_capture({str(test_data / 'mocap' / '02_01.bvh')!r})")
    window.run("""
        from tcb_splines.animation.blender import compat
        before = dense_scenes.joints(rig, walk)
        def moves(): return np.linalg.norm(dense_scenes.joints(owner(), walk) - before, axis=-1)
        bpy.context.scene.frame_end = len(walk)
        bpy.ops.object.mode_set(mode="POSE")
        for bone in rig.pose.bones:
            compat.select(bone, bone.name == "LeftToeBase")
        rig.data.bones.active = rig.data.bones["LeftToeBase"]
        scenes.go_to(40)
        bpy.ops.ed.undo_push(message="Choose")
    """)
    window.show()
    window.run("""
        view = area().spaces.active.region_3d
        view.view_rotation, view.view_perspective = (0.5, 0.5, 0.5, 0.5), "ORTHO"
        view.view_location, view.view_distance = before[:, 0, 0].mean(axis=0), 5
    """)
    window.keep_picture("fit-before")
    window.click(window.find("tcb.fit"))
    wait_for_fit(window)
    left, top, right, bottom = window.box("HUD")
    if bottom - top < 100:
        window.click((left + 40, (top + bottom) // 2))
        window.wait("region('HUD').height > 100")
    window.keep_picture("fit-after")
    last = "bpy.context.window_manager.operators[-1]"
    assert window.get(f"{last}.method") == "DISTANCE" and "Slide" in window.get(f"{last}.findings")

    left, top, right, _ = window.box("HUD")
    field = (left + (right - left) * 2 // 3, top + 68)
    window.double_click(field)
    window.press("ctrl+a", "2", "c", "m", "Return")
    window.wait(f"abs({last}.distance - 0.02) < 1e-6 and is_fitted()")
    window.keep_picture("fit-adjusted")
    assert 0.01 < window.get("float(moves().max())") <= 0.02
    assert window.get("scenes.action_of(owner()).name, len(bpy.data.actions)") == ["02_01", 2]


def test_escape_leaves_the_file_as_it_was(window, test_data):
    import_clip(window, test_data, "05_06.bvh")
    window.run("before = file_snapshot(); bpy.ops.tcb.fit('INVOKE_DEFAULT')")
    assert window.get(RUNNING) == ["TCB_OT_fit"]
    window.press("Escape")
    window.wait(f"not {RUNNING}")
    assert window.get("file_snapshot() == before and len(bpy.data.scenes) == 1")


SHAKY_CAMERA = """
camera = scenes.add_object("Camera", bpy.data.cameras.new("Camera"))
shake = np.random.default_rng(0).normal(0, 1, (2, 60, 3))
path, turns = (dense_scenes.waves(seed, dense_scenes.FRAMES) for seed in (0, 1))
dense_scenes.key_densely(camera, "location", path + 0.001 * shake[0])
dense_scenes.key_densely(camera, "rotation_euler", (1.3, 0, 0) + 0.2 * turns + 0.004 * shake[1])
"""


@pytest.mark.parametrize(
    "scene", ["dense_scenes.add_bounce(60)", SHAKY_CAMERA], ids=["bounce", "camera"]
)
def test_a_fit_from_the_menu_can_be_adjusted_and_is_one_undo_step(window, scene):
    start(window, scene)
    window.run("before = dense_scenes.Playback(owner())")
    window.show(sidebar=False)
    window.run("bpy.ops.wm.call_menu(name='TCB_MT_tools')")
    window.press("f")
    wait_for_fit(window)
    assert window.get("len(frames())") < 25
    window.run("before.assert_within()")

    assert "Key Frames" in window.get("bpy.context.window_manager.operators[-1].findings")
    left, top, right, bottom = window.box("HUD")
    if bottom - top < 100:
        window.click((left + 40, (top + bottom) // 2))
        window.wait("region('HUD').height > 100")
        left, top, right, bottom = window.box("HUD")
    # Poses is the third of the four buttons at the top of the redo panel.
    window.click((left + (right - left) * 5 // 8, top + 42))
    window.wait("is_fitted() and frames() == frames(dense_scenes.rotation_path(owner()))")
    assert window.get("bpy.context.window_manager.operators[-1].poses == len(frames()) < 30")
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait("not is_fitted()")
    assert window.get("len(frames()), len(bpy.data.actions)") == [60, 1]
