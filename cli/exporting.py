"""The command line's flags for a .glb or .fbx file. This needs no Blender."""

import argparse
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..animation.errors import TCBError
from ..animation.exporting.settings import AXES, SPLINES, ExportSettings
from .kinds import is_capture

_WORDS = {"True": True, "False": False}


def above_zero(text: str) -> float:
    refusal = argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    try:
        number = float(text)
    except ValueError:
        raise refusal from None
    if not 0 < number < math.inf:
        raise refusal
    return number


def _exporter_options(text: str) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(options := json.loads(text), dict):
            return options
    name, equals, value = text.partition("=")
    if not (name.isidentifier() and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not like export_extras=true")
    with suppress(ValueError):
        return {name: json.loads(value)}
    return {name: _WORDS.get(value, value)}


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("clips").add_argument
    add(
        "--clips",
        choices=("active", "all"),
        default="active",
        help="with all, bake or fit the action of every NLA strip too, and give a .glb or "
        ".fbx file one clip for each action (default: active)",
    )
    add(
        "--clip",
        metavar="NAME",
        action="append",
        help="export this clip, or those that match a pattern; may be repeated (default: all)",
    )
    add("--file-per-clip", action="store_true", help="write NAME@CLIP.glb or .fbx for each clip")
    add("--one-clip", action="store_true", help="export the scene as it plays, as one clip")
    add(
        "--splines",
        choices=SPLINES,
        help="with used, a clip that has no TCB data goes out as it plays (default: all)",
    )

    add = parser.add_argument_group(".glb and .fbx files").add_argument
    add("--deform-only", action="store_true", help="export only the bones that deform")
    add("--keep-stretch", action="store_true", help="export stretch even where it moves joints")
    add("--no-meshes", action="store_true", help="export the animation without meshes")
    add("--sample-rate", type=above_zero, metavar="NUMBER", help="samples in a second")
    add("--export-scale", type=above_zero, metavar="NUMBER", help="scale what is exported")
    for name, default in (("forward", "--forward=-Z"), ("up", "--up=Y")):
        text = f"the exported file's {name} axis (default: {default})"
        add(f"--{name}", choices=AXES, metavar="AXIS", help=text)
    add(
        "--exporter",
        type=_exporter_options,
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="an option of Blender's own exporter, such as embed_textures=true; may be repeated",
    )


def _given(request: argparse.Namespace) -> dict[str, Any]:
    names = "file_per_clip", "one_clip", "splines", "deform_only", "keep_stretch", "sample_rate"
    given = {name: getattr(request, name) for name in (*names, "forward", "up")}
    given["scale"] = request.export_scale
    given["exporter"] = {name: value for own in request.exporter for name, value in own.items()}
    meshes = {"meshes": False} if request.no_meshes else {}
    return {name: value for name, value in given.items() if value} | meshes


def exports_clips(request: argparse.Namespace, target: Path) -> bool:
    """Such a file is not baked first: the export bakes what it needs."""
    return bool((request.clips == "all" or request.one_clip) and target.suffix.lower() != ".blend")


def settings_of(request: argparse.Namespace, source: Path, target: Path) -> ExportSettings:
    # A capture has no scene whose time would count, so it starts at 0.
    scene = {"one_clip": True, "scene_time": not is_capture(source)}
    given: dict[str, Any] = _given(request) | ({} if exports_clips(request, target) else scene)
    return ExportSettings(**given)


def check(request: argparse.Namespace, targets: list[Path]) -> None:
    if request.one_clip and (request.clips == "all" or request.clip or request.file_per_clip):
        raise TCBError("--one-clip does not go with --clips all, --clip or --file-per-clip")
    for target in targets:
        is_blend = target.suffix.lower() == ".blend"
        if (request.clip or request.file_per_clip or request.splines) and not exports_clips(
            request, target
        ):
            raise TCBError(
                "the flags for exporting clips need --clips all, and a .glb or .fbx file"
            )
        if is_blend and _given(request):
            raise TCBError("the flags for exporting need a .glb or .fbx file")
