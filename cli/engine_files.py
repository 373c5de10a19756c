"""What Blender's importers do not tell of an FBX or glTF file. This needs no Blender."""

import json
import struct
from pathlib import Path
from urllib.parse import unquote

from ..animation.errors import TCBError
from ..formats.engine.fbx_records import Document, Record

_FBX_SIGNATURE = b"Kaydara FBX Binary  \0"
_OLDEST_FBX = 7100
_GLB_SIGNATURE, _GLB_HEADER = b"glTF", struct.Struct("<4sIII4s")


def _name(record: Record) -> str:
    return str(
        record.value(1).partition("\0")[0].encode(errors="surrogateescape"), errors="replace"
    )


def fbx_layers(data: bytes) -> list[tuple[str, str]]:
    """The name of each animation layer's take, and its own, in the order of the file."""
    if not _FBX_SIGNATURE.startswith(data[: len(_FBX_SIGNATURE)]):
        if b"FBXHeaderExtension" in data[:4096]:
            raise TCBError("it is an ASCII FBX file; save it as a binary one")
        raise TCBError("it is no FBX file")
    try:
        (version,) = struct.unpack_from("<I", data, 23)
        if version < _OLDEST_FBX:
            raise TCBError(f"it has FBX version {version}; Blender needs {_OLDEST_FBX} or later")
        root = Document(data).root
    except (struct.error, IndexError, KeyError, RecursionError) as error:
        raise TCBError(f"it is cut short or damaged: it ends after {len(data):,} bytes") from error
    takes, layers = (
        {
            record.value(0): _name(record)
            for part in root.named(b"Objects")
            for record in part.named(kind)
        }
        for kind in (b"AnimationStack", b"AnimationLayer")
    )
    links = (link for part in root.named(b"Connections") for link in part.named(b"C"))
    take_of = {link.value(1): link.value(2) for link in links if link.value(1) in layers}
    return [
        (take, layers[layer])
        for uid, take in takes.items()
        for layer in take_of
        if take_of[layer] == uid
    ]


def _glb_json(data: bytes) -> bytes:
    if len(data) < _GLB_HEADER.size:
        raise TCBError(f"it is cut short: it ends after {len(data):,} bytes")
    _, _, size, json_size, _ = _GLB_HEADER.unpack_from(data)
    if len(data) < size:
        raise TCBError(f"it is cut short: it has {len(data):,} of its {size:,} bytes")
    return data[_GLB_HEADER.size : _GLB_HEADER.size + json_size]


def check_gltf(data: bytes, folder: Path) -> None:
    """Refuses a file that is not whole, or whose buffers in this folder are not."""
    text = _glb_json(data) if _GLB_SIGNATURE.startswith(data[:4]) else data
    if not text.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        raise TCBError("it is no glTF file")
    try:
        tree = json.loads(text)
    except ValueError as error:
        raise TCBError(f"it is cut short or damaged: {error}") from error
    match tree:
        case {"buffers": [*buffers]}:
            for buffer in buffers:
                _check_buffer(buffer, folder)


def _check_buffer(buffer: object, folder: Path) -> None:
    match buffer:
        case {"uri": str(uri), "byteLength": int(size)} if not uri.startswith("data:"):
            path = folder / unquote(uri).replace("\\", "/")
            if not path.is_file():
                raise TCBError(f"its buffer {path} is missing")
            if (found := path.stat().st_size) < size:
                raise TCBError(
                    f"its buffer {path} is cut short: it has {found:,} of {size:,} bytes"
                )
