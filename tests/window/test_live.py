"""An animator's day with real keys and mouse: the spline plays after each step, with no bake."""

import pytest
from window.harness import ROOT
from window.presets import pick_preset
from window.sliders import drag, sliding

COMMON = """
from tcb_splines.animation.bindings import binding_of
from tcb_splines.interp import VectorSpline
from tcb_splines.state import status
def owner():
    return bpy.context.view_layer.objects.active
def subject():
    return bpy.context.active_pose_bone or owner()
def path():
    return subject().path_from_id("location")
def keys(axis=1):
    points = binding_of(owner()).source.find(path(), axis).keyframe_points
    return [key.co.x for key in points], [key.co.y for key in points]
def setting(name, axis=0):
    frames = keys(axis)[0]
    return [getattr(api.get_key(owner(), path(), frame, index=axis), name) for frame in frames]
def off_the_spline():
    now, frames = bpy.context.scene.frame_current, [3, 8, 15, 20]
    options = {name: getattr(api.get_options(owner()), name)
               for name in ("style", "ends", "flat_holds")}
    # Flat Holds goes by all the channels that are keyed and tuned alike.
    shapes = [[keys(axis)[0], *(setting(name, axis) for name in ("tension", "continuity", "bias"))]
              for axis in range(3)]
    wanted = []
    for axis, (times, *settings) in enumerate(shapes):
        alike = [other for other in range(3) if shapes[other] == shapes[axis]]
        values = np.column_stack([keys(other)[1] for other in alike])
        spline = VectorSpline(times, values, *settings, **options)
        wanted.append(spline(frames)[:, alike.index(axis)])
    played = scenes.played(owner(), path(), frames)
    scenes.go_to(now)
    return float(np.abs(played - np.column_stack(wanted)).max())
def headlines():
    from tcb_splines.ui import keys, state
    return [state.headline(status.panel_data(bpy.context).states)[0],
            keys.headline(status.summary(bpy.context), bpy.context.scene.frame_current)]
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
    if ahead:
        window.send("key", "--repeat", abs(ahead), "Right" if ahead > 0 else "Left")
    window.wait(f"bpy.context.scene.frame_current == {frame}")


def key_a_hop(window):
    window.show()
    window.run("bpy.ops.ed.undo_push(message='Start')")
    window.press("i")
    for frame, steps in ((12, ("x2", "z2")), (24, ("x1", "z-2"))):
        go_to(window, frame)
        move(window, *steps)
        window.press("i")
    assert window.get("keys()[0]") == [1, 12, 24]


def assert_live(window):
    assert window.get("binding_of(owner()).is_live")
    assert window.get("off_the_spline()") < 1e-4


def assert_panel_says(window, words):
    assert words in window.get("headlines()")
    assert f"**{words}**" in " ".join((ROOT / "docs" / "guide.md").read_text("utf-8").split())


@pytest.mark.parametrize("subject", ["ball", "human"])
def test_the_guides_first_shot(window, subject, request):
    """The numbers are those of the guide's steps. The human's foot goes a fifth as far."""
    if subject == "ball":
        window.run(COMMON + BALL)
    else:
        file = request.getfixturevalue("human_file")
        window.run(f"from support import human; human.open_posing({file!r})")
        window.run(COMMON + HUMAN_VIEW)
    unit = 1 if subject == "ball" else 0.2

    # 1 and 2.
    window.run("bpy.context.scene.frame_end = 25; bpy.ops.ed.undo_push(message='Start')")
    window.show()
    for frame, steps in ((1, {"z": 3}), (13, {"x": 2, "z": -3}), (25, {"x": 2, "z": 2})):
        go_to(window, frame)
        move(window, *(f"{axis}{distance * unit:g}" for axis, distance in steps.items()))
        window.press("i")
    assert window.get("keys()[0]") == [1, 13, 25]
    assert_panel_says(window, "Keys: Blender's curves play")

    # 3. The key under the playhead is tuned, though Blender left the last one selected.
    go_to(window, 13)
    drag(window, "continuity", -160)
    assert window.get("setting('continuity')") == [0, -1, 0]
    assert_panel_says(window, "Live: the spline plays")
    assert_live(window)

    # 4.
    window.press("space")
    window.wait("bpy.context.scene.frame_current > 14")
    with sliding(window, "tension") as slide:
        for pixels in range(10, 70, 10):
            slide(-pixels)
        window.wait("bpy.context.scene.frame_current < 13")
        slide(-70)
    window.press("Escape")
    window.wait("not bpy.context.screen.is_animation_playing")
    first, tension, last = window.get("setting('tension')")
    assert first == last == 0 and tension < -0.2
    assert window.get("bpy.context.scene.frame_current") == 13
    assert_live(window)

    # 5. Under gravity, a third of the time is a ninth of the fall, and the way across is even.
    pick_preset(window, "Smooth")
    pick_preset(window, "Bounce")
    window.wait("setting('tension', 2) == [1, -1, 1]")
    x, _, z = window.get(f"scenes.played(owner(), path(), [5])[0] / {unit}")
    window.run("scenes.go_to(13)")
    assert z == pytest.approx(3 - 3 / 9, abs=1e-3)
    # A rig starts at rest.
    assert x == pytest.approx(2 / 3, abs=1e-3) if subject == "ball" else x < 0.5
    assert_live(window)
    window.keep_picture(f"live-{subject}")

    # 6.
    window.run("bpy.context.scene.tool_settings.use_keyframe_insert_auto = True")
    go_to(window, 18)
    move(window, f"y{unit:g}")
    assert window.get("keys()[0]") == [1, 13, 18, 25]
    assert_live(window)

    # 7. Playback follows during the drag too.
    window.show("DOPESHEET")
    window.press("alt+a", "ctrl+k", "g", "2")
    window.wait("keys()[0] == [1, 13, 20, 25]")
    window.wait("abs(subject().location.y - keys()[1][2]) > 1e-3")
    window.press("Return")
    assert_live(window)
    window.keep_picture(f"live-{subject}-dope-sheet")

    # 8.
    for _ in range(3):
        window.press("ctrl+z")
        assert_live(window)
    assert window.get("keys()[0]") == [1, 13, 18, 25]

    # 9.
    window.show()
    window.click(window.find("tcb.bake", across=0.6))
    window.wait("binding_of(owner()).is_baked")
    assert_panel_says(window, "Baked: sliders play at once")
    assert window.get("off_the_spline()") < 1e-4


@pytest.mark.short
def test_an_edit_on_a_bake_is_kept_as_keys_and_edit_keys_goes_live(window):
    window.run(COMMON + BALL)
    key_a_hop(window)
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
    key_a_hop(window)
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
    key_a_hop(window)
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
