"""Refuses a bake that would make more keys than a file can sensibly hold."""

from collections.abc import Sequence

from ..errors import TooManyKeysError
from ..reading.source import Reading
from . import dense
from .track_keys import TrackSplines, count_keys

MAX_KEYS = 20_000_000


def check_splines(splines: Sequence[TrackSplines], limit: int) -> None:
    """Judges by the splines, before any is sampled."""
    total = sum(track.size for track in splines)
    if total > limit:
        motions = [(motion, track.reading) for track in splines for motion in track.motions]
        longest, reading = max(motions, key=lambda each: count_keys(each[0], each[1].options))
        start, end = dense.span_of(longest, reading.options)
        pace, remedy = f" at step {reading.options.step:g}", "Raise step or set frame_range"
        if reading.options.output == "compact":
            pace, remedy = "", "Set a shorter frame_range"
        note = reading.binding.note(
            longest.track.path,
            f"with frames {start:g} to {end:g}{pace}, this bake would make "
            f"about {total:,.0f} keys, and the limit is {limit:,}. {remedy}",
        )
        raise TooManyKeysError(str(note))


def check_count(reading: Reading, made: int, limit: int) -> None:
    """Judges by the keys made so far, since compact output cannot say its size before."""
    if made > limit:
        remedy = "tolerance and angle_tolerance" if reading.options.output == "compact" else "step"
        raise TooManyKeysError(
            f"{reading.binding.owner.name}: this bake would make more than the limit of "
            f"{limit:,} keys. Raise {remedy}, or set frame_range"
        )
