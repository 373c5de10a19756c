"""What a bake wrote into one slot, and the texts of JSON as which that is stored."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress

from ..blender.data_paths import Address
from ..caches import Cache, caches
from ..options import Options
from ..report import Report
from .stored_options import options_from

FIELDS = ("curves", "manifest", "report")
_MOST_PARSED = 16
_to_json = json.JSONEncoder(check_circular=False).encode


@dataclass(frozen=True)
class Manifest:
    """The bake of one slot."""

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
    # The first and the last frame of the splined curves, to notice that all were retimed.
    span: tuple[float, ...] = ()
    # A checksum of the source's options, markers and repeats, which the first release did not keep.
    clip_checksum: int | None = None
    # Those of the source's tracks as they were baked.
    stamps: dict[str, int] = field(default_factory=dict)
    # Whether it was made with all of an owner's clips, and so goes back with them too.
    all_clips: bool = False


@dataclass
class _Parsed(Cache):
    """A slider's drag reads and writes a manifest many times a second, and a rig's is slow."""

    manifests: dict[tuple[str, ...], Manifest] = field(default_factory=dict)


def _parse(*texts: str) -> Manifest:
    curves, manifest, report = map(json.loads, texts)
    addresses = list(zip(curves["paths"], curves["indices"], strict=True))
    clip_checksum, *stamps = manifest.get("made_from") or [None]
    return Manifest(
        options=options_from(manifest["options"]),
        digests=dict(zip(addresses, manifest["checksums"], strict=True)),
        splined=frozenset(compress(addresses, curves["splined"])),
        rest={(path, index): value for path, index, value in manifest["rest"]},
        retimed=manifest["retimed"],
        source_layout=manifest["source_layout"],
        muted_groups=manifest["muted_groups"],
        report=Report.from_dict(report),
        span=tuple(manifest.get("span", ())),
        clip_checksum=clip_checksum,
        stamps=dict(zip(dict.fromkeys(curves["paths"]), stamps, strict=False)),
        all_clips=manifest.get("all_clips", False),
    )


def _keep_parsed(texts: tuple[str, ...], manifest: Manifest) -> None:
    parsed = caches[_Parsed].manifests
    parsed[texts] = manifest
    if len(parsed) > _MOST_PARSED:
        del parsed[next(iter(parsed))]


def from_texts(entry: Mapping[str, str]) -> Manifest:
    texts = tuple(entry[name] for name in FIELDS)
    manifest = caches[_Parsed].manifests.get(texts) or _parse(*texts)
    _keep_parsed(texts, manifest)
    return manifest


@lru_cache(maxsize=4)
def _curves_text(addresses: tuple[Address, ...], splined: frozenset[Address]) -> str:
    curves = {
        "paths": [path for path, _ in addresses],
        "indices": [index for _, index in addresses],
        "splined": [address in splined for address in addresses],
    }
    return json.dumps(curves)


def to_texts(manifest: Manifest) -> dict[str, str]:
    paths = dict.fromkeys([path for path, _ in manifest.digests])
    fields = {
        "options": vars(manifest.options),
        "checksums": list(manifest.digests.values()),
        "rest": [(*at, value) for at, value in manifest.rest.items()],
        "retimed": manifest.retimed,
        "source_layout": manifest.source_layout,
        "muted_groups": manifest.muted_groups,
        "span": manifest.span,
        "made_from": [manifest.clip_checksum, *map(manifest.stamps.get, paths)],
        "all_clips": manifest.all_clips,
    }
    curves, report = (
        _curves_text(tuple(manifest.digests), manifest.splined),
        manifest.report.to_stored(),
    )
    texts = curves, _to_json(fields), _to_json(report)
    _keep_parsed(texts, manifest)
    return dict(zip(FIELDS, texts, strict=True))
