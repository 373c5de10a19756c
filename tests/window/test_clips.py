"""The clip list, Bake All Clips and the export dialog under a real mouse."""

import pytest

CHARACTER = """
from support import clips
from tcb_splines.state import clip_status as listed
clips.add_character()
def rig():
    return bpy.data.objects["Rig"]
def states():
    return sorted(row.state for row in listed.rows(bpy.context).values())
"""


def start(window):
    window.run(CHARACTER)
    window.show(opened=("Clips",))
    window.run("bpy.ops.ed.undo_push(message='Start')")


@pytest.mark.short
def test_all_clips_are_baked_switched_and_finalised(window):
    start(window)
    x, y = window.find("tcb.bake_all_clips")
    window.click((x, y))
    window.wait("states() == ['Baked'] * 3")
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait("states() == ['Keys'] * 3 and len(bpy.data.actions) == 3")
    window.press("ctrl+shift+z")
    window.wait("states() == ['Baked'] * 3")
    window.click((x, y - 66))
    window.wait("scenes.action_of(rig()) is not None")
    assert window.get("scenes.action_of(rig()).name").endswith(".baked")
    window.move(window.middle())
    window.press("ctrl+z")
    window.wait("scenes.action_of(rig()) is None")
    window.run("bpy.ops.tcb.finalise('INVOKE_DEFAULT')")
    assert window.get("bpy.data.actions.keys()")[-2:] == ["Walk", "Walk.source"]


def test_a_double_click_renames_a_baked_clip(window):
    start(window)
    x, y = window.find("tcb.bake_all_clips")
    window.click((x, y))
    window.wait("states() == ['Baked'] * 3")
    # With a clip assigned, the panel above the list is taller.
    window.click((x, y - 66))
    window.wait("scenes.action_of(rig()) is not None")
    x, y = window.find("tcb.bake_all_clips")
    window.double_click((x - 20, y - 62))
    window.press("ctrl+a", "H", "o", "p", "Return")
    window.wait("'Hop' in bpy.data.actions")
    window.keep_picture("renamed-clip")
    assert window.get("states(), len(bpy.data.actions)") == [["Baked"] * 3, 6]


def test_bake_offers_all_clips_to_an_object_with_only_strips(window):
    start(window)
    window.keep_picture("only-strips")
    window.run("bpy.ops.tcb.bake('INVOKE_DEFAULT')")
    window.press("b")
    window.wait("states() == ['Baked'] * 3")


def open_dialog(window, path):
    window.run("bpy.context.preferences.view.filebrowser_display_type = 'SCREEN'")
    window.run(f"bpy.ops.tcb.export_clips('INVOKE_DEFAULT', filepath={str(path)!r})")
    window.wait("area().type == 'FILE_BROWSER'")


def confirm(window, path):
    window.move(window.middle())
    window.press("Return")
    window.until(path.exists, "the file")
    return path.read_bytes()


def test_the_dialog_exports(window):
    window.run("from support import hero; hero.add_hero(); bpy.ops.object.mode_set(mode='POSE')")
    path, actions = window.folder / "hero.glb", window.get("bpy.data.actions.keys()")
    open_dialog(window, path)
    assert window.get("area().spaces.active.active_operator.splines") == "used"
    window.keep_picture("export-dialog")
    written = confirm(window, path)
    assert written.count(b'"name":"Idle-loop"') == 1 and b'"meshes"' in written
    assert window.get("bpy.data.actions.keys(), bpy.context.mode") == [actions, "POSE"]


def test_the_dialog_exports_one_clip_without_meshes(window):
    window.run("from support import hero; hero.add_hero()")
    path = window.folder / "scene.fbx"
    open_dialog(window, path)
    for field in ("meshes", "one_clip"):
        window.click(window.find(field, across=0.6, region="TOOL_PROPS"))
    window.keep_picture("export-dialog-one-clip")
    written = confirm(window, path)
    assert b"Scene.tak" in written and b"Walk" not in written and b"Vertices" not in written
