"""Checks what a spline is given, once, so that the maths can trust it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Indices, as_floats

STYLES = ("kb", "3ds", "uniform", "smooth")
ENDS = ("auto", "natural", "repeated", "chord", "double", "rest", "loop", "mirror")
SETTINGS = ("tension", "continuity", "bias", "ease_to", "ease_from")
_LOWEST = np.array([[-1.0], [-1.0], [-1.0], [0.0], [0.0]])


class Keys(NamedTuple):
    """All that shapes the splines of one or more tracks, apart from their values.

    The tracks lie end to end, with a held segment from each one's last key to the next one's first.
    """

    times: Floats  # (n,)
    spans: Floats  # (n - 1,), from each key to the next
    tcb: Floats  # (3, n): tension, continuity and bias
    eases: Floats  # (2, n): ease to and ease from
    holds: Bools | None  # (n - 1,), or None when no segment is held
    firsts: Indices  # each track's first key
    lasts: Indices
    style: str
    ends: str
    clamp: bool = False
    rest_at_holds: bool = False

    @property
    def loop(self) -> bool:
        return self.ends == "loop"

    def track_of(self, keys: Indices) -> Indices:
        return self.lasts.searchsorted(keys)


def check_keys(
    times: ArrayLike,
    settings: tuple[ArrayLike, ...],
    holds: ArrayLike | None,
    style: str,
    ends: str,
    clamp: bool = False,
    rest_at_holds: bool = False,
) -> Keys:
    """The keys of one track. `settings` are in the order of SETTINGS."""
    check_option("style", style, STYLES)
    check_option("ends", ends, ENDS)
    times = check_times(times)
    table = _check_settings(times, settings)
    if holds is not None:
        holds = check_flags("holds", holds, len(times) - 1, "segment")
    return Keys(
        times=times,
        spans=times[1:] - times[:-1],
        tcb=table[:3],
        eases=table[3:],
        holds=holds if holds is not None and holds.any() else None,
        firsts=np.zeros(1, np.intp),
        lasts=np.array([len(times) - 1], np.intp),
        style=style,
        ends=ends,
        clamp=bool(clamp),
        rest_at_holds=bool(rest_at_holds),
    )


def key_name(index: int | np.intp, times: Floats | None) -> str:
    return f"key {index}" if times is None else f"key {index} (time {times[index]:.10g})"


def check_option(name: str, given: str, choices: tuple[str, ...]) -> None:
    if given not in choices:
        raise ValueError(f"unknown {name} {given!r}: choose from {', '.join(choices)}")


def check_flags(name: str, given: ArrayLike, count: int, each: str) -> Bools:
    flags = np.array(given, dtype=bool)
    if flags.shape != (count,):
        raise ValueError(f"{name} must have shape ({count},), one a {each}, not {flags.shape}")
    return flags


def check_finite(name: str, rows: Floats, times: Floats | None) -> None:
    """`rows` has one entry, or one row, for each key."""
    finite = np.isfinite(rows)
    if not finite.all():
        key = np.argwhere(~finite)[0, 0]
        raise ValueError(f"{key_name(key, times)}: the {name} {rows[key].tolist()} is not finite")


def check_times(given: ArrayLike) -> Floats:
    """A read-only copy of the key times."""
    times = as_floats("times", given).copy()
    if times.ndim != 1 or not times.size:
        raise ValueError(f"times must have shape (n,) with at least one key, not {times.shape}")
    check_finite("time", times, None)
    rising = times[1:] > times[:-1]
    if not rising.all():
        key = rising.argmin()
        raise ValueError(
            f"times must increase, but {key_name(key + 1, times)} follows {key_name(key, times)}"
        )
    times.flags.writeable = False
    return times


def _check_settings(times: Floats, settings: tuple[ArrayLike, ...]) -> Floats:
    table = np.empty((len(SETTINGS), len(times)))
    for row, name in enumerate(SETTINGS):
        setting = as_floats(name, settings[row])
        if setting.ndim and setting.shape != times.shape:
            raise ValueError(
                f"{name} must be one number, or one for each of {len(times)} keys, "
                f"not shape {setting.shape}"
            )
        table[row] = setting
    # NaN fails both comparisons.
    allowed = (table >= _LOWEST) & (table <= 1.0)
    if not allowed.all():
        row, key = np.argwhere(~allowed)[0]
        raise ValueError(
            f"{key_name(key, times)}: {SETTINGS[row]} must be from {_LOWEST[row, 0]:g} to 1, "
            f"not {table[row, key]}"
        )
    return table
