"""An animator's day with real keys and mouse: the spline plays after each step, with no bake."""

import pytest
from window.sliders import drag, sliding

COMMON = """
from tcb_splines.animation.bindings import binding_of
from tcb_splines.interp import VectorSpline
from tcb_splines.properties import status
def owner():
    return bpy.context.view_layer.objects.active
def subject():
    return bpy.context.active_pose_bone or owner()
def path():
    return subject().path_from_id("location")
def keys():
    curves = [binding_of(owner()).source.find(path(), axis) for axis in range(3)]
    return [each.co.x for each in curves[0].keyframe_points], np.array(
        [[each.co.y for each in curve.keyframe_points] for curve in curves]).T
def setting(name):
    return [getattr(api.get_key(owner(), path(), frame), name) for frame in keys()[0]]
def off_the_spline():
    now, frames = bpy.context.scene.frame_current, [3, 8, 15, 20]
    spline = VectorSpline(*keys(), setting("tension"), bias=setting("bias"), flat_holds=True)
    played = scenes.played(owner(), path(), frames)
    scenes.go_to(now)
    return float(np.abs(played - spline(frames)).max())
bpy.context.scene.frame_end = 30
"""
BALL = """
bpy.ops.mesh.primitive_uv_sphere_add(radius=0.3)
view = area().spaces.active.region_3d
view.view_location, view.view_distance = (2, 0, 1), 11
"""
HUMAN_VIEW = """
view = area().spaces.active.region_3d
view.view_location, view.view_distance = (0.3, 0, 0.8), 3.5
"""


def move(window, *steps):
    """Each step is an axis and a distance, such as `x1`."""
    for axis, *digits in steps:
        window.press(
            "g", axis, *[{".": "period", "-": "minus"}.get(d, d) for d in digits], "Return"
        )


def go_to(window, frame):
    ahead = frame - window.get("bpy.context.scene.frame_current")
    window.press(*["Right" if ahead > 0 else "Left"] * abs(ahead))
    window.wait(f"bpy.context.scene.frame_current == {frame}")


def key_a_hop(window, unit):
    window.show()
    window.run("bpy.ops.ed.undo_push(message='Start')")
    window.press("i")
    for frame, steps in (
        (12, (f"x{2 * unit:g}", f"z{2 * unit:g}")),
        (24, (f"x{unit:g}", f"z-{2 * unit:g}")),
    ):
        go_to(window, frame)
        move(window, *steps)
        window.press("i")
    assert window.get("keys()[0]") == [1, 12, 24]


def assert_live(window):
    assert window.get("binding_of(owner()).is_live")
    assert window.get("off_the_spline()") < 1e-4


@pytest.mark.parametrize("subject", ["ball", "human"])
def test_the_guides_first_shot(window, subject, request):
    if subject == "ball":
        window.run(COMMON + BALL)
    else:
        file = request.getfixturevalue("human_file")
        window.run(f"from support import human; human.open_posing({file!r})")
        window.run(COMMON + HUMAN_VIEW)
    unit = 1 if subject == "ball" else 0.2
    key_a_hop(window, unit)

    # The key under the playhead is tuned, though Blender left the last one selected.
    window.press("Down")
    window.wait("bpy.context.scene.frame_current == 12")
    drag(window, "tension", -70)
    first, tension, last = window.get("setting('tension')")
    assert first == last == 0 and tension < -0.2
    assert_live(window)
    window.keep_picture(f"live-{subject}")

    window.press("space")
    window.wait("bpy.context.scene.frame_current > 13")
    with sliding(window, "bias") as slide:
        for pixels in range(10, 70, 10):
            slide(pixels)
        window.wait("bpy.context.scene.frame_current < 12")
        slide(70)
    window.press("Escape")
    window.wait("not bpy.context.screen.is_animation_playing")
    first, bias, last = window.get("setting('bias')")
    assert first == last == 0 and bias > 0.2
    assert_live(window)

    window.run("bpy.context.scene.tool_settings.use_keyframe_insert_auto = True")
    go_to(window, 18)
    move(window, f"y{unit:g}")
    assert window.get("keys()[0]") == [1, 12, 18, 24]
    assert_live(window)

    window.show("DOPESHEET")
    window.press("alt+a", "ctrl+k", "g", "2")
    # Playback follows during the drag too.
    window.wait("keys()[0] == [1, 12, 20, 24]")
    window.wait("abs(subject().location.y - keys()[1][2][1]) > 1e-3")
    window.press("Return")
    assert_live(window)
    window.keep_picture(f"live-{subject}-dope-sheet")

    for _ in range(3):
        window.press("ctrl+z")
        assert_live(window)
    assert window.get("keys()[0]") == [1, 12, 18, 24]

    window.show()
    window.click(window.find("tcb.bake", across=0.6))
    window.wait("binding_of(owner()).is_baked")
    assert window.get("off_the_spline()") < 1e-4


def test_an_edit_on_a_bake_is_kept_as_keys_and_edit_keys_goes_live(window):
    window.run(COMMON + BALL)
    key_a_hop(window, 1)
    window.click(window.find("tcb.bake", across=0.6))
    window.wait("binding_of(owner()).is_baked")
    assert window.get("api.get_options(owner()).flat_holds")
    window.move(window.middle())
    go_to(window, 18)
    move(window, "y2")
    window.press("i")
    window.wait("status.panel_data(bpy.context).states.is_edited")
    window.keep_picture("edited-bake")
    window.click(window.find("tcb.keep_edits"))
    window.wait("keys()[0] == [1, 12, 18, 24]")
    assert_live(window)

    window.click(window.find("tcb.bake", across=0.6))
    window.wait("binding_of(owner()).is_baked")
    window.keep_picture("baked")
    window.click(window.find("tcb.edit_keys"))
    window.wait("binding_of(owner()).is_live")
    window.click(window.find("tcb.live", across=0.25))
    window.wait("not binding_of(owner()).is_live")


def test_a_key_that_is_clicked_in_the_dope_sheet_wins_over_the_playhead(window):
    window.run(COMMON + BALL)
    key_a_hop(window, 1)
    window.show("DOPESHEET")
    window.press("alt+a", "ctrl+k")
    go_to(window, 12)
    window.show()
    drag(window, "tension", 70)
    first, middle, last = window.get("setting('tension')")
    assert first == middle == 0 and last > 0.2


def test_frames_that_are_rendered_while_live_show_the_spline(window):
    """Each frame is rendered on a thread of its own, and equals that of the bake."""
    window.run(COMMON + BALL)
    key_a_hop(window, 1)
    window.run("""
        api.set_key(owner(), "location", 12, tension=-1, bias=1)
        ball, scene = owner(), bpy.context.scene
        scene.camera = scenes.add_object("Camera", bpy.data.cameras.new("Camera"))
        scene.camera.location, scene.camera.rotation_euler = (1.5, -9, 1), (1.5708, 0, 0)
        bpy.context.view_layer.objects.active = ball
        scene.render.engine = "BLENDER_WORKBENCH"
        scene.render.resolution_x = scene.render.resolution_y = 64
        scene.render.film_transparent, scene.frame_start, scene.frame_end = True, 15, 17
        bpy.context.preferences.view.render_display_type = "NONE"
        def render(name):
            scene.render.filepath = f"{bpy.app.tempdir}{name}"
            bpy.ops.render.render("INVOKE_DEFAULT", animation=True)
        def outline_in(name):
            image = bpy.data.images.load(f"{bpy.app.tempdir}{name}0017.png")
            return np.flatnonzero(np.array(image.pixels)[3::4] > 0.5)
    """)
    outlines = {}
    for name, state in (("plain", "None"), ("live", "api.live(ball)"), ("baked", "api.bake(ball)")):
        window.run(f"{state}; render({name!r})")
        window.wait("not bpy.app.is_job_running('RENDER')")
        outlines[name] = window.get(f"outline_in({name!r})")
    assert outlines["live"] == outlines["baked"] != outlines["plain"]
