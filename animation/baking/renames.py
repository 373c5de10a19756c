"""Keeps a source's data paths up with names that changed while its baked action was assigned.

Blender renames a bone or a shape key in the actions that are in use, and the source seldom is.
"""

import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace

from ..bindings import source_of
from ..blender import compat
from ..blender.compat import Channels
from ..blender.curves import address_of, read_baked
from ..blender.paths import Address, renaming, split_bone, without_names
from ..blender.undo import change, keep_property
from ..reading.tracks import resolve
from ..storage import manifests, stored

# The old beginning of some data paths, and the new one.
Names = dict[str, str]


def layout_of(addresses: Iterable[Address]) -> int:
    """A checksum of which curves a source has, in their order."""
    return zlib.crc32(repr(list(dict.fromkeys(addresses))).encode())


def _pairs(
    old: Mapping[Address, Hashable], new: Mapping[Address, Hashable]
) -> Iterator[tuple[str, str]]:
    """Old and new paths that differ only in names and bear the same sign, where that is certain."""
    groups: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, signs in enumerate((old, new)):
        for (path, index), sign in signs.items():
            groups[without_names(path), index, sign][side].append(path)
    for before, after in sorted(groups.values(), key=lambda group: len(group[0])):
        if len(before) == len(after):
            yield from zip(before, after, strict=True)


def _renamings(baked: Channels, manifest: manifests.Manifest) -> Names:
    then = manifest.digests
    now = {data.address: data.digest for data in read_baked(list(baked.fcurves))}
    names: Names = {}

    def add(pairs: Iterable[tuple[str, str]]) -> None:
        for old, new in (renaming(*pair) for pair in pairs):
            if old not in names and new not in names.values():
                names[old] = new

    # A renamed curve is known by its checksum.
    left = {at: digest for at, digest in then.items() if now.get(at) != digest}
    add(_pairs(left, {at: digest for at, digest in now.items() if then.get(at) != digest}))
    # One that was also edited is known by its old name having gone from the owner.
    for owner in compat.players_of(baked)[:1]:
        gone = [at for at in then if at not in now and resolve(owner, at[0]) is None]
        gone = [at for at in gone if not at[0].startswith(tuple(names))]
        come = [at for at in now if at not in then and not at[0].startswith(tuple(names.values()))]
        add(_pairs(dict.fromkeys(gone), dict.fromkeys(come)))
    # A curve that was copied by hand to another bone is no renaming: its old bone is still there.
    return {
        old: new
        for old, new in names.items()
        if old in names.values() or not any(path.startswith(old) for path, _ in now)
    }


def _renamed(path: str, names: Names) -> str:
    old = max((start for start in names if path.startswith(start)), key=len, default=None)
    return path if old is None else names[old] + path[len(old) :]


def _rename_source(
    source: Channels, manifest: manifests.Manifest, names: Names, undo: ExitStack
) -> None:
    addresses = [address_of(fcurve) for fcurve in source.fcurves]
    # A source that is not as it was baked may have been renamed already, by Blender or for another
    # bake. A name that it has is then left alone, or two swapped names would be swapped back.
    leaving = names if layout_of(addresses) == manifest.source_layout else {}
    names = {
        old: new
        for old, new in names.items()
        if new in leaving or not any(path.startswith(new) for path, _ in addresses)
    }
    for fcurve in source.fcurves:
        change(undo, fcurve, "data_path", _renamed(fcurve.data_path, names))
    bones = {split_bone(old)[0]: split_bone(new)[0] for old, new in names.items()}
    groups = [(group, bones[group.name]) for group in source.groups if group.name in bones]
    # Twice, because two bones may have swapped names and groups cannot share one.
    for group, name in groups * 2:
        change(undo, group, "name", name)


def _is_in_place(baked: Channels, manifest: manifests.Manifest, path: str) -> bool:
    """Whether the curve of a track's first channel is still the one written under that name."""
    fcurve = baked.find(path, 0)
    return fcurve is not None and read_baked([fcurve])[0].digest == manifest.digests.get((path, 0))


def follow_renames(baked: Channels, undo: ExitStack, for_path: str | None = None) -> None:
    """With `for_path`, the search of all curves is spared unless that track needs it."""
    manifest, source = manifests.manifest_of(baked), source_of(baked)
    if manifest is None or source is None or (for_path and _is_in_place(baked, manifest, for_path)):
        return
    addresses = [address_of(fcurve) for fcurve in baked.fcurves]
    if addresses == list(manifest.digests):
        return
    if not (stored.is_local(source.action) and stored.is_local(baked.action)):
        return
    names = _renamings(baked, manifest)
    _rename_source(source, manifest, names, undo)

    def moved(address: Address) -> Address:
        return _renamed(address[0], names), address[1]

    digests = {moved(address): digest for address, digest in manifest.digests.items()}
    ordered = {address: digests[address] for address in addresses if address in digests} | digests
    if list(ordered.items()) != list(manifest.digests.items()):
        keep_property(undo, baked.action, stored.BAKE)
        followed = replace(
            manifest,
            source_layout=layout_of(map(address_of, source.fcurves)),
            digests=ordered,
            splined=frozenset(map(moved, manifest.splined)),
            rest={moved(address): value for address, value in manifest.rest.items()},
        )
        manifests.write_manifest(baked, followed)
