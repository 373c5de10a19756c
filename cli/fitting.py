"""The command line's `--fit`: its flags, and what they ask for. This needs no Blender."""

import argparse
from typing import Any

from ..animation.errors import TCBError
from ..animation.fitting.request import SHARED, TOLERANCE, request_from
from .exporting import above_zero

# The arguments that only a fit has, and their flags.
_OWN = {
    "distance": "--distance",
    "plant": "--no-plant",
    "take_name": "--take-name",
    "poses": "--poses",
    "frames": "--frames",
    "corners": "--no-corners",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "fitting",
        f"With --fit, --tolerance (default: {TOLERANCE:g}), --angle-tolerance (default: 1deg, "
        "or 3deg beside --distance), --frame-range, --only-selected-bones and --clips are those "
        "of the fit.",
    )
    group.add_argument(
        "--fit", action="store_true", help="do not bake, but turn dense keys into few TCB keys"
    )
    unset = argparse.SUPPRESS
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--distance",
        type=above_zero,
        metavar="NUMBER",
        default=unset,
        help="move no joint further than this in the world, such as 0.01 for a centimetre",
    )
    add(
        "--poses",
        type=_poses,
        metavar="N",
        default=unset,
        help='choose N frames for all tracks, or with "auto" enough',
    )
    add(
        "--frames",
        type=_frames,
        metavar="LIST",
        default=unset,
        help='key all tracks on these frames, such as 1,12,30, or on the scene\'s "markers"',
    )
    for name, text in (
        ("plant", "do not hold a joint that rests more tightly than --distance"),
        ("corners", "keep continuity at 0"),
    ):
        group.add_argument(_OWN[name], dest=name, action="store_false", default=unset, help=text)
    group.add_argument(
        "--take-name",
        action="store_true",
        default=unset,
        help="give the fit its clip's name, as with --clips all or an imported file",
    )


def _poses(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto") from None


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
            raise TCBError(
                f"the flags for fitting need --fit: {', '.join(map(_OWN.__getitem__, own))}"
            )
        return options
    for name in options:
        if name not in (*SHARED, "clips"):
            raise TCBError(f"--{name.replace('_', '-')} is for a bake, and does not go with --fit")
    if "plant" in own and "distance" not in own:
        raise TCBError("--no-plant needs --distance")
    request_from(**options, **own)
    return options | own
