"""The TCB Path tool under a real mouse, judged by where Blender then plays the object."""

import numpy as np
import pytest
from window.harness import changed_pixels
from window.path_tool import Tool, apart


@pytest.fixture(params=["ball", "foot"])
def tool(request, window):
    if request.param == "ball":
        return Tool(window, "carried_ball()")
    path = request.getfixturevalue("human_file")
    window.run(f"from support import human; human.open_posing({path!r})")
    return Tool(window, "stepping_foot()")


@pytest.fixture
def ball(window):
    return Tool(window, "carried_ball()")


def test_clicks_and_boxes_choose_keys_and_a_double_click_goes_to_a_frame(tool):
    window, spots = tool.window, {frame: tool.spot(frame) for frame in (1, 10, 15, 20, 30)}
    window.click(spots[10])
    assert tool.get("stage.selected()") == [[10], [10]]
    with window.holding("shift"):
        window.click(spots[30])
        assert tool.get("stage.selected()") == [[10, 30], [10, 30]]
        window.click(spots[10])
    assert tool.get("stage.selected()") == [[30], [30]]
    corners = np.sort([spots[10], spots[20]], axis=0)
    tool.drag(corners[0] - 25, corners[1] + 25)
    assert tool.get("stage.selected()") == [[10, 20], [10, 20]]
    tool.undo()
    assert tool.get("stage.selected()") == [[30], [30]]
    assert tool.get("bpy.context.scene.frame_current") == 5

    for frame in (20, 15):
        window.double_click(tool.get(f"stage.on_screen(stage.trajectory().point_at({frame}))"))
        assert tool.get("bpy.context.scene.frame_current") == frame


@pytest.mark.short
def test_a_dragged_key_ends_under_the_pointer_in_one_undo_step_and_esc_restores(tool):
    before, start = tool.keys(), tool.spot(20)
    with tool.window.dragging(start):
        tool.window.move(start + 40)
        assert tool.keys()[2].tolist() != before[2].tolist()
        tool.window.press("Escape")
        # The path is back at once, before Blender has been asked for it again.
        assert apart(tool.get("stage.on_screen(stage.trajectory().point_at(20))"), start) < 0.01
    assert tool.keys().tolist() == before.tolist()
    assert apart(tool.spot(20), start) < 1e-3

    end = tool.drag(start + 3, start + np.array([60, -45]))
    assert tool.get("bpy.context.scene.frame_current") == 5
    assert apart(tool.spot(20), end) < 1
    assert (tool.keys() != before).any(axis=1).tolist() == [False, False, True, False]
    tool.rest()
    drawn = tool.get("stage.trajectory().points[stage.trajectory().dots]")
    np.testing.assert_allclose(
        drawn, tool.get("[stage.played(f) for f in range(1, 31)]"), atol=1e-4
    )
    tool.undo()
    assert tool.keys().tolist() == before.tolist()


def test_a_drag_on_a_bake_keeps_to_an_axis_is_fine_snaps_and_spares_locks(tool):
    window, way = tool.window, np.array([50, -60])
    window.run("api.bake(stage.link().obj)")

    def places():
        return np.array(tool.get("[stage.played(frame) for frame in (10, 20)]"))

    window.click(tool.spot(10))
    with window.holding("shift"):
        window.click(tool.spot(20))
    before, start = places(), tool.spot(20)
    tool.drag(start, start + way, "z")
    moved = places() - before
    assert moved[0, 2] > 0.05
    np.testing.assert_allclose(moved, [(0, 0, moved[0, 2])] * 2, atol=1e-4)

    start = tool.spot(10)
    with window.holding("shift"):
        tool.drag(start, start + 2 * way)
    assert apart(tool.spot(10), start + way / 5) < 1

    start = tool.spot(20)
    with window.holding("ctrl"):
        tool.drag(start, start - 2 * way)
    np.testing.assert_allclose(places()[1], places()[1].round(1), atol=1e-4)

    window.run("stage.link().struct.lock_location[1] = True")
    before, start = tool.keys(), tool.spot(20)
    tool.drag(start, start + way)
    assert (tool.keys() != before).any(axis=0).tolist() == [False, True, False, True]


def test_a_handle_follows_the_pointer_and_with_alt_the_other_stays(tool):
    window = tool.window
    window.run("api.live(stage.link().obj, exact=False)")
    key, passing = tool.spot(10), tool.spot(13)
    window.click(key)
    tool.rest()
    start = np.array(tool.get("stage.handle(10, 1)"))
    end = tool.drag(start, start + (start - key) * 0.3 + (0, -14))
    tension, continuity, bias = tool.get("stage.settings(10)")
    assert (tension < 0, continuity, bias > 0) == (True, 0, True)
    assert apart(tool.get("stage.handle(10, 1)"), end) < 1
    assert apart(tool.spot(13), passing) > 3
    # The handle points where the object sets off to.
    leaving = tool.spot(10.1) - key
    assert leaving @ (end - key) > 0.99 * apart(leaving, 0) * apart(end, key)
    tool.rest()

    other, arriving, aim = tool.get("stage.handle(10, 0)"), tool.spot(7), end + np.array([0, 30])
    with window.holding("alt"):
        tool.drag(end, aim)
    assert apart(tool.get("stage.handle(10, 1)"), aim) < 1
    assert max(apart(tool.get("stage.handle(10, 0)"), other), apart(tool.spot(7), arriving)) < 1
    tool.undo()
    assert tool.get("stage.settings(10)") == [tension, 0, bias]


def test_keys_are_added_retimed_and_removed(tool):
    window = tool.window
    window.run("api.live(stage.link().obj); bpy.ops.ed.undo_push()")
    tool.rest()
    start = tool.spot(14)
    with window.holding("ctrl"):
        window.click(start)
    assert tool.get("stage.selected()") == [[14], [14]]
    assert apart(tool.spot(14), start) < 0.01
    before = tool.keys()
    assert before[:, 0].tolist() == [1, 10, 14, 20, 30]
    kinds = tool.get("stage.trajectory().kinds")

    tool.rest()
    end = tool.spot(17)
    with window.holding("alt"):
        tool.drag(start, end)
    assert tool.keys()[:, 0].tolist() == [1, 10, 17, 20, 30]
    assert tool.keys()[:, 1:].tolist() == before[:, 1:].tolist()
    assert tool.get("stage.trajectory().kinds") == kinds
    tool.get("scenes.go_to(17)")
    np.testing.assert_allclose(tool.get("stage.link().struct.location"), before[2, 1:], atol=1e-6)

    window.press("x")
    assert tool.keys()[:, 0].tolist() == [1, 10, 20, 30]
    window.click(tool.spot(10))
    window.press("Delete", "Delete")
    for frames in (
        [1, 20, 30],
        [1, 10, 20, 30],
        [1, 10, 20, 30],
        [1, 10, 17, 20, 30],
        [1, 10, 14, 20, 30],
    ):
        assert tool.keys()[:, 0].tolist() == frames
        window.press("ctrl+z")
    assert tool.keys()[:, 0].tolist() == [1, 10, 20, 30]


def test_what_misses_the_path_and_all_navigation_is_blenders(ball):
    window, key = ball.window, ball.spot(10)
    window.run("other = scenes.add_object('Other'); other.location = (1, 0, -2)")
    window.run(
        "other.select_set(False); bpy.context.view_layer.objects.active = bpy.data.objects['Ball']"
    )
    turn = window.get("bpy.context.region_data.view_rotation")
    with window.dragging(key, button=2):
        window.move(key + 30)
        window.move(key + 40)
    assert window.get("bpy.context.region_data.view_rotation") != turn
    key, distance = ball.spot(10), window.get("bpy.context.region_data.view_distance")
    with window.dragging(key):
        window.move(key + 30)
        window.send("click", 5)
        window.move(key + 31)
    assert window.get("bpy.context.region_data.view_distance") > distance
    assert apart(ball.spot(10), (key + 31).round()) < 1

    other = np.array(window.get("stage.on_screen(other.location)"))
    window.click(other)
    assert window.get("[each.name for each in bpy.context.selected_objects]") == ["Other"]
    window.click(other + 200)
    assert window.get("bpy.context.selected_objects") == []
    ball.drag(other - 30, other + 30)
    assert window.get("other.select_get()")


def test_alt_still_orbits_over_a_key_where_the_keymap_has_it_so(ball):
    window, key, before = ball.window, ball.spot(10), ball.keys()
    window.run("""
        keymaps = bpy.context.window_manager.keyconfigs.addon.keymaps
        keymap = keymaps.new("3D View", space_type="VIEW_3D")
        item = keymap.keymap_items.new("view3d.rotate", "LEFTMOUSE", "PRESS", alt=True)
        turn = bpy.context.region_data.view_rotation.copy()
    """)
    window.move(key)
    with window.holding("alt"):
        ball.drag(key, key + 60)
    window.run("keymap.keymap_items.remove(item)")
    assert window.get("bpy.context.region_data.view_rotation != turn")
    assert ball.keys().tolist() == before.tolist()


def test_alt_during_a_move_retimes_instead_and_the_tool_outlasts_a_save(ball, tmp_path):
    window, before, key = ball.window, ball.keys(), ball.spot(20)
    end = window.get("stage.on_screen(stage.trajectory().point_at(24))")
    with window.dragging(key):
        window.move(key + 40)
        window.press("alt")
        window.move(end)
    before[2, 0] = 24
    assert ball.keys().tolist() == before.tolist()

    window.run("bpy.context.object.name = 'Renamed'")
    window.run(f"scenes.reopen({str(tmp_path / 'ball.blend')!r})")
    window.move(window.middle())
    key = ball.spot(24)
    end = ball.drag(key, key - 40)
    assert apart(ball.spot(24), end) < 1


def test_a_drag_just_after_a_click_is_no_double_click(ball):
    window, key = ball.window, ball.spot(20).round()
    window.move(key)
    window.send("click", "--delay", 1, 1, "mousedown", 1)
    window.move(key + 20)
    window.move(key + 50)
    window.send("mouseup", 1)
    assert apart(ball.spot(20), key + 50) < 1
    assert window.get("bpy.context.scene.frame_current") == 5
    ball.undo()
    assert apart(ball.spot(20), key) < 1


def test_hovering_lights_a_key_and_hints_until_the_tool_is_put_away(ball):
    window, key = ball.window, ball.spot(10)
    bar = (0, window.box()[3], *window.size)
    window.move(key + 100)
    before = window.picture()
    window.move(key)
    after = window.picture()
    near = (*(key - 15).round(), *(key + 15).round())
    assert changed_pixels(before.crop(near), after.crop(near)) > 50
    assert changed_pixels(before.crop(bar), after.crop(bar)) > 200
    window.run("bpy.ops.wm.tool_set_by_id(name='builtin.select_box')")
    window.wait("bpy.types.STATUSBAR_HT_header.draw is bpy.types.STATUSBAR_HT_header._draw_orig")


def test_a_constraint_is_dragged_through_and_one_that_overrides_is_named(window):
    setup = "held = bpy.context.object.constraints.new('COPY_LOCATION'); held.influence = 0.4"
    tool = Tool(window, "carried_ball()", f"{setup}; held.target = bpy.data.objects['Parent']")
    start = tool.spot(20)
    end = tool.drag(start, start + 50)
    assert apart(tool.spot(20), end) < 1

    window.run("held.influence = 1")
    tool.rest()
    before, start = tool.keys(), tool.spot(30)
    with window.dragging(start):
        window.move(start + 50)
        window.keep_picture("refused")
        assert "Copy Location" in window.get("stage.told().note")
    assert tool.keys().tolist() == before.tolist()
    said = 'frame 30 cannot be dragged: constraint "Copy Location" sets the position of Ball'
    window.run("area().ui_type = 'INFO'")
    window.run("bpy.ops.info.select_all(action='SELECT'); bpy.ops.info.report_copy()")
    assert said in window.get("bpy.context.window_manager.clipboard")
    window.run("area().ui_type = 'VIEW_3D'")


def test_asking_blender_leaves_the_pose_the_frame_and_the_undo_steps_alone(window, human_file):
    window.run(f"from support import human; human.open_posing({human_file!r})")
    tool = Tool(window, "stepping_foot()", "api.live(bpy.context.object)")
    window.move(window.middle())
    window.press("g", "z", "1", "Return")
    posed = window.get("stage.link().bone.tail")
    tool.rest()
    assert posed[2] > 1
    assert window.get("stage.link().bone.tail") == posed
    window.press("ctrl+z", "ctrl+shift+z")
    assert window.get("len(bpy.data.scenes), bpy.context.scene.frame_current") == [1, 5]
    tool.rest()
    key = tool.spot(20)
    window.run("asked = stage.trajectory()")
    window.click(key)
    window.double_click(key)
    assert window.get("bpy.context.scene.frame_current, stage.trajectory() is asked") == [20, True]
    window.press("space")
    window.wait("bpy.context.scene.frame_current != 20")
    assert window.get("stage.trajectory().fresh.all()")
    window.press("space")


def test_a_keys_frame_and_value_are_typed_under_the_list(window):
    window.run("from support import path_stage as stage; stage.carried_ball()")
    window.run("api.bake(bpy.context.object); scenes.go_to(10)")
    window.show(opened=("Keys",))
    x, y = window.find("frame")
    window.press("Return", "ctrl+a", "1", "3", "Return")
    window.move((x, y + 24))
    window.press("Return", "ctrl+a", "7", "Return")
    assert window.get("stage.keys()[1]") == [13, 7, 1, 3]
    assert window.get("scenes.played(bpy.context.object, 'location', [13])") == [[7, 1, 3]]
    window.move(window.middle())
    window.press("ctrl+z")
    assert window.get("stage.keys()[1]") == [13, -1, 1, 3]
