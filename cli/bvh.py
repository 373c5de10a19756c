"""Checks a .bvh file, and spells it as Blender's importer needs it. This needs no Blender.

That importer fails on a byte order mark, takes a cut file for a short one, and names no line.
"""

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, filterfalse, groupby

from ..animation.errors import TCBError
from ..animation.report import counted
from .frame_rates import rate_of_frame_time

# A line's number and its words.
_Line = tuple[int, list[str]]
_CHANNEL = re.compile("[xyz](position|rotation|scale)", re.IGNORECASE)
_MOTION = re.compile(r"frames ?: ?(\d+) frame time ?: ?(\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Bvh:
    text: str
    rate: float
    frames: int
    # What its header says, which may be fewer.
    promised_frames: int


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False


def _check_numbers(number: int, words: list[str]) -> None:
    for word in words:
        if not _is_number(word):
            raise TCBError(f"line {number}: {word[:20]!r} is not a number")


def _check_channels(number: int, words: list[str]) -> None:
    names = [word.lower() for word in words[2:]]
    if words[1:2] != [str(len(names))]:
        raise TCBError(f"line {number}: CHANNELS does not name as many as it counts")
    for name in filterfalse(_CHANNEL.fullmatch, words[2:]):
        raise TCBError(f"line {number}: {name[:20]!r} is no channel, as Xrotation is")
    if sorted(name[0] for name in names if name.endswith("rotation")) not in ([], list("xyz")):
        raise TCBError(f"line {number}: Blender needs a rotation about each axis, or about none")


def _braces_apart(lines: list[_Line]) -> Iterator[_Line]:
    for number, words in lines:
        for is_brace, run in groupby(words, lambda word: word in ("{", "}")):
            some = list(run)
            yield from [(number, [brace]) for brace in some] if is_brace else [(number, some)]


def _count_channels(skeleton: list[_Line]) -> int:
    """`skeleton` runs from the first root to the line MOTION."""
    lines, channels, depth = iter(skeleton), 0, 0

    def take(*wanted: str) -> _Line:
        number, words = next(lines)
        if words[0].upper() not in wanted:
            raise TCBError(f"line {number}: expected {' or '.join(wanted)}, not {words[0][:20]!r}")
        return number, words

    while True:
        number, words = take("JOINT", "END", "}") if depth else take("ROOT", "MOTION")
        kind = words[0].upper()
        if kind == "MOTION":
            return channels
        if kind == "}":
            depth -= 1
            continue
        if len(words) < 2:
            raise TCBError(f"line {number}: {words[0]} has no name")
        take("{")
        number, (_, *offset) = take("OFFSET")
        _check_numbers(number, offset)
        if len(offset) != 3:
            raise TCBError(f"line {number}: OFFSET has {counted(len(offset), 'number')}, not 3")
        if kind == "END":
            take("}")
            continue
        number, words = take("CHANNELS")
        _check_channels(number, words)
        channels, depth = channels + len(words) - 2, depth + 1


def _frames(rows: list[_Line], channels: int, promised: int) -> list[list[str]]:
    values = list(chain.from_iterable(words for _, words in rows))
    is_short = len(values) < promised * channels
    for number, words in rows:
        if is_short and number == rows[-1][0] and len(words) <= channels:
            break
        _check_numbers(number, words)
        # Some programs wrap their lines, which is clear enough if no value is missing.
        if len(words) != channels and len(values) != promised * channels:
            found = counted(len(words), "value")
            raise TCBError(f"line {number} has {found}, but the joints have {channels} channels")
    if is_short:
        whole = len(values) // channels
        raise TCBError(f"it is cut short: it has {whole:,} of its {counted(promised, 'frame')}")
    if not values:
        raise TCBError("it has a skeleton, but no frames")
    return [values[start : start + channels] for start in range(0, len(values), channels)]


def read_bvh(data: bytes) -> Bvh:
    # Old programs end a file with Ctrl-Z, and pad with zeros.
    text = _decoded(data).replace("\0", " ").replace("\x1a", " ")
    lines = [(at, words) for at, line in enumerate(text.splitlines(), 1) if (words := line.split())]
    if not lines:
        raise TCBError("it is empty")
    starts = [words[0].upper() for _, words in lines]
    if starts[0] != "HIERARCHY":
        raise TCBError("it is no BVH file, since it does not begin with HIERARCHY")
    motion = starts.index("MOTION") if "MOTION" in starts else len(lines)
    if len(lines) < motion + 3:
        raise TCBError(f"it is cut short: it ends on line {lines[-1][0]}, before its motion")
    skeleton = list(_braces_apart(lines[1 : motion + 1]))
    channels = _count_channels(skeleton)
    if not channels:
        raise TCBError("it has no joint with CHANNELS")

    (_, count), (number, time), *rows = lines[motion + 1 :]
    header = _MOTION.fullmatch(" ".join(count + time))
    if header is None:
        if not rows:
            raise TCBError(f"it is cut short: it ends on line {number}, before its motion")
        raise TCBError(f'line {lines[motion][0]}: "Frames:" and "Frame Time:" must follow MOTION')
    frames = _frames(rows, channels, int(header[1]))
    _check_numbers(number, [header[2]])
    if not 1e-4 <= float(header[2]) <= 10:
        raise TCBError(f"line {number}: Frame Time is {header[2]}, not from 0.0001 to 10 seconds")

    clean = ["HIERARCHY", *(" ".join(words) for _, words in skeleton)]
    clean += [f"Frames: {len(frames)}", f"Frame Time: {header[2]}"]
    clean += map(" ".join, frames)
    return Bvh("\n".join(clean), rate_of_frame_time(header[2]), len(frames), int(header[1]))
