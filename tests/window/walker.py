"""The scene that most tests start from: a keyed object, with the playhead on its second key."""

WALKER = """
scenes.add_walker()
scenes.go_to(10)
bpy.ops.tcb.deselect_keys()
view = area().spaces.active.region_3d
view.view_location, view.view_distance = (1.5, 2.5, 1.5), 9

from tcb_splines.state import status
def cube():
    return bpy.data.objects["Cube"]
def key(frame=10):
    return api.get_key(cube(), "location", frame)
def is_baked():
    return scenes.action_of(cube()).name.endswith(".baked")
def played():
    return [each.evaluate(13) for each in scenes.fcurves(cube())]
"""


def start(window, more="", editor="VIEW_3D", opened=()):
    window.run(WALKER + more)
    window.show(editor, opened=opened)
    window.run("bpy.ops.ed.undo_push(message='Start')")
