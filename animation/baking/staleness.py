"""Tells whether a bake is out of date: whether its source has changed since it was written.

The checksums name no data path, so a renamed bone leaves a bake up to date.
"""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from bpy.types import FCurve

from ..bindings import Binding
from ..blender.curves import key_array
from ..blender.modifiers import read_modifier
from ..blender.paths import Address
from ..options import Options
from ..reading.checksums import curve_print
from ..reading.repeats import repeated_ranges
from ..storage.manifests import Manifest
from ..storage.stored_options import stored_values
from . import action_settings
from .moved_curves import as_moved

_OPTION_NAMES = frozenset(vars(Options()))
# The last two carry 24 bits of the tag that is made from a key's settings.
_FIELDS = ("co", "interpolation", "amplitude", "back")


def _of_clip(binding: Binding) -> int:
    source = binding.source
    options = sorted(
        (name, value)
        for name, value in stored_values(source.action, source.handle).items()
        if name in _OPTION_NAMES
    )
    about = options, action_settings.checksum(source.action), repeated_ranges(binding)
    return zlib.crc32(repr(about).encode())


def _of_track(fcurves: Iterable[FCurve], with_handles: bool) -> int:
    checksum = 0
    for fcurve in fcurves:
        if with_handles:
            checksum = curve_print(fcurve, checksum)
        else:
            points = fcurve.keyframe_points
            for name in _FIELDS:
                checksum = zlib.crc32(key_array(points, name).data, checksum)
        modifiers = list(map(read_modifier, fcurve.modifiers))
        checksum = zlib.crc32(f"{fcurve.mute}{fcurve.extrapolation}{modifiers}".encode(), checksum)
    return checksum


def made_from(
    binding: Binding,
    options: Options,
    splined: Collection[Address],
    paths: Collection[str] | None = None,
    before: tuple[int, ...] = (),
) -> tuple[int, ...]:
    """One checksum for the clip and one for each track. With `paths`, the rest stay as `before`."""
    tracks = defaultdict(list)
    for fcurve in binding.source.fcurves:
        tracks[fcurve.data_path].append(fcurve)
    kept: Mapping[str, int] = {}
    if paths is not None:
        if len(before) != len(tracks) + 1:
            return before
        kept = {
            path: old for path, old in zip(tracks, before[1:], strict=True) if path not in paths
        }
    checksums = [_of_clip(binding) if paths is None else before[0]]
    for path, fcurves in tracks.items():
        if path in kept:
            checksums.append(kept[path])
        else:
            is_copied = (path, fcurves[0].array_index) not in splined
            checksums.append(_of_track(fcurves, is_copied or options.keep_interpolation))
    return tuple(checksums)


def is_out_of_date(binding: Binding, manifest: Manifest) -> bool | None:
    """None for a bake of the first release, which cannot tell. This reads every source key."""
    if not manifest.made_from:
        return None
    splined = as_moved(binding.assigned, binding.source, manifest).splined
    return manifest.made_from != made_from(binding, manifest.options, splined)
