"""Films an arc being fixed, for the path tool's page, in the Blender that BLENDER names."""

import numpy as np
from filming import Film, blender, blender_window, look, on_path

from support import human

STAGE = """
from support import path_stage as stage
rig = bpy.context.object
rig.pose.bones["upper_arm_parent.L"]["IK_FK"] = 1.0
poses = {
    "upper_arm_fk.L": [(0, 0, -0.7), (0, 0, -0.2), (0, 0, 1.0), (0, 0, 1.55)],
    "forearm_fk.L": [(0.25, 0, 0), (0.3, 0, 0), (0.3, 0, 0), (0.25, 0, 0)],
    "hand_fk.L": [(0, 0, 0), (0, 0, -0.15), (0, 0, -0.15), (0, 0, 0.1)],
}
for name, angles in poses.items():
    stage.drags.key_turns(rig.pose.bones[name], dict(zip((1, 9, 23, 32), angles)))
# The elbow gives way between the two middle keys, which dents the arc.
elbow = scenes.fcurve(rig, 'pose.bones["forearm_fk.L"].rotation_quaternion', 1).keyframe_points
for key, name in ((elbow[1], "handle_right"), (elbow[2], "handle_left")):
    key.handle_left_type = key.handle_right_type = "FREE"
    getattr(key, name).y += 0.6
for collection in rig.data.collections_all:
    collection.is_visible = collection.name in ("DEF", "Arm.L (FK)")
stage.drags.select(rig, "hand_fk.L")
bpy.context.scene.frame_end = 32
scenes.go_to(16)
bpy.ops.tcb.deselect_keys()
bpy.ops.wm.tool_set_by_id(name="tcb.path")
"""


def _spot(film: Film, frame: int) -> np.ndarray:
    film.window.wait("stage.trajectory().fresh.all()")
    return np.array(film.window.get(on_path(frame)))


def act(film: Film) -> None:
    window = film.window
    film.go_to(_spot(film, 16), "Drag a dot: the whole arm bends, with no new key")
    film.drag(film.pointer + np.array([68, 0]))
    film.go_to(_spot(film, 16), "Alt-drag a dot: the spacing")
    film.drag(_spot(film, 17), "alt")
    film.go_to(_spot(film, 23), "Click a key, and drag its handle")
    window.click(film.pointer)
    film.go_to(window.get("stage.handle(23, 1)"), film.caption)
    film.drag(film.pointer + np.array([5, -14]))
    film.go_to(_spot(film, 32), "Drag a key: the bone turns")
    film.drag(film.pointer + np.array([-22, 8]))
    film.caption = "It plays at once"
    _spot(film, 1)
    for frame in range(1, 33):
        window.run(f"scenes.go_to({frame})")
        film.shoot(45 if frame < 32 else 1200)


if __name__ == "__main__":
    with blender_window(860, 600) as window:
        file = human.generate(window.folder / "human.blend", blender())
        window.run(f"from support import human; human.open_posing({file!r})")
        window.run(STAGE)
        look(window, (0.35, 0, 1.56), 1.8, (1.55, 0, 0))
        window.run("area().spaces.active.overlay.show_floor = False")
        film = Film(window)
        act(film)
        film.save("path-tool")
