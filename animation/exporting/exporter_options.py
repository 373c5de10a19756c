"""The options of Blender's own exporters: those that clips need, and the user's."""

import ast
import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import bpy

from ..errors import TCBError
from .settings import ExportSettings

_OPERATORS = {".glb": "gltf", ".fbx": "fbx"}
_ADD_ONS = {".glb": "io_scene_gltf2", ".fbx": "io_scene_fbx"}
# The option that does the same in each format.
MODIFIERS = {".glb": "export_apply", ".fbx": "use_mesh_modifiers"}
DEFORM_ONLY = {".glb": "export_def_bones", ".fbx": "use_armature_deform_only"}
CUSTOM_PROPERTIES = {".glb": "export_extras", ".fbx": "use_custom_props"}
# The options that choose the file, the objects or the animation, which Export Clips does itself.
_OURS = re.compile(
    r"filepath|check_existing|filter_glob|ui_tab|will_save_settings|export_format|export_skins"
    r"|use_(selection|visible|renderable|active_|batch)|batch_mode|(at_)?collection|.*gltfpack"
    r"|.*anim(?!_step)|.*nla_|.*sampling|.*reset_|export_(frame_range|action_filter)"
    r"|export_(negative|current)_frame|export_rest_position|export_optimize"
)
# Of those, the values that say what happens anyway.
_AS_IT_IS = {
    "export_format": "GLB",
    "bake_anim_simplify_factor": 0,
    "use_selection": False,
    "use_visible": False,
    "use_renderable": False,
    "export_frame_range": False,
    "bake_anim_use_all_actions": False,
    "export_animations": True,
    "export_morph_animation": True,
    "export_force_sampling": True,
    "export_anim_slide_to_zero": True,
    "export_skins": True,
    "export_rest_position_armature": True,
    "bake_anim": True,
    "bake_anim_use_all_bones": True,
    "bake_anim_force_startend_keying": True,
}


def operator_for(suffix: str) -> Any:
    if _OPERATORS[suffix] not in dir(bpy.ops.export_scene):
        raise TCBError(f"Blender's exporter is switched off; enable the add-on {_ADD_ONS[suffix]}")
    return getattr(bpy.ops.export_scene, _OPERATORS[suffix])


def _checked(suffix: str, given: Mapping[str, Any]) -> dict[str, Any]:
    known, options = operator_for(suffix).get_rna_type().properties, {}
    for name, value in given.items():
        if not isinstance(name, str) or name not in known or name == "rna_type":
            near = get_close_matches(str(name), known.keys(), 1)
            hint = f"; did you mean {near[0]}?" if near else ""
            raise TCBError(f"Blender's {suffix} exporter has no option {name!r}{hint}")
        if _OURS.match(name):
            if name not in _AS_IT_IS or _AS_IT_IS[name] != value:
                raise TCBError(
                    f"The exporter's option {name}={value!r} would break the clips, since Export "
                    "Clips chooses the file, the objects and the animation itself; leave it out"
                )
        elif known[name].is_enum_flag and isinstance(value, str | list | tuple):
            options[name] = set(value.split(",") if isinstance(value, str) else map(str, value))
        else:
            options[name] = value
    return options


def options_for(suffix: str, settings: ExportSettings) -> dict[str, Any]:
    """All but the file and the collection. The user's overrule the settings."""
    given = _checked(suffix, settings.exporter)
    options = {MODIFIERS[suffix]: True, DEFORM_ONLY[suffix]: settings.deform_only}
    if suffix == ".glb":
        ours = {"export_cameras": True, "export_lights": True, "export_yup": settings.up == "Y"}
        needed = {
            "export_format": "GLB",
            "use_active_scene": True,
            "export_current_frame": True,
            "export_animations": False,
        }
        return options | ours | given | needed
    forward, up = settings.axes
    own = {"add_leaf_bones": False, "axis_forward": forward, "axis_up": up}
    # The exporter embeds only what it would copy.
    embedding = {"path_mode": "COPY"} if given.get("embed_textures") else {}
    one_take = {
        "bake_anim_use_all_actions": False,
        "bake_anim_use_nla_strips": False,
        "bake_anim_simplify_factor": 0.0,
    }
    return options | own | {"global_scale": settings.scale} | given | embedding | one_take


def presets_of(suffix: str) -> dict[str, Path]:
    """Those that were saved in the exporter's own dialog, by the names that it shows."""
    folders = bpy.utils.preset_paths(f"operator/export_scene.{_OPERATORS[suffix]}")
    paths = sorted(path for folder in folders for path in Path(folder).glob("*.py"))
    return {bpy.path.display_name(path.name, title_case=False): path for path in paths}


def read_preset(suffix: str, name: str) -> dict[str, Any]:
    """Its options, but for those that are ours or that this version lacks. It is read, not run."""
    path = presets_of(suffix).get(name)
    if path is None:
        raise TCBError(f'Blender\'s {suffix} exporter has no preset "{name}"')
    known, options = operator_for(suffix).get_rna_type().properties, {}
    try:
        for line in ast.parse(path.read_bytes()).body:
            if isinstance(line, ast.Assign) and isinstance(line.targets[0], ast.Attribute):
                option = line.targets[0].attr
                if option in known and not _OURS.match(option):
                    options[option] = ast.literal_eval(line.value)
    except (OSError, SyntaxError, ValueError) as error:
        raise TCBError(f"The preset {path} cannot be read: {error}") from error
    return options
