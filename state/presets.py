"""The presets of a key's settings: scripts in Blender's preset folders, read and not run."""

import ast
from dataclasses import dataclass, field
from pathlib import Path

import bpy

from . import settings

SUBDIR = "tcb_splines"
ROOT = Path(__file__).parents[1]
SHIPPED = ROOT / "presets" / SUBDIR


@dataclass(frozen=True)
class Preset:
    path: Path
    said: str
    values: dict[str, float] = field(default_factory=dict)
    bounces: bool = False

    @property
    def name(self) -> str:
        return str(bpy.path.display_name(self.path.name, title_case=False))

    @property
    def tooltip(self) -> str:
        """A shipped preset says what it does, and any preset which settings it gives."""
        given = (setting for setting in settings.ALL if self.values.get(setting.name))
        listed = ", ".join(f"{setting.label} {self.values[setting.name]:.2g}" for setting in given)
        return f"{self.said}.\n{listed}" if listed else self.said


def read_preset(path: Path) -> Preset:
    lowest = {setting.name: setting.lowest for setting in settings.ALL}
    try:
        text = path.read_text(encoding="utf-8-sig")
        script = ast.parse(text)
        values = {
            node.arg: max(lowest[node.arg], min(1.0, float(ast.literal_eval(node.value))))
            for node in ast.walk(script)
            if isinstance(node, ast.keyword) and node.arg in lowest
        }
    except (OSError, SyntaxError, TypeError, ValueError) as error:
        return Preset(path, f"This preset cannot be read: {error}")
    said = ast.get_docstring(script) or "Give the keys the settings that you saved"
    return Preset(path, said, values, "bounce_keys" in text)


def shipped_presets() -> list[Preset]:
    return list(map(read_preset, sorted(SHIPPED.glob("*.py"))))


def own_presets() -> list[Preset]:
    folders = (folder for folder in map(Path, bpy.utils.preset_paths(SUBDIR)) if folder != SHIPPED)
    return [read_preset(path) for folder in folders for path in sorted(folder.glob("*.py"))]
