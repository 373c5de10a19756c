"""Takes the picture of the Dope Sheet before and after a fit, in the Blender that BLENDER names."""

import os
import shutil
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from PIL import Image
from window.harness import Window, open_window

PICTURE = Path(__file__).with_name("pictures") / "fit-dope-sheet.png"
CLIP = Path(os.environ.get("TCB_TEST_MODELS") or "/usr/share/assimp/models") / "BVH" / "01_01.bvh"

IMPORT = f"""
from tcb_splines.animation.blender import compat
bpy.ops.preferences.addon_enable(module="io_anim_bvh")
bpy.ops.import_anim.bvh(filepath={str(CLIP)!r}, global_scale=0.056)
rig = bpy.context.object
bpy.ops.object.mode_set(mode="POSE")
bpy.ops.pose.select_all(action="SELECT")
for fcurve in scenes.fcurves(rig):
    for point in reversed(list(fcurve.keyframe_points)):
        if point.co.x > 200:
            fcurve.keyframe_points.remove(point, fast=True)
    fcurve.update()
bpy.context.scene.frame_end = 200
bpy.context.scene.render.fps = 120
"""


def _sheet(window: Window) -> Image.Image:
    window.run("""
        bpy.ops.action.select_all(action="DESELECT")
        bpy.ops.anim.channels_expand(all=True)
        for group in compat.assigned_slot(rig).groups:
            group.show_expanded = False
    """)
    _, top, right, _ = window.box("WINDOW")
    return window.picture().crop((window.box()[0], top, right, top + 195))


def main() -> int:
    blender = shutil.which(os.environ.get("BLENDER", "blender"))
    if blender is None or not CLIP.is_file():
        sys.exit("Set BLENDER to a Blender executable, and TCB_TEST_MODELS to assimp-testmodels")
    with open_window(Path(blender).absolute(), size=(1000, 500)) as window:
        window.run(IMPORT)
        window.show("DOPESHEET", sidebar=False)
        window.run("area().spaces.active.dopesheet.show_summary = False")
        window.press("Home")
        sheets = [_sheet(window)]
        for arguments in (", distance=0.01", ", poses=14"):
            window.run(f"dense = compat.assigned_slot(rig); api.fit(rig{arguments})")
            sheets.append(_sheet(window))
            window.run("api.live(rig, False); bpy.data.actions.remove(scenes.action_of(rig))")
            window.run("compat.hold(rig.animation_data, dense)")
    width, height = sheets[0].size
    picture = Image.new("RGB", (width, (height + 6) * len(sheets) - 6), "white")
    for number, sheet in enumerate(sheets):
        picture.paste(sheet, (0, (height + 6) * number))
    picture.quantize(64).save(PICTURE, optimize=True)
    print(PICTURE)
    return 0


if __name__ == "__main__":
    sys.exit(main())
