"""The frame rate that a file means, from the rounded times that it holds. This needs no Blender."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ..interp.arrays import Bools, Floats

_NTSC = tuple(rate / 1.001 for rate in (24, 30, 48, 60, 120, 240))
# Where the keys lie on the frames of several, the first counts.
_USUAL = (24, 30, 25, 60, 50, 48, 120, 100, 90, 240, *_NTSC)
# Keys that come less often than this in a second are poses, not frames.
_SLOWEST = 9.5
# In seconds: what single precision does to a time, and what rounding to milliseconds does.
_EXACT, _ROUNDED = 2e-5, 1.01e-3
# A sampled clip may have a few keys between its frames, on corners and before jumps.
_MOST = 0.9


def rate_of_frame_time(text: str) -> float:
    """`0.0333` and `0.016666` mean 30 and 60 frames a second. `0.008` means 125."""
    seconds = float(text)
    whole = max(round(1 / seconds), 1)
    if abs(whole * seconds - 1) < 1e-4:
        return whole
    last_digit = 10.0 ** int(Decimal(text).as_tuple().exponent)
    # 0.017 is 2% more than a sixtieth.
    slack = min(max(last_digit, 1e-6 * seconds), 0.021 * seconds)
    return next((rate for rate in _USUAL if abs(1 / rate - seconds) < slack), 1 / seconds)


def on_frames(times: Floats, rate: float, slack: float = _ROUNDED) -> Bools:
    """Which of these times, counted from a clip's first key, lie on a frame."""
    frames = times * rate
    near: Bools = np.abs(frames - np.rint(frames)) <= min(slack * rate, 0.13) + 3e-7 * frames
    return near


def _share(clips: Sequence[Floats], rate: float, slack: float = _ROUNDED) -> float:
    """The part of the keys that lie on frames, in the clip where that is least."""
    return min(float(on_frames(times, rate, slack).mean()) for times in clips)


def _sampled_rate(times: Floats) -> float | None:
    """The rate of a clip that has keys on most frames."""
    gaps = np.diff(times)
    gaps = gaps[gaps > _EXACT * 10]
    if len(gaps) < 2 or (usual_gap := float(np.sort(gaps)[len(gaps) // 2])) > 1 / _SLOWEST:
        return None
    single = gaps[np.abs(gaps / usual_gap - 1) < 0.3]
    rate = float(1 / single.mean())
    nearest = min((round(rate), *_NTSC), key=lambda known: abs(known - rate))
    return max((nearest, rate), key=lambda option: _share([times], option))


def rate_of_keys(clips: Sequence[Floats], stated: float | None = None) -> float:
    """Each clip is the sorted times of its keys in seconds, from its first key.

    A rate that the file has `stated` holds, unless the keys clearly have another.
    """
    if stated is not None and _share(clips, stated) > 0.45:
        return stated
    sampled = sorted(filter(None, map(_sampled_rate, clips)))
    for rates, slack, least in (
        (sampled, _ROUNDED, _MOST),
        (_USUAL, _EXACT, 1),
        (_USUAL, _ROUNDED, 1),
    ):
        for rate in rates:
            if _share(clips, rate, slack) >= least:
                return rate
    return stated or max([*map(round, sampled), 30])
