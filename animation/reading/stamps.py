"""The stamp of a track: one number that covers all that bears on its spline.

Each output keeps the stamps that it was made from, and redoes the tracks that differ. No name is in
a stamp, so it outlives a renaming. It may change where the spline does not, but never the reverse.
"""

import zlib
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from bpy.types import ID, Object

from ..bindings import Binding
from ..blender import nla
from ..blender.compat import held_by, strips_in
from ..blender.data_paths import Address
from ..blender.slot_keys import SlotKeys
from ..blender.values import value_at
from ..caches import Cache, caches
from ..storage.stored_options import changed_options
from . import dismissals
from .repeats import repeated_ranges
from .splines import PATH, pace_leader, playing_options, rest_of
from .tracks import resolve

Stamps = dict[str, int]
_OF_STRIP = attrgetter(
    "mute",
    "action_frame_start",
    "action_frame_end",
    "frame_start",
    "frame_end",
    "repeat",
    "use_reverse",
    "use_animated_time_cyclic",
)


@dataclass
class _Looked:
    """What stamps have taken from one owner, as it was when it was last compared."""

    outline: Hashable = None
    properties: dict[str, Hashable] = field(default_factory=dict)
    unkeyed: dict[Address, str] = field(default_factory=dict)


@dataclass
class _Owners(Cache):
    looked: dict[int, _Looked] = field(default_factory=dict)


def _looked(owner: ID) -> _Looked:
    return caches[_Owners].looked.setdefault(owner.session_uid, _Looked())


def _properties(owner: ID, paths: Iterable[str]) -> dict[str, tuple[str | None, int, Hashable]]:
    """Each one's kind, its number of channels, and its rotation mode and drivers."""
    driven: dict[str, list[int]] = {}
    for driver in owner.animation_data.drivers[:] if owner.animation_data else ():
        if not driver.mute:
            driven.setdefault(driver.data_path, []).append(driver.array_index)
    found: dict[str, tuple[str | None, int, Hashable]] = {}
    for path in paths:
        prop, mode = resolve(owner, path), None
        if prop is not None and prop.kind not in (None, "float"):
            head = path.rpartition(".")[0]
            mode = getattr(owner.path_resolve(head) if head else owner, "rotation_mode", None)
        more: Hashable = mode, tuple(driven.get(path, ()))
        found[path] = (None, 0, more) if prop is None else (prop.kind, len(prop.values), more)
    return found


def _pace_checksum(binding: Binding) -> int | None:
    """Of the path that sets the pace of all the owner's tracks, if there is one."""
    leader = binding if isinstance(binding.owner, Object) else pace_leader(binding)
    if leader is None or not (options := playing_options(leader)).retimes:
        return None
    checksums = SlotKeys.of(leader.source, [PATH]).checksums(leader.source)
    about = checksums, changed_options(options), repeated_ranges(leader)
    return zlib.crc32(repr(about).encode())


def _unplayed(binding: Binding, keys: SlotKeys, path: str, count: int) -> Hashable:
    """A rotation is splined and played whole, also where no curve moves a channel."""
    owner, fcurves = binding.owner, [keys.fcurves[number] for number in keys.tracks[path]]
    indices = set(range(count)) - {f.array_index for f in fcurves if not (f.mute or f.is_empty)}
    if not indices:
        return None
    rest, values = rest_of(binding), []
    for address in ((path, index) for index in sorted(indices)):
        if address not in rest:
            _looked(owner).unkeyed.setdefault(address, repr(value_at(owner, address)))
        values.append(rest.get(address, value_at(owner, address)))
    own = binding.held or (binding.assigned,)
    # Where another clip is assigned, the values are that clip's.
    return binding.is_current and tuple(values), nla.is_left_to_strips(owner, path, indices, own)


def stamps_of(binding: Binding, keys: SlotKeys, paths: Collection[str] | None = None) -> Stamps:
    """For all the tracks among these keys of the source, or for those of them that are named."""
    about = changed_options(binding.options), repeated_ranges(binding), _pace_checksum(binding)
    of_clip = zlib.crc32(repr((about, dismissals.switches_of(binding.source))).encode())
    checksums, tracks = keys.checksums(binding.source), keys.tracks
    wanted = [path for path in tracks if paths is None or path in paths]
    stamps, looked = {}, _looked(binding.owner).properties
    for path, prop in _properties(binding.owner, wanted).items():
        looked.setdefault(path, prop)
        numbers, unplayed = tracks[path], None
        if prop[0] not in (None, "float"):
            stem, dot, _ = path.rpartition(".")
            numbers = numbers + tracks.get(f"{stem}{dot}rotation_mode", [])
            unplayed = _unplayed(binding, keys, path, prop[1])
        about_track = [checksums[number] for number in numbers], prop, unplayed
        stamps[path] = zlib.crc32(repr(about_track).encode(), of_clip)
    return stamps


def differing(new: Stamps, old: Stamps, paths: Collection[str] | None) -> set[str]:
    """Among these tracks or all, those that have changed, come or gone."""
    found = {path for path, _ in new.items() ^ old.items()}
    return found if paths is None else found.intersection(paths)


def outline_of(owner: ID) -> Hashable:
    """Which clips the owner holds, and how it plays them."""
    animation = getattr(owner, "animation_data", None)
    if animation is None:
        return None
    strips = [
        (track.mute, track.is_solo, strip.action and strip.action.session_uid, _OF_STRIP(strip))
        for track in animation.nla_tracks[:]
        for strip in strips_in([track])
    ]
    clip = held_by(animation)
    assigned = clip and (clip.action.session_uid, clip.handle)
    # Reloading a library makes an override's animation data anew.
    return animation.as_pointer(), assigned, animation.use_nla, animation.use_tweak_mode, *strips


def changes_to(owner: ID) -> set[str] | None:
    """The tracks whose stamps an edit of the owner itself has changed since the last call.

    None means any. It reads no curve, so posing costs next to nothing.
    """
    looked, outline = _looked(owner), outline_of(owner)
    if outline != looked.outline:
        caches[_Owners].looked[owner.session_uid] = _Looked(outline)
        return None
    properties = _properties(owner, looked.properties)
    unkeyed = {address: repr(value_at(owner, address)) for address in looked.unkeyed}
    paths = {path for path, _ in properties.items() - looked.properties.items()}
    paths.update(address[0] for address, _ in unkeyed.items() - looked.unkeyed.items())
    looked.properties, looked.unkeyed = dict(properties), unkeyed
    return paths
