"""Tells whether a bake is out of date: whether its source has changed since it was written.

The checksums name no data path, so a renamed bone leaves a bake up to date.
"""

import zlib
from collections.abc import Mapping

from bpy.types import FCurve

from ...bindings import Binding
from ...blender.data_paths import Address
from ...blender.finding import listing_of
from ...errors import TCBError
from ...options import Options
from ...reading.checksums import curve_print
from ...reading.repeats import repeated_ranges
from ...reading.source_keys import Curve, read_keys
from ...reading.tracks import source_curves
from ...report import Report
from ...sampling.samples import Samples
from ...storage.manifests import Manifest
from ...storage.stored_options import options_among, stored_values
from . import action_settings
from .moved_curves import as_moved


def _of_clip(binding: Binding) -> int:
    source = binding.source
    options = sorted(options_among(stored_values(source.action, source.handle)).items())
    about = options, action_settings.checksum(source.action), repeated_ranges(binding)
    return zlib.crc32(repr(about).encode())


def _of_tracks(
    options: Options,
    fcurves: Mapping[Address, FCurve],
    splined: Mapping[Address, Curve],
) -> dict[str, int]:
    """A checksum for each track among these curves of the source."""
    tracks: dict[str, int] = {}
    for address, fcurve in fcurves.items():
        curve = splined.get(address)
        own = 0 if curve is None else curve.checksum
        if curve is None or options.keep_interpolation:
            own = curve_print(fcurve, own)
        tracks[address[0]] = zlib.crc32(own.to_bytes(4), tracks.get(address[0], 0))
    return tracks


def made_from(samples: Samples, before: tuple[int, ...]) -> tuple[int, ...]:
    """One for the clip and one for each track. Those that were not read stay as `before`."""
    reading = samples.reading
    tracks_splined = [track for track in reading.tracks if samples.tracks[track.path].channels]
    splined = {(t.path, curve.index): curve for t in tracks_splined for curve in t.curves}
    tracks = _of_tracks(reading.options, reading.fcurves, splined)
    if reading.paths is None:
        return _of_clip(reading.binding), *tracks.values()
    paths = listing_of(reading.binding.source).tracks
    if len(before) != len(paths) + 1:
        return before
    return before[0], *map(tracks.get, paths, before[1:])


def is_out_of_date(binding: Binding, manifest: Manifest) -> bool | None:
    """None for a bake of the first release, which cannot tell. This reads every source key."""
    if not manifest.made_from:
        return None
    was_splined = as_moved(binding.assigned, binding.source, manifest).splined
    fcurves = source_curves(binding, Report())
    usable = {
        address: fcurve
        for address, fcurve in fcurves.items()
        if address in was_splined and fcurve.keyframe_points and not fcurve.mute
    }
    try:
        curves, _ = read_keys(binding, list(usable.values()), Report())
    except TCBError:
        # The bake was made from sound keys. Another would say what is wrong with these.
        return True
    tracks = _of_tracks(manifest.options, fcurves, dict(zip(usable, curves, strict=True)))
    return manifest.made_from != (_of_clip(binding), *tracks.values())
