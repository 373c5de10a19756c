"""Checks that imports point one way, are relative, and ask only for what Blender ships."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

from shipped import ROOT, shipped_files

_CORE = {"animation", "interp", "formats"}
# The parts of the package that each part may import, besides itself.
MAY_IMPORT = {
    "__init__": set(),
    "interp": set(),
    "formats": set(),
    "animation": {"interp", "formats"},
    "api": _CORE,
    "cli": _CORE,
    "example_scenes": {"api"},
    "state": _CORE,
    "properties": _CORE | {"state"},
    "operators": _CORE | {"state", "properties", "example_scenes"},
    "ui": _CORE | {"state", "properties", "operators"},
    "presets": set(),
}
# The rooms of these parts, lowest first. A room may import only those on the floors below its own.
FLOORS = {
    "animation": (
        ("errors", "caches"),
        ("options", "report"),
        ("blender",),
        ("storage",),
        ("bindings",),
        ("reading",),
        ("sampling",),
        ("output",),
        ("sync",),
        ("keys",),
        ("path",),
        ("fitting", "importing", "exporting"),
    ),
}
FREE_OF_BLENDER = {"__init__", "interp", "formats"}
BLENDER_MODULES = {
    "addon_utils",
    "bl_operators",
    "bl_ui",
    "blf",
    "bmesh",
    "bpy",
    "bpy_extras",
    "gpu",
    "gpu_extras",
    "idprop",
    "mathutils",
    "rna_prop_ui",
}


def _imports(path: Path, source: str) -> Iterator[tuple[int, bool, list[str]]]:
    """Each import's line, whether it is relative, and the names that lead to what it reaches."""
    for node in ast.walk(ast.parse(source, str(path))):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield node.lineno, False, alias.name.split(".")
        elif isinstance(node, ast.ImportFrom):
            module = node.module.split(".") if node.module else []
            depth = len(path.parts) - node.level
            for alias in node.names:
                if not node.level:
                    yield node.lineno, False, module
                elif depth < 0:
                    yield node.lineno, True, ["what is outside the package"]
                else:
                    yield node.lineno, True, [*path.parts[:depth], *module, alias.name]


def _room_fault(path: Path, target: list[str]) -> str | None:
    """What is wrong with an import from one room of a part into another."""
    floors = FLOORS.get(path.parts[0])
    if floors is None or len(target) < 2:
        return None
    floor_of = {room: number for number, rooms in enumerate(floors) for room in rooms}
    room, other = path.parts[1].removesuffix(".py"), target[1]
    for name in (room, other):
        if name not in floor_of:
            return f"{name} has no place in FLOORS"
    allowed = room == other or floor_of[other] < floor_of[room]
    return None if allowed else f"{room} may not import {other}"


def faults(path: Path, source: str) -> list[str]:
    """What is wrong with the imports of one file, whose path is relative to the root."""
    part = path.parts[0].removesuffix(".py")
    if part not in MAY_IMPORT:
        return [f"{path}:1: {part} has no place in MAY_IMPORT"]
    found = []
    for line, relative, target in _imports(path, source):
        name = target[0]
        if relative:
            if name != part and name not in MAY_IMPORT[part]:
                found.append(f"{path}:{line}: {part} may not import {name}")
            elif name == part and (fault := _room_fault(path, target)):
                found.append(f"{path}:{line}: {fault}")
        elif name == "tcb_splines" or name in MAY_IMPORT:
            found.append(f"{path}:{line}: import {name} relatively; Blender renames the package")
        elif name in BLENDER_MODULES:
            if part in FREE_OF_BLENDER:
                found.append(f"{path}:{line}: {part} must work without Blender, so without {name}")
        elif name != "numpy" and name not in sys.stdlib_module_names:
            found.append(f"{path}:{line}: Blender does not ship {name}")
    return list(dict.fromkeys(found))


def main() -> int:
    sources = [path for path in shipped_files() if path.suffix == ".py"]
    found = [fault for path in sources for fault in faults(path, (ROOT / path).read_text("utf-8"))]
    shipped = {path.parts[0] for path in sources}
    for path in (*ROOT.glob("*.py"), *ROOT.glob("*/__init__.py")):
        if path.relative_to(ROOT).parts[0] not in shipped:
            found.append(f"{path.relative_to(ROOT)}:1: not shipped; list it in pyproject.toml")
    print("\n".join(found) or f"Imports are in order in {len(sources)} files")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
