"""Fits tracks with as few keys as their tolerances allow."""

from collections.abc import Generator, Iterator, Sequence

from .draft import Draft, drafts_of, usable_tolerance
from .inserting import insert_keys
from .landmarks import landmarks_of, resting_value
from .recovering import recovered
from .removing import Effort, remove_keys
from .tracks import Dense, Fitted, checked

# Each pass with its part of the work. The first takes out the many keys that go easily. The later
# ones start from different guesses, since refitting finds only the best keys near its start.
_PASSES = (
    (Effort(reach=1, rounds=4, spacing=6, shifts=(0.25, 0.25)), 0.3),
    (Effort(reach=2, rounds=10, spacing=4, shifts=(0.25, 0.25)), 0.3),
    (Effort(reach=2, rounds=24, spacing=1, shifts=(0.6, 0.0), hope=1.5), 0.25),
    (Effort(reach=2, rounds=24, spacing=1, shifts=(0.0, 0.6), hope=1.35), 0.15),
)


def fit_within(
    tracks: Sequence[Dense], corners: bool = True
) -> Generator[float, None, list[Fitted]]:
    """Yields how much is done, from 0 to 1, and returns each track's keys.

    Every frame is within the track's tolerance, and every half frame within 1.5 times it, unless
    the motion does something inside one frame that keys on whole frames cannot follow. Without
    `corners`, continuity is 0. A track's keys do not depend on the other tracks.
    """
    tracks = [checked(track, number) for number, track in enumerate(tracks)]
    found: dict[int, Fitted] = {}
    for number, track in enumerate(tracks):
        keys = _exact_keys(track, corners) or _one_key(track, usable_tolerance(track))
        if keys is not None:
            found[number] = keys
        yield 0.0
    left = {number: track for number, track in enumerate(tracks) if number not in found}
    for numbers, draft, start, share in drafts_of(left, corners):
        for place, number in enumerate(numbers):
            draft.mark(place, landmarks_of(tracks[number]))
        for done in _search(draft):
            yield start + share * done
        found.update(zip(numbers, draft.results(), strict=True))
    return [found[number] for number in range(len(tracks))]


def is_spline(track: Dense, corners: bool = True) -> bool:
    """Whether the track is still, or `fit_within` finds the very keys that it was sampled from."""
    return _exact_keys(checked(track, 0), corners) is not None


def _exact_keys(track: Dense, corners: bool) -> Fitted | None:
    if track.pinned:
        return None
    if _one_key(track, min(2.0 * track.rounding, usable_tolerance(track))):
        return Fitted.still(track.values[0])
    return recovered(track, corners)


def _one_key(track: Dense, tolerance: float) -> Fitted | None:
    value = None if track.pinned else resting_value(track, tolerance)
    return None if value is None else Fitted.still(value)


def _search(draft: Draft) -> Iterator[float]:
    done = start = 0.0
    yield from (done for _ in insert_keys(draft))
    for effort, share in _PASSES:
        for settled in remove_keys(draft, effort):
            done = max(done, start + share * settled)
            yield done
        start += share
