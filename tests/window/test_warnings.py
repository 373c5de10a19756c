"""Warnings, their cures and Bounce under a real mouse, and a large import in the view."""

import pytest
from window.harness import changed_pixels
from window.presets import pick_preset
from window.walker import start


def test_a_click_goes_to_a_warning_and_another_cures_it(window):
    start(
        window, "scenes.key(cube(), 'scale', {1: 1, 48: 1.1, 49: 9, 96: 9.1}, 0); api.bake(cube())"
    )
    least = "scenes.points(cube(), 'scale')[:, 1].min()"
    assert window.get(least) < 0
    window.click(window.find("tcb.show_warning"))
    window.wait("bpy.context.scene.frame_current in (1, 49)")
    window.click(window.find("tcb.cure_warning"))
    window.wait(f"{least} == 1")
    assert window.get("status.panel_data(bpy.context).report.warnings") == []
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait(f"{least} < 0")
    assert not window.get("bpy.context.scene.tcb.options.clamp")
    window.find("tcb.cure_warning")


@pytest.mark.short
def test_a_click_selects_a_bone_and_another_dismisses_the_warning(window):
    window.show()
    window.run("""
        rig = scenes.add_rig("Arm", "Leg", "Tail")
        for bone in rig.pose.bones[1:]:
            scenes.key(bone, "location", {1: 0, 10: 1, 20: 1, 30: 3}, 0)
        scenes.key(rig.pose.bones[0], "rotation_euler", {1: 0, 10: 1}, 0)
        api.bake(rig)
    """)
    window.click(window.find("tcb.show_warning"))
    window.wait("bpy.context.mode == 'POSE' and bpy.context.scene.frame_current == 10")
    assert window.get("[bone.name for bone in bpy.context.selected_pose_bones]") == ["Leg"]
    window.run("from tcb_splines.state import status")
    count = "len(status.panel_data(bpy.context).report.warnings)"
    window.click(window.find("tcb.dismiss_warning", across=0.82))
    window.wait(f"{count} == 1")
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait(f"{count} == 3")


def test_bounce_is_one_undo_step(window):
    start(
        window, "scenes.key(cube(), 'location', {1: 4, 10: 0, 20: 2, 30: 0}, 2); api.bake(cube())"
    )
    pick_preset(window, "Bounce")
    window.wait("key().continuity == -1 and bpy.context.scene.tcb.options.style == '3ds'")
    window.press("ctrl+z")
    window.wait("key().continuity == 0")
    assert window.get("bpy.context.scene.tcb.options.style") == "kb"


def test_an_imported_city_is_seen_after_home(window, test_data):
    window.show()
    window.run("from tcb_splines.state import status")
    window.run(f"bpy.ops.tcb.import_3ds(filepath={str(test_data / '3ds' / 'CITY.3DS')!r})")
    window.run("area().spaces.active.overlay.show_overlays = False")
    window.run("bpy.context.preferences.view.smooth_view = 0")
    window.press("Home")
    city = window.picture("WINDOW")
    assert window.get("len(status.panel_data(bpy.context).report.left_out)") == 0
    window.run("area().spaces.active.show_object_viewport_mesh = False")
    window.until(lambda: changed_pixels(city, window.picture("WINDOW")) > 2000)
