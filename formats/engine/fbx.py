"""FBX takes. The exporter has written one of a single frame, which is the pattern for each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from .fbx_records import Document, Record, array, number, text
from .model import Animation, Array, Kind, Node, Rename, Track

_TRANSFORM: dict[str, Kind] = {
    "Lcl Translation": "translation",
    "Lcl Rotation": "rotation",
    "Lcl Scaling": "scale",
}
_LENS = ("FocalLength", "FocusDistance")
_OF_TAKES = (b"AnimationStack", b"AnimationLayer", b"AnimationCurveNode", b"AnimationCurve")
# The flags of keys that step.
_CONSTANT = 1 << 1


@dataclass(frozen=True)
class _Channel:
    """A property that the pattern animates, and the columns of a track that its curves take."""

    pattern: Record
    target: int
    name: str
    columns: slice

    @cached_property
    def curves(self) -> list[str]:
        return list(self.pattern.properties())


def _name(record: Record) -> str:
    return str(record.value(1).partition("\0")[0])


def _link(child: int, parent: int, prop: str | None = None) -> Record:
    ends = [number("L", child), number("L", parent)]
    return Record(b"C", [text("OO"), *ends] if prop is None else [text("OP"), *ends, text(prop)])


class Fbx:
    def __init__(self, data: bytes) -> None:
        self._document = Document(data)
        root = self._document.root
        settings = root.child(b"GlobalSettings").properties()
        # Centimetres in one unit of length, and the ticks in a second.
        (self.unit,), (self._second,) = settings["UnitScaleFactor"], settings["TimeSpanStop"]
        self._objects = {
            record.value(0): record for record in root.child(b"Objects").children or ()
        }
        self._links: dict[int, list[Record]] = defaultdict(list)
        for link in root.child(b"Connections").named(b"C"):
            self._links[link.value(1)].append(link)
        models = [uid for uid, record in self._objects.items() if record.name == b"Model"]
        self._numbers = {uid: number for number, uid in enumerate(models)}
        self._shapes: dict[int, list[str]] = defaultdict(list)
        self._channels: dict[tuple[int, Kind], list[_Channel]] = defaultdict(list)
        for uid, record in self._objects.items():
            if record.name == b"AnimationCurveNode":
                (link,) = (link for link in self._links[uid] if link.value(0) == "OP")
                self._add_channel(record, link.value(2), link.value(3))
        self.nodes = list(map(self._node, models))

    def _models_above(self, uid: int) -> Iterator[int]:
        for parent in (link.value(2) for link in self._links[uid]):
            if parent in self._numbers:
                yield self._numbers[parent]
            elif uid not in self._numbers:
                yield from self._models_above(parent)

    def _add_channel(self, pattern: Record, target: int, name: str) -> None:
        if target in self._numbers:
            channel = _Channel(pattern, target, name, slice(3))
            self._channels[self._numbers[target], _TRANSFORM[name]].append(channel)
            return
        kind: Kind = "lens" if self._objects[target].name == b"NodeAttribute" else "weights"
        # A shape is animated twice: as a deformer, and as a property of its mesh.
        shape = _name(self._objects[target]) if self._objects[target].name == b"Deformer" else name
        for node in self._models_above(target):
            if kind == "weights" and shape not in self._shapes[node]:
                self._shapes[node].append(shape)
            column = _LENS.index(name) if kind == "lens" else self._shapes[node].index(shape)
            channel = _Channel(pattern, target, name, slice(column, column + 1))
            self._channels[node, kind].append(channel)

    def _node(self, uid: int) -> Node:
        values, own = self._objects[uid].properties(), self._numbers[uid]
        return Node(
            _name(self._objects[uid]),
            next(self._models_above(uid), None),
            values.get("Lcl Translation", (0, 0, 0)),
            values.get("Lcl Rotation", (0, 0, 0)),
            values.get("Lcl Scaling", (1, 1, 1)),
            is_skinned=(own, "translation") not in self._channels,
            shapes=self._shapes[own],
        )

    def with_animations(self, animations: Sequence[Animation], rename: Rename) -> bytes:
        root = self._document.root.renamed(rename)
        objects, links, takes = map(root.child, (b"Objects", b"Connections", b"Takes"))
        pattern = {uid for uid, record in self._objects.items() if record.name in _OF_TAKES}
        curve = next(objects.named(b"AnimationCurve"))
        writer = _Takes(count(max(self._objects) + 1), self._second, curve)
        for animation in animations:
            # Objects that share a mesh or a lens share its curves.
            channels = {
                (channel.target, channel.name): (channel, track)
                for track in animation.tracks
                for channel in self._channels.get((track.node, track.kind), ())
            }
            writer.add(animation, list(channels.values()))
        kept = [record for record in objects.children or () if record.value(0) not in pattern]
        objects.children = kept + writer.objects
        kept = [link for link in links.children or () if link.value(1) not in pattern]
        links.children = kept + writer.links
        takes.children = [takes.child(b"Current"), *writer.takes]
        _recount(root.child(b"Definitions"), Counter(record.name for record in writer.objects))
        return self._document.with_root(root)


def _recount(definitions: Record, counts: Counter[bytes]) -> None:
    total = 0
    for kind in definitions.named(b"ObjectType"):
        if (name := kind.value(0).encode()) in _OF_TAKES:
            kind.child(b"Count").fields = [number("I", counts[name])]
        total += kind.child(b"Count").value(0)
    definitions.child(b"Count").fields = [number("I", total)]


class _Takes:
    """Gathers the records of new takes."""

    def __init__(self, uids: Iterator[int], second: int, curve: Record) -> None:
        self._uids, self._second, self._curve = uids, second, curve
        self.objects: list[Record] = []
        self.links: list[Record] = []
        self.takes: list[Record] = []

    def _new(self, kind: bytes, name: str, children: list[Record] | None) -> int:
        uid = next(self._uids)
        self.objects.append(Record(kind, [number("L", uid), text(name), text("")], children))
        return uid

    def add(self, animation: Animation, channels: list[tuple[_Channel, Track]]) -> None:
        name = animation.name
        ends = [
            number("L", round(time * self._second)) for time in (animation.start, animation.end)
        ]
        span = [
            Record(b"P", [*map(text, (kind + end, "KTime", "Time", "")), ticks])
            for kind in ("Local", "Reference")
            for end, ticks in zip(("Start", "Stop"), ends, strict=True)
        ]
        properties = [Record(b"Properties70", [], span)]
        stack = self._new(b"AnimationStack", f"{name}\0\1AnimStack", properties)
        layer = self._new(b"AnimationLayer", f"{name}\0\1AnimLayer", [])
        self.links.append(_link(layer, stack))
        for channel, track in channels:
            pattern = channel.pattern
            node = self._new(pattern.name, pattern.value(1), pattern.children)
            self.links += _link(node, layer), _link(node, channel.target, channel.name)
            ticks = array("l", np.rint(track.times * self._second))
            columns = track.values[:, channel.columns].T * (100 if track.kind == "weights" else 1)
            for prop, values in zip(channel.curves, columns, strict=True):
                keys = self._keys(ticks, values, track.steps)
                curve = self._new(b"AnimationCurve", "\0\1AnimCurve", keys)
                self.links.append(_link(curve, node, prop))
        times = [Record(kind, ends) for kind in (b"LocalTime", b"ReferenceTime")]
        file = Record(b"FileName", [text(f"{name}.tak")])
        self.takes.append(Record(b"Take", [text(name)], [file, *times]))

    def _keys(self, ticks: bytes, values: Array, steps: bool) -> list[Record]:
        own = {
            b"Default": number("D", values[0]),
            b"KeyTime": ticks,
            b"KeyValueFloat": array("f", values),
            b"KeyAttrRefCount": array("i", np.array([len(values)])),
        }
        if steps:
            own[b"KeyAttrFlags"] = array("i", np.array([_CONSTANT]))
        return [
            Record(part.name, [own[part.name]]) if part.name in own else part
            for part in self._curve.children or ()
        ]
