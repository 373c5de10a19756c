"""Finds the baked curves that Blender has given another data path, which is no edit by hand.

A renaming or an upgrade reaches a tied source as well. A source follows its bake here only where it
was left out: in a file of format 1, or by a command such as Animated Transforms to Deltas.
"""

import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

from ...bindings import Binding
from ...blender.compat import SlotCurves
from ...blender.curves import address_of, read_baked
from ...blender.data_paths import Address, split_bone, without_names
from ...blender.undo import Undo, change, restore_on_failure
from ...reading.tracks import resolve
from ...storage import manifests, stored, ties
from ...storage.manifests import Manifest

Moves = dict[str, str]


# The owners of a crowd have the same curves.
@lru_cache(maxsize=4)
def _layout_checksum(addresses: tuple[Address, ...]) -> int:
    return zlib.crc32(repr(list(dict.fromkeys(addresses))).encode())


def layout_of(addresses: Iterable[Address]) -> int:
    """A checksum of which curves a source has, in their order."""
    return _layout_checksum(tuple(addresses))


def _kind_of(address: Address) -> Hashable:
    return without_names(address[0]).removeprefix("delta_"), address[1]


def _pair(old: Mapping[Address, Hashable], new: Mapping[Address, Hashable], moves: Moves) -> None:
    """Adds the paths of the curves that bear the same sign, where that is certain."""
    groups: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, signs in enumerate((old, new)):
        for address, sign in signs.items():
            groups[sign][side].append(address[0])
    for before, after in sorted(groups.values(), key=lambda group: len(group[0])):
        for was, now in zip(before, after, strict=True) if len(before) == len(after) else ():
            if was not in moves and now not in moves.values():
                moves[was] = now


def moves_in(bake: SlotCurves, manifest: Manifest) -> Moves:
    """The old and the new path of each track that has moved."""
    then = manifest.digests
    if [address_of(fcurve) for fcurve in bake.fcurves] == list(then):
        return {}
    now = {data.address: data.digest for data in read_baked(list(bake.fcurves))}
    moves: Moves = {}
    # A curve is known by its checksum, and one that was also edited by its kind and its order.
    left = {at: (digest, at[1]) for at, digest in then.items() if now.get(at) != digest}
    come = {at: (digest, at[1]) for at, digest in now.items() if then.get(at) != digest}
    _pair(
        {at: (*s, _kind_of(at)) for at, s in left.items()},
        {at: (*s, _kind_of(at)) for at, s in come.items()},
        moves,
    )
    _pair(left, come, moves)
    if len(now) == len(then):
        for was, address in zip(then, now, strict=True):
            if was not in now and address not in then and _kind_of(was) == _kind_of(address):
                moves.setdefault(was[0], address[0])
    # Curves that were copied by hand to another bone have not moved: the old ones are still there.
    paths = {path for path, _ in now}
    return {old: new for old, new in moves.items() if old in moves.values() or old not in paths}


def _missed_by(source: SlotCurves, manifest: Manifest, moves: Moves) -> Moves:
    """The moves that the source has not made."""
    addresses = [address_of(fcurve) for fcurve in source.fcurves] if moves else []
    paths = {path for path, _ in addresses}
    # In a source that is not as it was baked, two swapped names may be swapped already.
    leaving = moves if layout_of(addresses) == manifest.source_layout else {}
    return {
        old: new
        for old, new in moves.items()
        if old in paths and (new in leaving or new not in paths)
    }


def _after(manifest: Manifest, moves: Moves, bake: SlotCurves) -> Manifest:
    def moved(address: Address) -> Address:
        return moves.get(address[0], address[0]), address[1]

    digests = {moved(address): digest for address, digest in manifest.digests.items()}
    present = (address for address in map(address_of, bake.fcurves) if address in digests)
    return replace(
        manifest,
        digests={address: digests[address] for address in present} | digests,
        stamps={moves.get(path, path): stamp for path, stamp in manifest.stamps.items()},
        splined=frozenset(map(moved, manifest.splined)),
        rest={moved(address): value for address, value in manifest.rest.items()},
    )


def _can_follow(source: SlotCurves) -> bool:
    """A source that something plays stays as it is."""
    return not ties.has_other_uses(source, [])


def as_moved(bake: SlotCurves, source: SlotCurves, manifest: Manifest) -> Manifest:
    """The manifest as `follow_moves` would leave it. This changes nothing."""
    moves = moves_in(bake, manifest)
    if not moves or (_missed_by(source, manifest, moves) and not _can_follow(source)):
        return manifest
    return _after(manifest, moves, bake)


def _move_source(source: SlotCurves, moves: Moves, undo: Undo) -> None:
    for fcurve in source.fcurves:
        change(undo, fcurve, "data_path", moves.get(fcurve.data_path, fcurve.data_path))
    bones = {split_bone(old)[0]: split_bone(new)[0] for old, new in moves.items()}
    groups = [(group, bones[group.name]) for group in source.groups if bones.get(group.name)]
    # Twice, because two bones may have swapped names and groups cannot share one.
    for group, name in groups * 2:
        change(undo, group, "name", name)


def is_in_place(bake: SlotCurves) -> bool:
    """Whether the bake's curves have the paths that they were written with, in their order."""
    manifest = manifests.manifest_of(bake)
    return manifest is None or list(map(address_of, bake.fcurves[:])) == list(manifest.digests)


def follow_moves(binding: Binding, undo: Undo, with_source: bool) -> bool:
    """Whether it took in any move. One that the source must make too needs `with_source`."""
    bake, source = binding.assigned, binding.source
    manifest = manifests.manifest_of(bake)
    if manifest is None:
        return False
    moves = moves_in(bake, manifest)
    missed = _missed_by(source, manifest, moves)
    # A renaming on another owner that shares the action leads nowhere on this one.
    leads_somewhere = all(resolve(binding.owner, path) is not None for path in missed.values())
    if missed and not (with_source and leads_somewhere and _can_follow(source)):
        return False
    _move_source(source, missed, undo)
    followed = _after(manifest, moves, bake)
    if stored.is_local(bake.action) and list(followed.digests) != list(manifest.digests):
        restore_on_failure(undo, bake.action, stored.BAKE)
        layout = layout_of(map(address_of, source.fcurves))
        manifests.write_manifest(bake, source, replace(followed, source_layout=layout))
    return bool(moves)
