"""All that a file holds about its animation, as plain values that can be compared."""

import bpy

from tcb_splines.animation.blender import compat


def _plain(value):
    if isinstance(value, bpy.types.ID):
        return value.name
    if hasattr(value, "keys") and hasattr(value, "to_dict"):
        return {name: _plain(value[name]) for name in value.keys()}  # noqa: SIM118
    if hasattr(value, "__len__") and not isinstance(value, str):
        return [_plain(each) for each in value]
    return value


def fields(struct, skip=()):
    """Every simple property that Blender lets a user set on the struct."""
    return {
        prop.identifier: _plain(getattr(struct, prop.identifier))
        for prop in struct.bl_rna.properties
        if not prop.is_readonly
        and prop.type not in ("POINTER", "COLLECTION")
        and prop.identifier not in skip
    }


def curve_snapshot(fcurve):
    return {
        # Blender picks an automatic colour as it draws.
        **fields(fcurve, skip=("select", "is_valid", "color")),
        "group": fcurve.group and fields(fcurve.group, skip=("select",)),
        "keys": [fields(point, skip=("co_ui",)) for point in fcurve.keyframe_points],
        "samples": [tuple(point.co) for point in fcurve.sampled_points],
        "modifiers": [
            [each.type, fields(each), [fields(p) for p in getattr(each, "control_points", ())]]
            for each in fcurve.modifiers
        ],
    }


def action_snapshot(action):
    return {
        "curves": [
            {(each.data_path, each.array_index): curve_snapshot(each) for each in channels.fcurves}
            for channels in compat.slots_in(action)
        ],
        "markers": [(marker.name, marker.frame) for marker in action.pose_markers],
        "range": (action.use_frame_range, action.frame_start, action.frame_end, action.use_cyclic),
        "properties": {name: _plain(value) for name, value in action.items()},
        "fake_user": action.use_fake_user,
    }


def file_snapshot():
    playing = {}
    for owner in (*bpy.data.objects, *bpy.data.cameras, *bpy.data.materials):
        channels = compat.assigned_slot(owner)
        playing[repr(owner)] = channels and (channels.action.name, channels.handle)
    actions = {each.name: (each.users, action_snapshot(each)) for each in bpy.data.actions}
    return playing, actions
