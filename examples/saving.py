"""What the examples share: finding the add-on, baking, and saving the result.

Run an example with the bpy wheel, or in Blender; the file to write is optional:

    python examples/walking_leg.py leg.blend
    blender --background --factory-startup --python examples/walking_leg.py -- leg.blend
"""

import argparse
import runpy
import sys
from pathlib import Path

import bpy

ROOT = Path(__file__).resolve().parents[1]
runpy.run_path(str(ROOT / "tools" / "checkout.py"))

import tcb_splines
from tcb_splines import api
from tcb_splines.example_scenes import EXAMPLES


def run(name, build=None):
    """Builds a scene in an empty file, bakes what `build` returns, and saves the file."""
    parser = argparse.ArgumentParser(f"examples/{name}.py")
    parser.add_argument("file", nargs="?", type=Path, default=ROOT / "build" / f"{name}.blend")
    if "--" in sys.argv:
        arguments = sys.argv[sys.argv.index("--") + 1 :]
    else:
        arguments = [] if bpy.app.binary_path else sys.argv[1:]
    path = parser.parse_args(arguments).file.absolute()

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    tcb_splines.register()
    print(api.bake([(build or EXAMPLES[name].build)(bpy.context.scene)]))
    bpy.context.scene.frame_set(bpy.context.scene.frame_start)
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    print(f"Saved {path}\nOpen it in Blender and press Space to play.")
