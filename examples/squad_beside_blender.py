"""Builds the example scene Rotation Beside Blender's, bakes it and saves it. See `saving.py`."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).with_name("saving.py")))["run"]("squad_beside_blender")
