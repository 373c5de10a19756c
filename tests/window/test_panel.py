"""The sidebar under a real mouse."""

import pytest
from window.harness import changed_pixels
from window.presets import way_to_preset
from window.sliders import drag, sliding
from window.walker import start


def test_the_path_bends_during_a_drag_which_is_one_undo_step(window):
    start(window)
    before = window.picture("WINDOW")
    with sliding(window, "tension") as slide:
        tensions = []
        for pixels in (20, 40, 60, 80):
            slide(pixels)
            tensions.append(window.get("key().tension"))
        window.until(lambda: changed_pixels(before, window.picture("WINDOW")) > 200)
    assert 0 < tensions[0] < tensions[1] < tensions[2] < tensions[3]
    assert window.get("[key(frame).tension for frame in (1, 20, 30)]") == [0, 0, 0]
    window.press("ctrl+z")
    window.wait("key().tension == 0")
    window.until(lambda: changed_pixels(before, window.picture("WINDOW")) == 0)


@pytest.mark.short
def test_bake_with_a_click_then_slider_undo_redo_slider(window):
    start(window)
    window.click(window.find("tcb.bake", across=0.6))
    window.wait("is_baked()")
    plain = window.get("played()")
    drag(window, "tension", 80)
    tension, tense = window.get("key().tension, played()")
    assert tension > 0.3
    assert tense != plain

    window.press("ctrl+z")
    window.wait("key().tension == 0")
    assert window.get("played(), bpy.context.scene.tcb.key.tension") == [plain, 0]
    window.press("ctrl+shift+z")
    window.wait("key().tension > 0")
    assert window.get("played()") == tense
    drag(window, "bias", -80)
    assert window.get("key().bias") < -0.3
    assert window.get("key().tension") == tension
    assert window.get("played()") != tense

    window.press("ctrl+z", "ctrl+z", "ctrl+z")
    window.wait("not is_baked()")
    assert window.get("bpy.data.actions.keys()") == ["CubeAction"]


def test_cancelling_a_drag_gives_each_key_its_own_value_back(window):
    start(window, "api.set_key(cube(), 'location', 10, bias=0.6)", "DOPESHEET")
    assert window.get("status.summary(bpy.context).count") == 1
    # Blender tells no handler of a change of selection.
    window.press("a")
    window.wait("status.summary(bpy.context).count == 4")
    biases = "[key(frame).bias for frame in (1, 10, 20, 30)]"
    with sliding(window, "bias") as slide:
        slide(-60)
        first, second, *_ = window.get(biases)
        assert first < -0.2 and second - first == pytest.approx(0.6, abs=1e-4)
        window.press("Escape")
    assert window.get(biases) == [0, 0.6, 0, 0]


@pytest.mark.parametrize("editor", ["VIEW_3D", "FCURVES", "DOPESHEET"])
@pytest.mark.short
def test_each_editor_has_the_panel(window, editor):
    start(window, "api.bake(cube())", editor, opened=("Report", "Keys", "Advanced", "Output"))
    window.click(window.find("tcb.next_key", across=0.84))
    window.wait("bpy.context.scene.frame_current == 20")
    drag(window, "continuity", -80)
    assert window.get("key(20).continuity") < -0.3
    window.click(window.find("tcb.edit_keys", across=0.6))
    window.wait("not is_baked()")


def test_a_click_in_the_list_jumps_to_the_key(window):
    start(window, "api.bake(cube())", opened=("Keys",))
    x, y = window.find("listed_key")
    window.click((x, y + 42))
    window.wait("bpy.context.scene.frame_current == 20")


@pytest.mark.short
def test_a_preset_is_one_undo_step(window):
    start(window, "api.set_key(cube(), 'location', 10, tension=0.5)")
    button, entry = way_to_preset(window, "Anticipate")
    window.click(button)
    window.keep_picture("presets")
    window.click(entry)
    window.wait("key().bias == -1 and key().tension == 0")
    window.move(window.middle())
    window.press("Escape", "ctrl+z")
    window.wait("key().bias == 0")
    assert window.get("key().tension") == 0.5


def test_an_option_bakes_again_and_can_be_undone(window):
    start(window, "api.bake(cube())", opened=("Advanced", "Output"))
    window.move(window.find("tension"))
    window.send("click", "--repeat", 20, 5)
    window.move(window.find("step"))
    window.press("Return", "ctrl+a", "5", "Return")
    window.wait("len(scenes.points(cube(), 'location')) < 12")
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait("len(scenes.points(cube(), 'location')) == 30")
    assert window.get("bpy.context.scene.tcb.options.step") == 1


def test_disabling_takes_everything_away_and_enabling_brings_it_back(window):
    start(window, "api.bake(cube())")
    drag(window, "tension", 80)
    tension, shown = window.get("key().tension"), window.picture("WINDOW")
    window.run("addon_utils.disable(ADDON, default_set=True)")
    assert window.get("[name for name in dir(bpy.types) if name.startswith('TCB_')]") == []
    assert not window.get("""[
        each.__name__
        for handlers in bpy.app.handlers if isinstance(handlers, list)
        for each in handlers if each.__module__.startswith(ADDON)
    ]""")
    window.until(lambda: changed_pixels(shown, window.picture("WINDOW")) > 200)
    window.run("bpy.ops.wm.call_menu(name='VIEW3D_MT_object_animation')")
    window.press("Escape")

    window.run("addon_utils.enable(ADDON, default_set=True)")
    window.show()
    drag(window, "tension", -80)
    assert window.get("key().tension") < tension


def test_the_drawing_follows_a_slider(window):
    start(window)
    x, y = window.find("tcb.tweak", across=0.39)
    box = window.box("UI")[0], y - 30, x - 25, y + 50
    before = window.picture().crop(box)
    drag(window, "bias", 120)
    window.until(lambda: changed_pixels(before, window.picture().crop(box)) > 60)


@pytest.mark.parametrize("editor", ["VIEW_3D", "FCURVES", "DOPESHEET"])
def test_the_shortcut_opens_the_pie(window, editor):
    start(window, editor=editor)
    window.press("shift+alt+c")
    window.keep_picture("pie")
    window.press("9")
    window.wait("key().bias == 1 and status.panel_data(bpy.context).states.is_live")
    window.press("ctrl+z")
    window.wait("key().bias == 0")
    window.press("shift+alt+c", "4", "period", "5", "Return")
    window.wait("key().tension == 0.5")


def test_the_preferences_show_the_shortcut_which_can_be_changed(window):
    start(window)
    window.run("""
        from tcb_splines.properties import shortcut
        ((_, entry),) = shortcut._entries(bpy.context.window_manager.keyconfigs.user)
        entry.type = "J"
    """)
    window.press("shift+alt+j", "9")
    window.wait("key().bias == 1")
    window.run("""
        ((_, entry),) = shortcut._entries(bpy.context.window_manager.keyconfigs.user)
        entry.type = "C"
        # Blender would list the tests' own names for the package as faults of the add-on.
        for name in [name for name in sys.modules if name.startswith("tcb_splines")]:
            del sys.modules[name]
        bpy.context.preferences.active_section = "ADDONS"
        bpy.context.window_manager.addon_search = "TCB"
        area().ui_type = "PREFERENCES"
        bpy.ops.preferences.addon_expand(module=ADDON)
    """)
    window.keep_picture("preferences")
    window.run("area().ui_type = 'VIEW_3D'")


@pytest.mark.short
def test_the_empty_panel_adds_an_example_scene(window):
    window.show()
    left, top, *_ = window.box("UI")
    window.keep_picture("empty-panel")
    window.click((left + 120, top + 226))
    window.press("b")
    window.wait("bpy.context.scene.name == 'Bouncing Ball' and bpy.context.object.name == 'Ball'")
    window.move(window.middle())
    drag(window, "bias", 80)
    assert window.get("api.get_key(bpy.context.object, 'location', 1, 2).bias") > 0.3
    assert window.get("len(bpy.data.scenes['Scene'].objects)") == 0
