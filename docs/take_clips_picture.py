"""Takes the screenshot of the Clips panel, in the Blender that BLENDER names."""

import os
import shutil
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from window.harness import open_window

CHARACTER = """
from support import clips
rig = clips.add_character(stashed=False)
for name in ("Idle-loop", "Run"):
    clips.assign(rig, name)
    api.bake(rig)
api.set_options(rig, flat_holds=True)
clips.add_clip(rig, "Jump", keys=clips.CLIPS["Run"]).action.use_fake_user = True
clips.assign(rig, "Walk")
api.live(rig)
"""
# Pixels from the Bake All Clips button to the panel's top and bottom.
ABOVE, BELOW = 142, 48


def main() -> int:
    blender = shutil.which(os.environ.get("BLENDER", "blender"))
    if blender is None:
        sys.exit("Set BLENDER to the path of a Blender executable")
    with open_window(Path(blender).absolute()) as window:
        window.reset()
        window.run(CHARACTER)
        window.show(opened=("Clips",))
        _, y = window.find("tcb.bake_all_clips")
        window.move(window.middle())
        left, _, right, _ = window.box("UI")
        picture = window.picture().crop((left + 6, y - ABOVE, right - 26, y + BELOW))
        picture.save(Path(__file__).with_name("pictures") / "clips.png", optimize=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
