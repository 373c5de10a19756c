"""The first stage of a bake: all that is read from one owner's source."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

from bpy.types import FCurve

from ...interp.pace import Pace
from ..bindings import Binding
from ..blender import compat
from ..blender.curves import address_of
from ..blender.data_paths import Address, split_bone
from ..blender.slot_keys import SlotKeys
from ..options import Options
from ..report import Report
from .splines import pace_of, rest_of
from .tracks import Track, category_of, read_tracks, source_curves


@dataclass(frozen=True)
class Reading:
    binding: Binding
    options: Options
    # The tracks that were asked for, or None for all.
    paths: Collection[str] | None
    keys: SlotKeys
    fcurves: dict[Address, FCurve]
    tracks: list[Track]
    # The rest values that the owner's present baked action overwrites.
    overwritten: dict[Address, float]
    report: Report
    # The pace of the owner's leader, and the options that say which tracks follow it.
    pace: Pace | None
    pace_options: Options

    @property
    def is_retimed(self) -> bool:
        return self.pace is not None and self.pace_options.retimes


def selected_tracks(binding: Binding) -> Callable[[str], bool]:
    """Tells the tracks of selected bones, and those of no bone, from the others."""
    pose = getattr(binding.owner, "pose", None)
    bones = {bone.name for bone in pose.bones if compat.is_selected(bone)} if pose else set()
    bones.add(None)
    return lambda path: split_bone(path)[0] in bones


def read_source(
    binding: Binding,
    options: Options,
    paths: Collection[str] | None = None,
    is_chosen: Callable[[str], bool] | None = None,
    rest: dict[Address, float] | None = None,
    keys: SlotKeys | None = None,
) -> Reading:
    """`is_chosen` stands in for the selection of bones, and `rest` for a bake's rest values."""
    if is_chosen is None and options.only_selected_bones:
        is_chosen = selected_tracks(binding)
    report = Report()
    rest = rest_of(binding) if rest is None else rest
    keys = keys or SlotKeys.of(binding.source, paths)
    fcurves = source_curves(binding, keys, report, paths)
    tracks = read_tracks(binding, keys, fcurves, options, report, rest, is_chosen)
    keyed = {path for path, _ in fcurves}
    for driver in binding.owner.animation_data.drivers[:]:
        # A rig has hundreds, but only those that fight its keys or move the object itself matter.
        path = driver.data_path
        if path in keyed and address_of(driver) in fcurves and not driver.mute:
            report.left_out.append(binding.note(path, "its driver overrules its keys"))
        elif "." not in path and category_of(path) != "other" and (paths is None or path in paths):
            report.left_out.append(binding.note(path, "its driver stays as it is"))
    pace = pace_of(binding, options)
    return Reading(binding, options, paths, keys, fcurves, tracks, rest, report, pace, options)


def in_step(readings: Iterable[Reading]) -> list[Reading]:
    """The readings, with the data that an object has to itself at that object's even pace."""
    readings = list(readings)
    retimed = {reading.binding.owner: reading for reading in readings if reading.is_retimed}
    leaders = (retimed.get(reading.binding.leader) for reading in readings)
    return [
        each if leader is None else replace(each, pace=leader.pace, pace_options=leader.options)
        for each, leader in zip(readings, leaders, strict=True)
    ]
