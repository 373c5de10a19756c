"""Takes the screenshots of the guide and the panel's page, in the Blender that BLENDER names."""

from filming import PICTURES, Window, blender, blender_window, look
from PIL import Image
from window.presets import pick_preset
from window.sliders import drag

from support import human

BALL = """
bpy.ops.mesh.primitive_uv_sphere_add(radius=0.3)
bpy.ops.object.shade_smooth()
scenes.key(bpy.context.object, "location", {1: (0, 0, 3), 13: (2, 0, 0), 25: (4, 0, 2)})
bpy.context.scene.frame_end = 25
scenes.go_to(13)
"""
CAMERA = """
from mathutils import Vector
for x, y, height in [(0, 0, 6), (-3, 2, 3), (3, 2, 4)]:
    bpy.ops.mesh.primitive_cube_add(size=1, location=(x, y, height / 2), scale=(2, 2, height))
bpy.ops.object.camera_add()
camera = bpy.context.object
camera.data.display_size = 3
for frame, place in {1: (-13, 2, 2), 26: (-6, -10, 3), 62: (7, -9, 4), 90: (12, 5, 7)}.items():
    angles = (Vector((0, 0, 3)) - Vector(place)).to_track_quat("-Z", "Y").to_euler()
    scenes.key(camera, "location", {frame: place})
    scenes.key(camera, "rotation_euler", {frame: angles})
bpy.context.scene.frame_end = 90
"""
WALK = """
from support import human, path_stage as stage
rig = human.open_posing({file!r})
bones = rig.pose.bones
step = [(0, -0.3, 0), (0, 0.3, 0), (0, 0.05, 0.2), (0, -0.3, 0)]
for side, start in (("L", 1), ("R", -11)):
    frames = [start + each for each in (0, 12, 18, 24)]
    scenes.key(bones["foot_ik." + side], "location", dict(zip(frames, step)))
hips = {{1: -0.1, 7: -0.04, 13: -0.1, 19: -0.04, 25: -0.1}}
scenes.key(bones["torso"], "location", hips, index=2)
for fcurve in scenes.fcurves(rig):
    fcurve.modifiers.new("CYCLES")
for collection in rig.data.collections_all:
    collection.is_visible = collection.name in ("DEF", "Leg.L (IK)")
bones["thigh_ik.L"].bone.hide = True
bpy.context.scene.frame_end = 24
"""
SHOT = """
from support import human, path_stage as stage
from tcb_splines.animation.blender import compat
rig = human.open_posing({file!r})
for collection in rig.data.collections_all:
    collection.is_visible = collection.name in ("DEF", "Arm.L (IK)")
hand = rig.pose.bones["hand_ik.L"]
for bone in rig.pose.bones:
    compat.select(bone, bone == hand)
rig.data.bones.active = hand.bone
for frame, place in {{1: (0, 0, 0), 11: (-0.1, -0.2, 0.5), 21: (-0.5, -0.3, 0.3)}}.items():
    start = hand.bone.matrix_local.to_3x3().inverted()
    scenes.key(hand, "location", {{frame: np.array(start) @ place}})
bpy.context.scene.frame_end = 21
scenes.go_to(11)
"""


def _save(image: Image.Image, name: str) -> None:
    image.save(PICTURES / f"{name}.png", optimize=True)
    print(PICTURES / f"{name}.png")


def _editor(window: Window) -> Image.Image:
    return window.picture().crop(window.box())


def _start_ball(window: Window) -> None:
    window.reset()
    window.run(BALL)
    look(window, (3, 0, 1.4), 7.5)
    window.show()
    pick_preset(window, "Bounce")
    window.wait("api.get_key(bpy.context.object, 'location', 13, index=2).continuity == -1")


def ball(window: Window) -> None:
    _start_ball(window)
    _save(_editor(window), "ball")


def shot(window: Window) -> None:
    window.reset()
    window.run(SHOT.format(file=human.generate(window.folder / "human.blend", blender())))
    look(window, (0.55, 0, 1.45), 1.9)
    window.run("space.show_region_asset_shelf = False")
    window.show()
    drag(window, "bias", 140)
    window.wait("stage.trajectory().fresh.all()")
    _save(_editor(window), "shot")


def camera(window: Window) -> None:
    window.reset()
    window.run(CAMERA)
    look(window, (5, -2, 2), 36, (0.9, 0, 0))
    window.show()
    for frame, ease in ((1, "ease_from"), (90, "ease_to")):
        window.run(f"scenes.go_to({frame})")
        drag(window, ease, 145)
    window.run("bpy.context.scene.tcb.options.speed = 'even_eased'")
    window.run("bpy.ops.tcb.deselect_keys(); scenes.go_to(1); space.show_gizmo = False")
    _save(_editor(window), "camera")


def walk(window: Window) -> None:
    window.reset()
    window.run(WALK.format(file=human.generate(window.folder / "human.blend", blender())))
    look(window, (0, 0.3, 0.55), 2.3, (1.5, 0, 1.45))
    window.run("space.show_region_asset_shelf = False")
    window.show()
    window.click(window.find("tcb.live", across=0.25))
    for frame in (1, 25, 13):
        window.run(f"scenes.go_to({frame})")
        drag(window, "continuity", -160)
    window.run("bpy.context.scene.tcb.options.style = 'uniform'")
    window.wait("stage.trajectory().fresh.all()")
    _save(_editor(window), "walk")


def tweak(window: Window) -> None:
    _start_ball(window)
    window.show(sidebar=False)
    window.run("space.region_3d.view_location.x = 2; bpy.ops.tcb.tweak('INVOKE_DEFAULT')")
    window.press("b", "minus", "period", "4")
    _save(window.picture().crop((0, window.box()[1], *window.size)), "tweak")
    window.press("Escape")


def nla(window: Window) -> None:
    _start_ball(window)
    window.click(window.find("tcb.bake", across=0.6))
    window.click(window.find("tcb.edit_keys"))
    window.click(window.find("tcb.exact", across=0.8))
    window.show("NLA_EDITOR", sidebar=False)
    edge, top, right, _ = window.box("WINDOW")
    with window.dragging((edge, top + 200)):
        window.move((edge + 100, top + 200))
        window.move((edge + 240, top + 200))
    _save(window.picture().crop((0, window.box()[1], right, top + 160)), "nla")


def graph_editor(window: Window) -> None:
    _start_ball(window)
    window.show("FCURVES", opened=("Keys",))
    window.run("area().spaces.active.show_region_channels = False")
    window.press("Home")
    _save(_editor(window), "graph-editor")


if __name__ == "__main__":
    with blender_window(1000, 790) as window:
        for take in (ball, shot, camera, walk, nla, tweak, graph_editor):
            take(window)
