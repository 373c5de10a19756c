"""Exported files as Godot and three.js play them.

    played = engines.godot([path], fps=30)[path]["Walk"]
    played.length, played.loops, played.times
    played.places["Hand"]      # (frames, 4, 4) matrices in the world, with Blender's axes
    played.shapes["Smile"]     # (frames,) weights

Godot takes the ending "-loop" off a clip's name, and makes that clip loop.
"""

import json
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

_HERE = Path(__file__).parent
_Z_UP = np.array([[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
# Godot samples each clip anew as it imports it, and by default then drops keys.
_IMPORT = """[remap]
importer="scene"

[params]
animation/fps={fps}
fbx/importer=0
_subresources={{"nodes": {{"PATH:AnimationPlayer": {{"optimizer/enabled": false}}}}}}
"""


@dataclass(frozen=True)
class Played:
    length: float
    loops: bool
    times: np.ndarray
    places: dict[str, np.ndarray]
    shapes: dict[str, np.ndarray]
    # The least and the most X of all meshes at rest.
    width: tuple[float, float]


def _clips(found):
    return {
        name: Played(
            clip["length"],
            clip["loops"],
            np.array(clip["times"]),
            {
                node: _Z_UP @ np.reshape(columns, (-1, 4, 4)).swapaxes(1, 2)
                for node, columns in clip["places"].items()
            },
            {shape: np.array(weights) for shape, weights in clip["shapes"].items()},
            tuple(found["width"]),
        )
        for name, clip in found["clips"].items()
    }


def _run(*command, **more):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=600, check=False, **more
    )
    assert done.returncode == 0 and "SCRIPT ERROR" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def godot(paths, fps, samples=1):
    """For each .glb or .fbx file, its clips by name, with so many `samples` in each frame."""
    program = os.environ.get("TCB_GODOT")
    if not program:
        pytest.skip("TCB_GODOT does not name a Godot 4 executable")
    with tempfile.TemporaryDirectory(prefix="tcb-godot-") as name:
        folder = Path(name)
        (folder / "project.godot").write_text("config_version=5\n")
        shutil.copy(_HERE / "play_in_godot.gd", folder)
        names = [f"model{number}{path.suffix}" for number, path in enumerate(paths)]
        for path, own in zip(paths, names, strict=True):
            shutil.copy(path, folder / own)
            (folder / f"{own}.import").write_text(_IMPORT.format(fps=fps))
        # Godot keeps its settings and caches in the home folder otherwise.
        env = os.environ | {f"XDG_{kind}_HOME": name for kind in ("CONFIG", "DATA")}
        start = program, "--headless", "--path", folder
        _run(*start, "--import", env=env)
        _run(*start, "--script", "play_in_godot.gd", "--", fps * samples, *names, env=env)
        found = json.loads((folder / "played.json").read_text())
    return {path: _clips(found[own]) for path, own in zip(paths, names, strict=True)}


def three(path, fps, samples=1):
    """The clips of a .glb file by name. One `loops` if it ends where it began."""
    folder = os.environ.get("TCB_THREE")
    if not folder or not shutil.which("node"):
        pytest.skip("needs node, and TCB_THREE to name the folder of npm's three")
    return _clips(
        json.loads(_run("node", _HERE / "play_in_three.mjs", folder, path, fps * samples))
    )
