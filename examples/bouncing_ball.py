"""Builds the example scene Bouncing Ball, bakes it and saves it. See `saving.py`."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).with_name("saving.py")))["run"]("bouncing_ball")
