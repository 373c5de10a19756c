"""Accepts what Convert Rotation Mode has made of a bake, since it converted the source as well."""

from dataclasses import replace

import numpy as np

from ....interp.rotations import axis_angle, euler, quaternion
from ...bindings import Binding, converted_paths
from ...blender.curves import CurveData, address_of, key_array, read_baked
from ...blender.undo import Undo
from ...errors import TCBError
from ...options import Options
from ...reading.splines import motions_of
from ...reading.tracks import Array, Track
from ...storage import manifests, record_sync, stored
from .moved_curves import layout_of

# Radians. Blender converts in single precision, and compact keys lie on the spline.
_SLACK = 2e-3


def _quaternions(values: Array, track: Track) -> Array:
    if track.kind == "euler":
        return euler.to_quaternions(values, track.order)
    return axis_angle.to_quaternions(values) if track.kind == "axis_angle" else values


def _is_on_spline(binding: Binding, options: Options, path: str, curves: list[CurveData]) -> bool:
    """Whether a converted rotation has no key that an edit by hand has taken off the spline."""
    frames = curves[0].keys["co"][:, 0].astype(np.float64)
    if any(not np.array_equal(curve.keys["co"][:, 0], frames) for curve in curves):
        return False
    try:
        motions = motions_of(binding, options, [path])
    except TCBError:
        return False
    if not motions or len(curves) != len(motions[0].track.rest):
        return False
    played = np.array([curve.keys["co"][:, 1] for curve in curves], np.float64).T
    wanted, track = played.copy(), motions[0].track
    for motion in motions:
        wanted[:, list(motion.indices)] = motion(frames)
    apart = quaternion.angle_between(*(_quaternions(each, track) for each in (played, wanted)))
    return bool(apart.max() < _SLACK)


def accept_conversions(binding: Binding, undo: Undo) -> None:
    bake, source = binding.assigned, binding.source
    manifest = manifests.manifest_of(bake)
    converted = {} if manifest is None else converted_paths(bake, manifest)
    if manifest is None or not converted:
        return
    if stored.is_local(source.action):
        record_sync.follow_conversion(source, source.fcurves)
    digests, splined = dict(manifest.digests), set(manifest.splined)
    for old, new in converted.items():
        fcurves = list(filter(None, (bake.find(new, index) for index in range(4))))
        if not _is_on_spline(binding, manifest.options, new, read_baked(fcurves)):
            continue
        for fcurve in fcurves:
            # This is how a baked key is told from the animator's.
            points = fcurve.keyframe_points
            undo.callback(points.foreach_set, "back", key_array(points, "back"))
            points.foreach_set("back", np.zeros(len(points), np.float32))
        digests = {at: digest for at, digest in digests.items() if at[0] != old}
        digests |= {data.address: data.digest for data in read_baked(fcurves)}
        splined = {at for at in splined if at[0] != old} | set(map(address_of, fcurves))
    if digests != manifest.digests:
        manifests.restore_manifest_on_failure(bake, undo)
        present = [address for address in map(address_of, bake.fcurves) if address in digests]
        accepted = replace(
            manifest,
            digests={address: digests[address] for address in present} | digests,
            splined=frozenset(splined),
            rest={at: value for at, value in manifest.rest.items() if at in digests},
            source_layout=layout_of(map(address_of, source.fcurves)),
        )
        manifests.write_manifest(bake, source, accepted)
