"""Checksums of tracks, so that work on a large action is repeated only for those that changed."""

import zlib
from collections.abc import Collection

from bpy.types import FCurve

from ..bindings import Binding
from ..blender.curves import key_array
from .meanings import ignoring_mode
from .repeats import repeated_ranges
from .tracks import category_of, resolve

_FIELDS = (
    "co",
    "handle_left",
    "handle_right",
    "interpolation",
    "easing",
    "handle_left_type",
    "handle_right_type",
    # These carry the tag, which is made from the key's settings.
    "period",
    "amplitude",
    "back",
)


def curve_print(fcurve: FCurve, checksum: int = 0) -> int:
    points, group = fcurve.keyframe_points, fcurve.group
    for name in _FIELDS:
        checksum = zlib.crc32(key_array(points, name).data, checksum)
    cycles = [
        (each.mute, each.mode_before, each.mode_after, each.cycles_before, each.cycles_after)
        for each in fcurve.modifiers[:1]
        if each.type == "CYCLES"
    ]
    flags = fcurve.mute, fcurve.lock, group and (group.mute, group.lock), fcurve.extrapolation
    return zlib.crc32(repr((fcurve.array_index, flags, cycles)).encode(), checksum)


def track_prints(binding: Binding, paths: Collection[str] | None = None) -> dict[str, int]:
    """For each of the source's tracks, a checksum of all that shapes it but the options."""
    tracks: dict[str, list[FCurve]] = {}
    for fcurve in binding.source.fcurves:
        if paths is None or fcurve.data_path in paths:
            tracks.setdefault(fcurve.data_path, []).append(fcurve)
    driven = {each.data_path for each in binding.owner.animation_data.drivers if not each.mute}
    prints, ranges = {}, repeated_ranges(binding)
    for path, fcurves in tracks.items():
        prop, unkeyed = resolve(binding.owner, path), []
        if prop is not None and category_of(path) == "rotation":
            keyed = {fcurve.array_index for fcurve in fcurves}
            unkeyed = [value for index, value in enumerate(prop.values) if index not in keyed]
        ignored = prop and prop.kind and ignoring_mode(binding.owner, path, prop.kind)
        about = prop and prop.order, unkeyed, path in driven, ranges, ignored
        checksum = zlib.crc32(repr(about).encode())
        for fcurve in fcurves:
            checksum = curve_print(fcurve, checksum)
        prints[path] = checksum
    return prints
