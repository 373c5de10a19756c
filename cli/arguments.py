"""The command line's arguments, and the file that each input goes to. This needs no Blender."""

import argparse
import glob
import math
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..animation.errors import TCBError
from ..animation.options import OPTIONS, Option, checked
from . import exporting, fitting
from .kinds import is_capture, is_gltf

_FORMATS = ("blend", "glb", "fbx")
_EPILOG = """\
examples:
  %(prog)s shot.blend -o baked.blend
  %(prog)s shots/*.blend -o baked/ --object "Hero*" --output compact
  %(prog)s hero.blend -o hero.glb --clips all --deform-only
  %(prog)s takes/*.fbx --fit --distance 0.01 --clips all -o clean/ --format glb
  %(prog)s city.3ds -o city.glb --scale 0.01

exit status:
  0 every file was written, 1 a file failed, 2 a wrong command line, 130 interrupted,
  143 terminated
"""


def parse(
    arguments: Sequence[str] | None, program: str
) -> tuple[argparse.Namespace, dict[str, Any], list[Path]]:
    """The request, its bake options, and the file to write for each input. A fault exits."""
    parser = _parser(program)
    request = parser.parse_args(arguments)
    request.is_tree = any(map(_is_recursive, request.inputs))
    request.inputs = [path for name in request.inputs for path in _expanded(name, request.out)]
    if request.out is None and not request.in_place:
        # A pattern that is run again also matches the results of the first run.
        results_beside = {_beside(path, request) for path in request.inputs}
        request.inputs = [path for path in request.inputs if path not in results_beside]
    try:
        options = fitting.with_fitting(request, _options(request))
        targets = _targets(request)
        exporting.check(request, targets)
        _check_report(request, targets)
        if request.scale != 1 and any(map(is_gltf, request.inputs)):
            raise TCBError("--scale is not for glTF, which is in metres; use --export-scale")
    except TCBError as error:
        parser.error(str(error))
    return request, options, targets


def _parser(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        program,
        usage="%(prog)s FILE [FILE ...] [-o PATH] [options]",
        description="Bake TCB splines, or fit them to dense keys. Scripts in files are not run.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    manifest = (Path(__file__).parents[1] / "blender_manifest.toml").read_text(encoding="utf-8")
    add = parser.add_argument
    add(
        "inputs",
        metavar="FILE",
        nargs="+",
        help="a .blend, .bvh, .fbx, .glb, .gltf, .3ds or .prj file, or a pattern with * or **",
    )
    add("--version", action="version", version=f"TCB Splines {tomllib.loads(manifest)['version']}")
    add(
        "--object",
        metavar="NAME",
        action="append",
        default=[],
        help="bake this object, or those that match a pattern with * ? or [ ]; "
        "may be repeated (default: every animated object)",
    )
    add("--json", action="store_true", help="print the report as JSON on standard output")
    add("--report", type=Path, metavar="FILE", help="write the report as JSON to this file")
    add("--strict", action="store_true", help="fail a file that has a warning, and do not write it")
    loudness = parser.add_mutually_exclusive_group().add_argument
    loudness("-q", "--quiet", action="store_true", help="print nothing but errors")
    loudness("-v", "--verbose", action="store_true", help="print Blender's own messages too")

    writing = parser.add_argument_group(
        "where to write (default: NAME.baked.blend beside each file)"
    )
    place = writing.add_mutually_exclusive_group().add_argument
    place("-o", "--out", metavar="PATH", help="a .blend, .glb or .fbx file, or a folder")
    place("--in-place", action="store_true", help="replace each .blend file with its baked self")
    add = writing.add_argument
    add("--format", choices=_FORMATS, help="the format, where no file name gives it")
    add("--overwrite", action="store_true", help="replace files that exist")

    baking = parser.add_argument_group(
        "bake options",
        "Each overrules the value stored on an action, which overrules the default.",
    )
    for option in OPTIONS:
        flag = "--" + option.name.replace("_", "-")
        baking.add_argument(flag, default=argparse.SUPPRESS, **_flag_keywords(option))

    fitting.add_flags(parser)
    exporting.add_flags(parser)

    add = parser.add_argument_group("imported files").add_argument
    add(
        "--scale",
        type=exporting.above_zero,
        metavar="NUMBER",
        default=1.0,
        help="multiply every length in a .bvh, .fbx or 3D Studio file by this (default: 1)",
    )
    add(
        "--absolute-rotations",
        action="store_true",
        help="read each 3D Studio rotation key as a pose, not as a turn from the key before",
    )
    return parser


def _flag_keywords(option: Option) -> dict[str, Any]:
    text = option.description[0].lower() + option.description[1:].replace("%", "%%")
    if option.kind == "choice":
        # The values are checked with the rest, so that the message is the API's.
        values = ",".join(choice.value for choice in option.choices)
        return {"metavar": f"{{{values}}}", "help": f"{text} (default: {option.default})"}
    if option.kind == "flag":
        state = "on" if option.default else "off"
        return {"action": argparse.BooleanOptionalAction, "help": f"{text} (default: {state})"}
    if option.kind == "range":
        return {"type": float, "nargs": 2, "metavar": ("FIRST", "LAST"), "help": text}
    if option.kind == "angle":
        text += f", in radians or with deg (default: {math.degrees(option.default):g}deg)"
        return {"type": _angle, "metavar": "ANGLE", "help": text}
    return {"type": float, "metavar": "NUMBER", "help": f"{text} (default: {option.default:g})"}


def _angle(text: str) -> float:
    try:
        return math.radians(float(text[:-3])) if text.endswith("deg") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not an angle like 0.001 or 0.05deg"
        ) from None


def _is_recursive(name: str) -> bool:
    return "**" in Path(name).parts and not os.path.lexists(name)


def _expanded(name: str, out: str | None) -> list[Path]:
    """The files that an argument names. Windows leaves patterns for the program to expand."""
    found = [] if os.path.lexists(name) else glob.glob(name, recursive=True)  # noqa: PTH207
    paths = list(map(Path, sorted(set(found))))
    if _is_recursive(name):
        paths = list(filter(Path.is_file, paths))
        # A pattern that is run again reaches the results of the first run too.
        results = Path(out or name).resolve()
        paths = [path for path in paths if not path.resolve().is_relative_to(results)] or paths
    return paths or [Path(name)]


def _options(request: argparse.Namespace) -> dict[str, Any]:
    """The bake options that were given. The others are left to what each action has stored."""
    given = {
        option.name: getattr(request, option.name) for option in OPTIONS if option.name in request
    }
    if Path(given.get("output", "")).suffix:
        raise TCBError("--output chooses dense or compact keys; use -o for the file to write")
    return checked(given) | ({"clips": "all"} if request.clips == "all" else {})


def _check_report(request: argparse.Namespace, targets: list[Path]) -> None:
    used = map(os.path.realpath, (*request.inputs, *targets))
    if request.report is not None and os.path.realpath(request.report) in used:
        raise TCBError(f"--report would replace {request.report}, which is an input or a result")


def _beside(path: Path, request: argparse.Namespace) -> Path:
    done = "fit" if request.fit else "baked"
    return path.parent / f"{path.stem}.{done}.{request.format or 'blend'}"


def _targets(request: argparse.Namespace) -> list[Path]:
    """The file to write for each input."""
    inputs: list[Path] = request.inputs
    suffix = f".{request.format or 'blend'}"
    out = Path(request.out or "")
    if request.in_place:
        if {suffix, *(path.suffix.lower() for path in inputs)} != {".blend"}:
            raise TCBError("--in-place reads and writes only .blend files; use -o")
        targets = inputs
    elif request.out is None:
        targets = [_beside(path, request) for path in inputs]
    elif request.out.endswith(("/", os.sep)) or os.path.isdir(out) or not out.suffix:  # noqa: PTH112
        targets = [out / f"{path.stem}{suffix}" for path in inputs]
        if request.is_tree and len(set(targets)) < len(targets):
            # Files of one name stay apart in their folders.
            folders = [path.resolve().parent for path in inputs]
            top = os.path.commonpath(folders)
            pairs = zip(folders, targets, strict=True)
            targets = [out / folder.relative_to(top) / target.name for folder, target in pairs]
    elif out.suffix.lower()[1:] not in _FORMATS:
        raise TCBError(f"cannot write {out.suffix} files: give a .blend, .glb, .fbx or a folder/")
    elif len(inputs) > 1:
        raise TCBError(f"{len(inputs)} files cannot all go to {out}: give -o a folder")
    elif request.format and out.suffix.lower() != suffix:
        raise TCBError(f"--format {request.format} does not agree with {out}")
    else:
        targets = [out]

    # Not even --overwrite may let one file of a batch destroy another, or its result.
    claimed = {os.path.realpath(path): number for number, path in enumerate(inputs)}
    for number, target in enumerate(targets):
        other = claimed.setdefault(os.path.realpath(target), number)
        if other != number:
            raise TCBError(f"{inputs[number]} and {inputs[other]} would both use {target}")
        is_itself = os.path.realpath(inputs[number]) == os.path.realpath(target)
        if is_itself and is_capture(inputs[number]) and not request.file_per_clip:
            raise TCBError(f"the result would replace {target} itself; give -o another place")
    return targets
