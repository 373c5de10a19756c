"""Runs mypy on the shipped source. It names a package after its folder, so it is given a copy.

The whole is checked with Blender's data as `Any`, and `animation/` again with `fake-bpy-module`.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from shipped import ROOT, shipped_files

_WHOLE = (f"--config-file={ROOT / 'pyproject.toml'}", "--package=tcb_splines")
_WITH_STUBS = (
    "--config-file=",
    "--check-untyped-defs",
    "--ignore-missing-imports",
    "--package=tcb_splines.animation",
    # The stubs have any pointer as optional, and no return type for many functions.
    "--no-strict-optional",
    "--disable-error-code=func-returns-value",
)
# What Blender allows and the stubs cannot say.
_GAPS = (
    # A `type` field tells these kinds apart, and not a class.
    r'"(ID|Modifier|FModifier|Constraint|Property|Space|Light|ActionStrip)" has no attribute',
    r'"Armature \| Camera \| ',
    r'incompatible type "ID"; expected "Object"',
    # Custom properties, and sequences without `__iter__`.
    r'operand type for in \("(ID|Action|Object)"\)',
    r'"(Vector|Euler|Quaternion|Matrix)" has no attribute "__iter__"',
    # An enum's item that is held in a variable.
    r'has incompatible type "str"; expected "Literal\[',
    # Wrong signatures.
    r'"None" has no attribute',
    r'Too few arguments for "poll"',
    # This file uses what only other versions of Blender have.
    r"blender/compat\.py:.* has no attribute",
)


def _errors(folder: str, cache: str, options: tuple[str, ...]) -> list[str]:
    command = [sys.executable, "-m", "mypy", f"--cache-dir={ROOT}/.mypy_cache/{cache}", *options]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode > 1:
        sys.exit(done.stdout)
    lines = done.stdout.splitlines()
    return [line.removeprefix("tcb_splines/") for line in lines if ": error: " in line]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        for path in shipped_files():
            # Presets are scripts that Blender runs, not modules of the package.
            if path.parts[0] != "presets":
                copy = Path(folder, "tcb_splines", path)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(ROOT / path, copy)
        errors = _errors(folder, "whole", _WHOLE)
        with_stubs = _errors(folder, "stubs", _WITH_STUBS)
    errors += [line for line in with_stubs if not re.search("|".join(_GAPS), line)]
    print("\n".join(dict.fromkeys(errors)) or "The types are in order")
    return bool(errors)


if __name__ == "__main__":
    sys.exit(main())
