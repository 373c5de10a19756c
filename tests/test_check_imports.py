"""The check of import directions must itself catch what it is there for."""

import runpy
from pathlib import Path

import pytest

TOOLS = Path(__file__).resolve().parents[1] / "tools"


@pytest.mark.parametrize(
    ("path", "source", "fault"),
    [
        ("interp/a.py", "import bpy", "without Blender"),
        ("formats/b/a.py", "from ...animation import bake", "may not import animation"),
        ("animation/a.py", "def f():\n from .. import ui", "a.py:2: animation may not import ui"),
        ("api.py", "from tcb_splines import interp", "relatively"),
        ("ui/a.py", "import scipy.linalg", "does not ship scipy"),
        ("properties/a.py", "from ..operators import bake", "may not import operators"),
        ("animation/sampling/a.py", "from ..output import bake", "sampling may not import output"),
        ("animation/output/a.py", "from .. import path", "output may not import path"),
        ("animation/attic/a.py", "from ..blender import nla", "attic has no place"),
        ("animation/output/a.py", "from ..sampling import dense\nfrom . import b", None),
        ("cli/a.py", "import json, numpy, bpy\nfrom ..animation.bake import bake", None),
    ],
)
def test_faults(monkeypatch, path, source, fault):
    monkeypatch.syspath_prepend(TOOLS)
    found = runpy.run_path(str(TOOLS / "check_imports.py"))["faults"](Path(path), source)
    assert [fault in each for each in found] == ([True] if fault else [])
