"""Tells whether a bake is out of date: whether its source has changed since it was written.

The checksums name no data path, so a renamed bone leaves a bake up to date.
"""

import zlib
from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np
from bpy.types import FCurve

from ..bindings import Binding
from ..blender.curves import end_to_end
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


def _of_curves(fcurves: list[FCurve]) -> Iterator[int]:
    """All but the handles, which few splines heed."""
    arrays, bounds = end_to_end(fcurves, *_FIELDS)
    keys = np.column_stack(arrays)
    for fcurve, (start, stop) in zip(fcurves, pairwise(bounds), strict=True):
        modifiers = fcurve.modifiers
        about = f"{fcurve.mute}{fcurve.extrapolation}"
        if modifiers:
            about += repr(list(map(read_modifier, modifiers)))
        yield zlib.crc32(keys[start:stop].data, zlib.crc32(about.encode()))


def made_from(
    binding: Binding,
    options: Options,
    splined: Collection[Address],
    paths: Collection[str] | None = None,
    before: tuple[int, ...] = (),
) -> tuple[int, ...]:
    """One checksum for the clip and one for each track. With `paths`, the rest stay as `before`."""
    fcurves = [(fcurve.data_path, fcurve) for fcurve in binding.source.fcurves]
    tracks = dict.fromkeys((path for path, _ in fcurves), 0)
    if paths is not None:
        if len(before) != len(tracks) + 1:
            return before
        tracks = {p: 0 if p in paths else old for p, old in zip(tracks, before[1:], strict=True)}
        fcurves = [each for each in fcurves if each[0] in paths]
    for (path, fcurve), own in zip(fcurves, _of_curves([f for _, f in fcurves]), strict=True):
        if options.keep_interpolation or (path, fcurve.array_index) not in splined:
            own = curve_print(fcurve, own)
        tracks[path] = zlib.crc32(own.to_bytes(4), tracks[path])
    return _of_clip(binding) if paths is None else before[0], *tracks.values()


def is_out_of_date(binding: Binding, manifest: Manifest) -> bool | None:
    """None for a bake of the first release, which cannot tell. This reads every source key."""
    if not manifest.made_from:
        return None
    splined = as_moved(binding.assigned, binding.source, manifest).splined
    return manifest.made_from != made_from(binding, manifest.options, splined)
