"""The overlays are judged by their pixels, against where Blender itself draws the same things."""

import numpy as np
import pytest
from window.harness import changed_pixels

WALKER = """
cube = scenes.add_walker()
scenes.key(cube, "rotation_euler", {1: (0, 0, 0), 30: (0, 0, 2)})
overlays = bpy.context.scene.tcb_overlays
"""
VIEW = """
view = area().spaces.active.region_3d
view.view_location, view.view_distance = (1.5, 2.5, 1.5), 12
"""
# Counts the calls of a function in a module of the add-on, until the file is replaced.
COUNT = """
import importlib
module, calls = importlib.import_module(ADDON + ".{0}"), []
original = getattr(module.{1}, "original", module.{1})
def counting(*arguments, calls=calls, original=original):
    calls.append(1)
    return original(*arguments)
counting.original, module.{1} = original, counting
"""


def pixels_of(window, switch):
    """The picture without one overlay, and the (n, 2) pixels, x and y, that the overlay adds."""
    window.run(f"overlays.{switch} = False")
    bare = np.asarray(window.picture("WINDOW"), int)
    window.run(f"overlays.{switch} = True")
    added = np.abs(np.asarray(window.picture("WINDOW"), int) - bare).max(axis=2) > 24
    return bare, np.argwhere(added)[:, ::-1]


def distances(points, others):
    return np.array([np.hypot(*(others - point).T).min() for point in points])


def play_some_frames(window):
    window.run("scene = bpy.context.scene; scene.frame_end = 100_000")
    window.press("space")
    window.wait("scene.frame_current > 2")
    # As playback starts, Blender reports every action as changed.
    window.run("calls.clear(); first = scene.frame_current")
    window.wait("scene.frame_current > first + 5")
    window.press("space")
    window.wait("not bpy.context.screen.is_animation_playing")


@pytest.mark.short
def test_the_path_lies_where_the_bake_goes_and_obeys_the_overlay_switch(window):
    window.run(WALKER + VIEW + "api.set_key(cube, 'location', 10, tension=-1, bias=0.8)")
    window.run("api.live(cube, exact=False)")
    window.run("overlays.show_axes = overlays.show_numbers = False")
    _, drawn = pixels_of(window, "show_path")
    window.run("""
        from bpy_extras.view3d_utils import location_3d_to_region_2d as projected
        api.bake(cube, step=0.1)
        places = scenes.played(cube, "location", np.arange(1, 30, 0.1))
        spots = [projected(region(), view, place) for place in places]
    """)
    played = np.array(window.get("[(x, region().height - y) for x, y in spots]"))
    assert distances(played, drawn).max() < 3
    assert distances(drawn, played).max() < 10

    window.run("area().spaces.active.overlay.show_overlays = False")
    assert len(pixels_of(window, "show_path")[1]) == 0


def test_an_untuned_path_is_computed_and_drawn_only_for_the_tab_or_the_tool(window):
    window.run(COUNT.format("state.shown_paths", "trajectory_of"))
    window.run(WALKER + VIEW)
    window.run("area().spaces.active.show_region_ui = True")
    window.wait("open_tab('Item')")
    bare = window.picture("WINDOW")
    assert window.get("len(calls)") == 0
    window.wait("open_tab('TCB')")
    window.until(lambda: changed_pixels(bare, window.picture("WINDOW")) > 500)
    window.wait("open_tab('Item')")
    window.until(lambda: changed_pixels(bare, window.picture("WINDOW")) == 0)
    window.run("bpy.ops.wm.tool_set_by_id(name='tcb.path')")
    assert len(pixels_of(window, "show_path")[1]) > 500


def test_the_trail_has_the_themes_colours_a_window_and_pins(window):
    window.run(WALKER + VIEW + "api.bake(cube); scenes.go_to(15); overlays.show_axes = False")
    window.run("from support.path_stage import on_screen, played")
    spots = np.array(window.get("[on_screen(played(frame + 0.5)) for frame in (4, 13, 16, 25)]"))

    def colours():
        """Of the most vivid pixel at each spot."""
        screen = np.asarray(window.picture(), float) / 255
        near = (screen[y - 2 : y + 3, x - 2 : x + 3].reshape(-1, 3) for x, y in spots.astype(int))
        return np.array([each[np.ptp(each, axis=1).argmax()] for each in near])

    window.run("area().spaces.active.overlay.show_axis_y = False")
    window.run("theme = bpy.context.preferences.themes[0].view_3d")
    past, future = window.get("theme.before_current_frame, theme.after_current_frame")
    np.testing.assert_allclose(colours(), [past, past, future, future], atol=0.15)
    window.run("overlays.use_window, overlays.frames_before, overlays.frames_after = True, 3, 3")
    assert (np.ptp(colours(), axis=1) > 0.5).tolist() == [False, True, True, False]
    window.run("overlays.use_window, overlays.path_colour = False, 'SPEED'")
    window.run("api.set_key(cube, 'location', 1, ease_from=1); bpy.ops.tcb.pin_path()")
    spots = np.array(window.get("[on_screen(played(frame)) for frame in (3.8, 8.5)]"))
    window.run("scenes.add_object('Other').location.x = 50")
    slow, fast = colours()
    assert slow[2] > 0.5 > slow[0]
    assert fast[0] > 0.5 > fast[2]


def test_the_path_is_computed_for_an_edit_but_not_for_orbiting_or_playing(window):
    window.show("VIEW_3D")
    window.run(WALKER + VIEW + "api.live(cube, exact=False)")
    window.run(COUNT.format("state.shown_paths", "trajectory_of"))
    x, y = window.middle()
    rotation = window.get("view.view_rotation")
    with window.dragging((x, y), button=2):
        for step in (20, 40, 60):
            window.move((x + step, y))
    assert window.get("view.view_rotation") != rotation
    assert window.get("len(calls)") == 0
    play_some_frames(window)
    window.press("Right", "Right")
    assert window.get("len(calls)") == 0

    before = window.picture("WINDOW")
    window.run("api.set_key(cube, 'location', 20, continuity=-1)")
    window.until(lambda: changed_pixels(before, window.picture("WINDOW")) > 200)
    assert window.get("len(calls)") == 1


def test_the_path_bends_while_a_slider_is_still_held(window):
    window.run(WALKER + VIEW + "bpy.context.scene.frame_set(10)")
    window.show("VIEW_3D")
    x, y = window.find("tension")
    before = window.picture("WINDOW")
    with window.dragging((x, y)):
        for step in (20, 50, 90):
            window.move((x + step, y))
        window.until(lambda: changed_pixels(before, window.picture("WINDOW")) > 200)


def test_dragging_computes_the_path_only_where_no_key_sets_the_channel(window):
    window.run(WALKER + VIEW + "from support import path_stage; api.set_options(cube, style='3ds')")
    window.run("scenes.fcurve(cube, 'location', 2).mute = True")
    window.run(COUNT.format("state.shown_paths", "trajectory_of"))
    x, y = window.middle()
    window.move((x, y))
    window.press("g", "x")
    window.run("calls.clear(); start = cube.location.x")
    window.move((x + 40, y + 80))
    window.wait("cube.location.x != start")
    assert window.get("len(calls)") == 0

    window.press("z")
    window.wait("len(calls) and path_stage.trajectory().points[0, 2] == cube.location.z")
    window.press("Escape")


GRAPH = """
cube = scenes.key(scenes.add_object(), "rotation_euler", {1: 0.2, 10: 2, 20: 2.2, 30: 1}, index=2)
api.set_key(cube, "rotation_euler", 20, tension=-1, bias=1)
api.drive_handles(cube)
curve = scenes.fcurve(cube, "rotation_euler", 2)
curve.color_mode, curve.color = "CUSTOM", (1, 0, 1)
overlays, space = bpy.context.scene.tcb_overlays, area().spaces.active
space.show_handles = False
"""


def assert_on_blenders_curve(window):
    """With driven handles the two curves are one, so Blender's own shows where ours belongs."""
    bare, drawn = pixels_of(window, "show_curves")
    magenta = np.minimum(bare[..., 0], bare[..., 2]) - bare[..., 1] > 40
    assert len(drawn) > 200
    assert np.percentile(distances(drawn, np.argwhere(magenta)[:, ::-1]), 90) < 2.5


@pytest.mark.parametrize(
    "setup",
    [
        "pass",
        "bpy.context.scene.unit_settings.system_rotation = 'RADIANS'",
        "space.use_normalization = True",
        "from support import strips; strips.tweak(cube, 41, scale=2)",
        "curve.modifiers.new('CYCLES').mode_after = 'REPEAT_OFFSET'",
    ],
)
def test_the_true_curve_is_drawn_in_the_editors_own_units_and_time(window, setup):
    window.show("FCURVES", sidebar=False)
    window.run(GRAPH + setup)
    window.run("bpy.ops.graph.view_all()")
    window.press(*["KP_Subtract"] * 4)
    assert_on_blenders_curve(window)


def test_the_true_curve_keeps_a_frozen_normalisation(window):
    window.show("FCURVES", sidebar=False)
    window.run(GRAPH + "space.use_normalization = True")
    window.run("bpy.ops.graph.view_all(); space.use_auto_normalization = False")
    window.run("curve.keyframe_points[0].co_ui.y = 1.2")
    assert_on_blenders_curve(window)


@pytest.mark.short
def test_the_true_curve_follows_a_key_that_is_dragged_in_the_normalised_view(window):
    window.show("FCURVES", sidebar=False)
    window.run(GRAPH + "space.use_normalization = True")
    window.run("from support import editors; editors.select_keys(cube, [1])")
    window.run("bpy.ops.graph.view_all()")
    x, y = window.middle()
    window.press("g")
    for step in (100, 200):
        window.move((x, y - step))
    window.wait("curve.keyframe_points[0].co.y > 0.5")
    assert_on_blenders_curve(window)
    window.press("Return")
    assert_on_blenders_curve(window)


def test_true_curves_are_traced_for_an_edit_but_not_for_playing(window):
    window.show("FCURVES")
    window.run(WALKER + "bpy.ops.graph.view_all()")
    window.run(COUNT.format("ui.overlays.graph", "graph_of"))
    play_some_frames(window)
    assert window.get("len(calls)") == 0

    before = window.picture("WINDOW")
    window.run("api.set_key(cube, 'location', 20, continuity=-1)")
    window.until(lambda: changed_pixels(before, window.picture("WINDOW")) > 100)
    assert window.get("len(calls)") == 1


def test_a_lone_key_and_a_source_that_cannot_be_splined_raise_in_no_editor(window):
    window.run(VIEW + "cube = scenes.key(scenes.add_object(), 'location', {3: (1, 2, 1)})")
    window.run("cube.rotation_mode = 'QUATERNION'")
    window.run("scenes.key(cube, 'rotation_quaternion', {1: (1, 0, 0, 0), 5: (0, 0, 0, 0)})")
    window.show("VIEW_3D")
    window.show("FCURVES")
    window.run("from tcb_splines.ui.overlays import graph")
    assert "the quaternion is zero" in window.wait("graph.notices(bpy.context)")[0]


def test_tuned_and_freed_keys_are_marked_in_the_dope_sheet_and_on_the_path(window):
    window.run(WALKER + VIEW + "api.live(cube, exact=False); bpy.ops.tcb.deselect_keys()")
    window.run("api.set_key(cube, 'location', 10, tension=0.5); scenes.go_to(5)")
    window.run("scenes.fcurve(cube, 'location').keyframe_points[2].interpolation = 'LINEAR'")
    window.run("from support.path_stage import seen")

    def colours_at(spots):
        """Whether there is any cyan near each, and any pink."""
        screen = np.asarray(window.picture(), int)
        near = [screen[y - 12 : y + 12, x - 12 : x + 12] for x, y in np.array(spots, int)]
        inks = (77, 217, 255), (255, 115, 230)
        return [
            [bool((np.abs(part - ink).max(axis=2) < 45).any()) for ink in inks] for part in near
        ]

    expected = [[False, False], [True, False], [False, True], [False, False]]
    assert colours_at(window.get("[seen(frame) for frame in scenes.WALK]")) == expected
    window.keep_picture("marks on the path")
    window.show("DOPESHEET", sidebar=False)
    window.press("Home")
    window.keep_picture("marks in the dope sheet")
    left, top, _, _ = window.box("WINDOW")
    columns = window.get(
        "[region().view2d.view_to_region(f, 0, clip=False)[0] for f in scenes.WALK]"
    )
    assert colours_at([(left + x, top + 36) for x in columns]) == expected
