"""Builds the example scene Camera Flight, bakes it and saves it. See `saving.py`."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).with_name("saving.py")))["run"]("camera_flight")
