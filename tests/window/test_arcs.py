"""Arcs of Rigify's FK arm and head under a real mouse, in the world and through a moving camera."""

import numpy as np
import pytest
from window.path_tool import Tool, apart

from support.human import ARM, DEFORMED_BY, STEPS

POSES = f"stage.pose_on({list(STEPS)})"


def waving(window, human_file, name, more="pass"):
    window.run(f"from support import human; human.open_posing({human_file!r})")
    return Tool(window, f"waving({name!r})", more)


def wrist(tool, frame):
    return tool.get(f"stage.seen({frame}, {ARM[1]!r})")


def within_reach(start, pivot):
    """A pixel to one side, and nearer to the joint."""
    x, y = (start - pivot) / apart(start, pivot)
    return start - 12 * np.array([x + y, y - x])


@pytest.mark.parametrize("space", ["world", "camera"])
@pytest.mark.parametrize("name", ["hand_fk.L", "head"])
def test_each_drag_ends_under_the_pointer_and_leaves_the_joints_whole(
    window, human_file, name, space
):
    tool = waving(window, human_file, name, "stage.through_camera()" * (space == "camera"))
    skin = DEFORMED_BY[name]

    def dragged(start, end, picture):
        with window.dragging(np.round(start)):
            window.move((start + end) / 2)
            window.move(end)
            window.keep_picture(f"{name} {space} {picture}")
            assert tool.get("stage.told().note") == ""
        tool.rest()
        return np.round(end)

    def assert_arrives(frame, end):
        assert apart(tool.get(f"stage.seen({frame}, {skin!r})"), end) < 2

    first, count = tool.get(POSES)
    pivot = tool.get(f"stage.seen(20, {'neck' if name == 'head' else ARM[1]!r})")
    start = tool.spot(20)
    assert_arrives(20, dragged(start, within_reach(start, pivot), "key"))
    window.run("bpy.ops.tcb.deselect_keys()")
    posed = tool.get(POSES)[0]
    changed = np.abs(np.subtract(posed, first)).max(axis=2) > 1e-5
    assert np.argwhere(changed).tolist() == [[2, 4 if name == "head" else 0]]

    start = tool.spot(15)
    inward = (pivot - start) / apart(pivot, start)
    assert_arrives(15, dragged(start, start + 18 * inward, "dot"))

    start = tool.spot(25)
    with window.holding("alt"), window.dragging(start):
        window.move(start + 10)
        # The torso and the camera keep their timing, so the dot slides along a line of its own.
        rail = tool.get("stage.told().rail")
        end = np.round(tool.get(f"stage.on_screen({rail[len(rail) * 3 // 5]})"))
        window.move(end)
        window.keep_picture(f"{name} {space} spacing")
    assert_arrives(25, end)
    assert apart(start, end) > 2.5

    window.click(tool.spot(10))
    tool.rest()
    start, passing = np.array(tool.get("stage.handle(10, 0)")), tool.spot(7)
    end = dragged(start, start + np.array([-14, 14]), "handle")
    assert apart(tool.get("stage.handle(10, 0)"), end) < 2
    assert apart(tool.spot(7), passing) > 2

    last, last_count = tool.get(POSES)
    np.testing.assert_allclose(last, posed, atol=1e-5)
    assert not np.array(last)[..., 4:].any() and last_count == count
    window.press(*["ctrl+z"] * 5)
    assert tool.get(POSES)[0] == first and not tool.get("stage.is_live()")


def test_g_takes_the_chosen_key_and_g_and_r_switch_between_moving_and_turning(window, human_file):
    tool = waving(window, human_file, "upper_arm_fk.L")
    window.run("bpy.context.scene.tool_settings.use_keyframe_insert_auto = True")
    (first, count), start, way = tool.get(POSES), tool.spot(10), np.array([-25, -30])

    def changed():
        """On which keys the upper arm has turned, and on which it has moved."""
        is_off = np.abs(np.subtract(tool.get(POSES)[0], first))[:, 2] > 1e-5
        return [np.flatnonzero(part.any(axis=1)).tolist() for part in np.hsplit(is_off, [4])]

    window.click(start)
    for keys, expected in ("g", [[1], []]), ("gg", [[], [1]]), ("ggr", [[1], []]):
        window.move(start + 200)
        window.press(*keys)
        window.move(start + 200 + way)
        window.send("click", 1)
        assert apart(tool.spot(10), start + way) < 2
        assert changed() == expected and tool.get(POSES)[1] == count
        tool.undo()

    # With no key chosen, G is Blender's.
    window.run("bpy.ops.tcb.deselect_keys()")
    window.press("g", "z", "1", "Return")
    assert tool.get(POSES)[1] > count


def test_a_pinned_path_is_edited_while_another_bone_is_selected(window, human_file):
    pin = "bpy.ops.tcb.pin_path(); stage.drags.select(bpy.context.object, {!r})"
    tool = waving(window, human_file, ARM[0], f"{pin.format(ARM[1])}; {pin.format('head')}")
    window.wait("all(path.fresh.all() for _, path in stage.picking.paths_in_view(bpy.context))")
    first, second = window.get("[pin.colour for pin in bpy.context.scene.tcb_overlays.pins]")
    assert apart(first, second) > 0.5

    def hand(frame):
        return np.array(tool.get(f"stage.seen({frame}, {ARM[0]!r})"))

    start = hand(15)
    assert apart(tool.drag(start, start + np.array([-30, 10])), hand(15)) < 2
    start = hand(20)
    assert apart(tool.drag(start, within_reach(start, wrist(tool, 20))), hand(20)) < 2
    assert tool.get("[bone.name for bone in bpy.context.selected_pose_bones]") == ["head"]
    window.show()
    window.keep_picture("pins")
    window.press("x")
    frames = "[path.key_frames for _, path in stage.picking.paths_in_view(bpy.context)]"
    assert tool.get(frames) == [[1, 10, 20, 30], [1, 10, 20, 30], [1, 10, 30]]


def test_a_point_that_is_picked_on_a_mesh_has_a_path_that_can_be_bent(window, human_file):
    nose = """
        nose = bpy.data.objects.new("Nose", bpy.data.meshes.new("Nose"))
        nose.data.from_pydata([(-1, 0, -1), (1, 0, -1), (0, 0, 1)], [], [(0, 1, 2)])
        bpy.context.scene.collection.objects.link(nose)
        nose.scale = (0.03, 0.03, 0.03)
        nose.location = stage.link().bone.center + stage.Vector((0, -0.15, 0))
    """
    tool = waving(window, human_file, "head", nose)
    window.show()
    window.click(window.find("tcb.pick_path_point", across=0.8))
    spot = np.round(tool.get("stage.on_screen(nose.location)"))
    window.click(spot)
    assert apart(tool.spot(5), spot) < 1
    assert apart(tool.get("stage.played(5)"), tool.get("nose.location")) < 0.002
    start = tool.spot(15)
    assert apart(tool.drag(start, start + np.array([0, -25])), tool.spot(15)) < 2
    window.keep_picture("picked")


def test_ctrl_click_keys_a_bone_that_has_no_keys_in_this_layer(window, human_file):
    tool = waving(window, human_file, ARM[0], "stage.drags.add_layer(stage.link(), 'COMBINE')")
    spots = [tool.spot(frame) for frame in (6, 15, 24)]
    for spot in spots:
        tool.rest()
        with window.holding("ctrl"):
            window.click(spot)
    assert tool.get("stage.trajectory().key_frames") == [6, 15, 24]
    assert apart(tool.drag(spots[1], within_reach(spots[1], wrist(tool, 15))), tool.spot(15)) < 2
    assert apart(tool.spot(6), spots[0]) < 0.01


def test_under_time_stretching_a_double_click_goes_to_where_the_key_plays(window):
    tool = Tool(window, "carried_ball()", "bpy.context.scene.render.frame_map_new = 200")
    window.double_click(tool.get("stage.on_screen(stage.trajectory().point_at(10))"))
    assert tool.get("bpy.context.scene.frame_current, bpy.context.object.location") == [
        20,
        [-1, 1, 3],
    ]


def test_relative_to_the_root_esc_restores_a_bend_and_one_is_made_during_playback(
    window, human_file
):
    more = "scenes.key(bpy.context.object.pose.bones['root'], 'location', human.STEPS)"
    tool = waving(window, human_file, ARM[0], more)
    window.show()
    window.click(window.find("space", across=0.75))
    assert tool.get("bpy.context.scene.tcb_overlays.space") == "PARENT"
    tool.rest()
    window.keep_picture("parent")
    dot, motion = "stage.on_screen(stage.trajectory().point_at(25))", "stage.pose_on(range(1, 31))"
    before, start = tool.get(motion), np.array(tool.get(dot))
    with window.dragging(start):
        window.move(start - 30)
        assert tool.get("stage.is_live()") and apart(tool.get(dot), start - 30) < 2
        window.press("Escape")
    assert tool.get(motion) == before and not tool.get("stage.is_live()")

    window.run("bpy.context.scene.tcb_overlays.space = 'WORLD'")
    start = tool.spot(25)
    window.press("space")
    end = tool.drag(start, start - 30)
    window.press("space")
    assert apart(tool.spot(25), end) < 2
