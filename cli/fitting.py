"""The command line's `--fit`: its flags, and what they ask for. This needs no Blender."""

import argparse
from typing import Any

from ..animation.errors import TCBError
from ..animation.fitting.request import SHARED, TOLERANCE, request_from

_OWN = ("poses", "frames", "corners")


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "fitting",
        f"With --fit, --tolerance (default: {TOLERANCE:g}), --angle-tolerance (default: 1deg), "
        "--frame-range and --only-selected-bones are those of the fit.",
    )
    group.add_argument(
        "--fit", action="store_true", help="do not bake, but turn dense keys into few TCB keys"
    )
    unset = argparse.SUPPRESS
    add = group.add_mutually_exclusive_group().add_argument
    add("--poses", type=int, metavar="N", default=unset, help="choose N frames for all tracks")
    add(
        "--frames",
        type=_frames,
        metavar="LIST",
        default=unset,
        help='key all tracks on these frames, such as 1,12,30, or on the scene\'s "markers"',
    )
    group.add_argument(
        "--no-corners",
        dest="corners",
        action="store_false",
        default=unset,
        help="keep continuity at 0",
    )


def _frames(text: str) -> list[int] | str:
    try:
        return text if text == "markers" else [int(frame) for frame in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither whole frames like 1,12,30 nor markers"
        ) from None


def with_fitting(request: argparse.Namespace, options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of the fit, given the bake options. Without `--fit`, those options."""
    own = {name: getattr(request, name) for name in _OWN if name in request}
    if not request.fit:
        if own:
            raise TCBError("--poses, --frames and --no-corners need --fit")
        return options
    for name in options:
        if name not in SHARED:
            raise TCBError(f"--{name.replace('_', '-')} is for a bake, and does not go with --fit")
    request_from(**options, **own)
    return options | own
