"""Fits tracks with as few keys as their tolerances allow."""

from collections.abc import Generator, Iterator, Sequence

import numpy as np

from .budget import Budget
from .draft import Draft, drafts_of, usable_tolerance
from .inserting import insert_keys
from .landmarks import landmarks_of, resting_value
from .levers import World
from .moderating import moderate
from .recovering import recovered
from .removing import Effort, remove_keys
from .tracks import Dense, Fitted, checked

# Each pass with its part of the work. The first takes out the many keys that go easily. The later
# ones start from different guesses, since refitting finds only the best keys near its start.
_Passes = Sequence[tuple[Effort, float]]
_PASSES = (
    (Effort(reach=1, rounds=4, spacing=6, shifts=(0.25, 0.25)), 0.3),
    (Effort(reach=2, rounds=10, spacing=4, shifts=(0.25, 0.25)), 0.3),
    (Effort(reach=2, rounds=24, spacing=1, shifts=(0.6, 0.0), hope=1.5), 0.25),
    (Effort(reach=2, rounds=24, spacing=1, shifts=(0.0, 0.6), hope=1.35), 0.15),
)
# In a world each try costs more, and the keys are few enough sooner.
_IN_A_WORLD = (
    (Effort(reach=1, rounds=4, spacing=4, shifts=(0.25, 0.25)), 0.35),
    (Effort(reach=2, rounds=10, spacing=2, shifts=(0.25, 0.25)), 0.45),
    (Effort(reach=2, rounds=12, spacing=1, shifts=(0.6, 0.0), hope=1.25), 0.2),
)
# Only the keys that have been added are tried, so that the rest stays as it was.
_AFTER_A_START = ((Effort(2, 10, spacing=2, shifts=(0.25, 0.25), hope=0.0, spreads=False), 1.0),)
# The part of a point's limit that a track may use up by standing still.
_UNSEEN = 0.01


def fit_within(
    tracks: Sequence[Dense],
    corners: bool = True,
    world: World | None = None,
    start: Sequence[Fitted] | None = None,
) -> Generator[float, None, list[Fitted]]:
    """Yields how much is done, from 0 to 1, and returns each track's keys.

    Every frame is within the track's tolerance, and every half frame within 1.5 times it, unless
    the motion does something inside one frame that keys on whole frames cannot follow. Without
    `corners`, continuity is 0. A track's keys do not depend on the other tracks, unless they must
    also keep the points of a `world` within their limits. The keys of a `start` change only where
    they must.
    """
    tracks = [checked(track, number) for number, track in enumerate(tracks)]
    found: dict[int, Fitted] = {}
    for number, track in enumerate(tracks):
        still = _one_key(track, _unseen(track, world, number))
        # What no point shows, such as an importer's rounding, is not worth recovering.
        keys = still if still and world else _exact_keys(track, corners) or still
        if keys is not None:
            found[number] = keys
        yield 0.0
    left = {number: track for number, track in enumerate(tracks) if number not in found}
    passes = _AFTER_A_START if start is not None else _PASSES if world is None else _IN_A_WORLD
    entries = drafts_of(left, corners)
    # Drafts that do not bear on each other need not be in memory together.
    groups = ([entry] for entry in entries) if world is None else filter(None, [list(entries)])
    for group in groups:
        numbers, drafts, starts, shares = zip(*group, strict=True)
        added = {}
        for own, draft in zip(numbers, drafts, strict=True):
            draft.is_moderate = world is not None
            for place, number in enumerate(own):
                if start is not None:
                    draft.adopt(place, start[number])
                draft.mark(place, landmarks_of(tracks[number]))
            added[draft] = np.flatnonzero(draft.is_key & (draft.last_try == 0.0))
        budget = None if world is None else Budget(world, dict(zip(drafts, numbers, strict=True)))
        if budget is not None and start is not None:
            yield from (0.0 for _ in budget.resume(added))
        for done in _search(drafts, passes, budget):
            yield starts[0] + sum(shares) * done
        for own, draft in zip(numbers, drafts, strict=True):
            if budget is not None and start is None:
                yield from (1.0 for _ in moderate(draft, budget))
            found.update(zip(own, draft.results(), strict=True))
    return [found[number] for number in range(len(tracks))]


def _unseen(track: Dense, world: World | None, number: int) -> float:
    """An error that the track may have throughout."""
    tolerance, lever = usable_tolerance(track), None if world is None else world.levers[number]
    if world is None or lever is None:
        return tolerance
    share = (lever.longest_reach(world.places) / world.tightest[lever.points]).max()
    return min(tolerance, float(_UNSEEN / max(share, 1e-30)))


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


def _search(drafts: Sequence[Draft], passes: _Passes, budget: Budget | None) -> Iterator[float]:
    done = start = 0.0
    yield from (done for _ in (insert_keys(*drafts) if budget is None else budget.insert_keys()))
    total = sum(len(draft.is_key) for draft in drafts)
    for effort, share in passes:
        for draft in drafts:
            own = share * len(draft.is_key) / total
            for settled in remove_keys(draft, effort, budget):
                done = max(done, start + own * settled)
                yield done
            start += own
