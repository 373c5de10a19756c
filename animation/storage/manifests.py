"""What a baked action remembers: its source, and for each slot what the bake wrote there."""

import json
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

from bpy.types import Action

from ..blender.compat import HAS_SLOTS, NO_SLOT, Channels
from ..blender.paths import Address
from ..options import Options
from ..report import Report
from . import stored
from .stored_options import options_from


@dataclass(frozen=True)
class Manifest:
    """The bake of one slot."""

    source_slot: int
    options: Options
    # A checksum of each curve as it was written, in the action's order, to notice edits by hand.
    digests: dict[Address, int]
    splined: frozenset[Address]
    # The values of unkeyed channels that gained a curve, which playback overwrites.
    rest: dict[Address, float]
    retimed: bool
    # A checksum of the source's data paths, to tell whether it has followed a renaming itself.
    source_layout: int
    muted_groups: int
    report: Report


_FIELDS = ("source_slot", "curves", "manifest", "report")
StoredPart = tuple[int, str, str, str]
# A slider's drag reads and writes a part many times a second, and a rig's is slow to parse.
_parsed: dict[StoredPart, Manifest] = {}
_MOST_PARSED = 16


def mark_of(action: Action) -> Any:
    """The group with `source`, `name`, `extras` and `parts`, or None if the action is not baked."""
    mark = stored.read(action, stored.BAKE)
    if mark is not None and not hasattr(mark.get("parts"), "to_dict"):
        raise stored.damaged(action, stored.BAKE)
    return mark


def _key_of(channels: Channels, mark: Any) -> str | None:
    parts = mark["parts"]
    if not HAS_SLOTS:
        return min(parts.keys(), key=int, default=None)
    if str(channels.handle) in parts:
        return str(channels.handle)
    return str(NO_SLOT) if str(NO_SLOT) in parts and channels.is_first else None


def entry_of(channels: Channels) -> Any:
    """The stored form of these channels' part, or None if no bake wrote them."""
    mark = mark_of(channels.action)
    key = None if mark is None else _key_of(channels, mark)
    return None if key is None else mark["parts"][key]


def _parse_part(source_slot: int, *texts: str) -> Manifest:
    curves, manifest, report = map(json.loads, texts)
    addresses = list(zip(curves["paths"], curves["indices"], strict=True))
    return Manifest(
        source_slot=source_slot,
        options=options_from(manifest["options"]),
        digests=dict(zip(addresses, manifest["checksums"], strict=True)),
        splined=frozenset(compress(addresses, curves["splined"])),
        rest={(path, index): value for path, index, value in manifest["rest"]},
        retimed=manifest["retimed"],
        source_layout=manifest["source_layout"],
        muted_groups=manifest["muted_groups"],
        report=Report.from_dict(report),
    )


def _keep_parsed(stored_form: StoredPart, part: Manifest) -> None:
    _parsed[stored_form] = part
    if len(_parsed) > _MOST_PARSED:
        del _parsed[next(iter(_parsed))]


def manifest_of(channels: Channels) -> Manifest | None:
    """The part, which callers share and must not change."""
    entry = entry_of(channels)
    if entry is None:
        return None
    try:
        stored_form = tuple(entry[name] for name in _FIELDS)
        part = _parsed.get(stored_form) or _parse_part(*stored_form)
    except (KeyError, TypeError, ValueError) as error:
        raise stored.damaged(channels.action, stored.BAKE) from error
    _keep_parsed(stored_form, part)
    return part


def report_of(channels: Channels) -> Report | None:
    part = manifest_of(channels)
    return None if part is None else part.report


@lru_cache(maxsize=4)
def _curves_text(addresses: tuple[Address, ...], splined: frozenset[Address]) -> str:
    curves = {
        "paths": [path for path, _ in addresses],
        "indices": [index for _, index in addresses],
        "splined": [address in splined for address in addresses],
    }
    return json.dumps(curves)


def write_manifest(channels: Channels, part: Manifest) -> None:
    manifest = {
        "options": vars(part.options),
        "checksums": list(part.digests.values()),
        "rest": [(*at, value) for at, value in part.rest.items()],
        "retimed": part.retimed,
        "source_layout": part.source_layout,
        "muted_groups": part.muted_groups,
    }
    curves, report = _curves_text(tuple(part.digests), part.splined), part.report.to_stored()
    stored_form = part.source_slot, curves, json.dumps(manifest), json.dumps(report)
    remove_manifest(channels)
    entry = dict(zip(_FIELDS, stored_form, strict=True))
    mark_of(channels.action)["parts"][str(channels.handle)] = entry
    _keep_parsed(stored_form, part)


def remove_manifest(channels: Channels) -> None:
    mark = mark_of(channels.action)
    key = _key_of(channels, mark)
    if key is not None:
        del mark["parts"][key]


def keep_manifest(channels: Channels, undo: ExitStack) -> None:
    """Has these channels' part, and the checksum of the extras, put back as they are now."""
    mark = mark_of(channels.action)
    key, checksum = _key_of(channels, mark), mark.get("extras", "")
    entry = None if key is None else mark["parts"][key].to_dict()

    def restore() -> None:
        remove_manifest(channels)
        mark = mark_of(channels.action)
        mark["extras"] = checksum
        if entry is not None:
            mark["parts"][key] = entry

    undo.callback(restore)


def new_mark(action: Action, source: Action) -> None:
    stored.write(action, stored.BAKE, {"source": source, "name": action.name, "parts": {}})
