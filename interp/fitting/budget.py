"""Holds drafts to the limits of a world, where the errors of all tracks add up.

No track has a share of its own. A key may go if every point stays within its limit, given the
errors that the other tracks have just then. So a child makes up for its parent where it can, and
a bone may twist about a line on which its joints lie. Errors are small, and taken to add linearly.

Components are in rows, and there is a sample on every frame and half frame.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Bools, Indices, Numbers, cross, dot, gather
from .draft import TENSION, Draft, KeyOrder
from .inserting import insert_keys
from .judging import judged
from .levers import Lever, World
from .refit import Freedom, lower_worst
from .windows import MARGIN, Windows, batches, residuals_of, shape_of

# The points that a refit heeds on each sample. All of them count before its result is accepted.
_HEEDED = 4
# They are those nearest to their limits, with this much added for the longest reach and a veto.
_FOR_REACH, _FOR_VETO = 0.7, 0.3
# A track gets a key if it adds this part of what the worst one does to a point's excess.
_BLAMED = 0.7
# The part of a limit for each track whose direction is unknown, and what is left to the others.
_BLIND_SHARE, _BESIDE_BLIND = 0.5, 0.75
# Within one frame, a track's own tolerance and a point's limit can ask for opposite things.
_TURNS = 3
# The keys on each side of a new one that are refitted.
_REFITTED = 2


def _with_halves(values: Numbers) -> Numbers:
    """(frames, ...) as (..., samples), with its other axes reversed."""
    both = np.repeat(values.T.astype(np.float32), 2, axis=-1)
    halves: Numbers = np.ascontiguousarray(0.5 * (both[..., :-1] + both[..., 1:]))
    return halves


@dataclass
class _Arm:
    """A track of a draft, and its lever on every sample."""

    start: int  # its first sample in the draft
    first: int  # and in the world
    points: Indices  # (p, 1)
    axes: Numbers  # (d, 3, s)
    pivots: Numbers | None  # (3, s)
    # (3, s): the shift or the turn that its present error makes in the world.
    effects: Numbers


class Budget:
    def __init__(self, world: World, drafts: Mapping[Draft, Sequence[int]]) -> None:
        """Each draft comes with the numbers that its tracks have in the world."""
        # Far from the origin, single precision would blur the arms.
        self._middles = world.places.mean(axis=1)
        self._places = _with_halves(world.places - self._middles[:, None])
        self._limits = world.limits.T.astype(np.float32, order="C")
        # (3, points, samples): how far each point is from its place.
        self._moves = np.zeros_like(self._places)
        # How often each has been the reason to turn a refit down.
        self._vetoes = np.zeros_like(self._limits)
        self._arms: dict[Draft, dict[int, _Arm]] = {draft: {} for draft in drafts}
        self._is_gentle = False
        blind = np.zeros(len(self._limits), np.bool_)
        for draft, numbers in drafts.items():
            for track, lever in enumerate(world.levers[number] for number in numbers):
                if lever is not None and lever.axes is not None:
                    self._arms[draft][track] = self._arm(draft, track, lever)
                elif lever is not None:
                    self._narrow(draft, track, lever)
                    blind[lever.points] = True
        self._limits[blind] *= _BESIDE_BLIND

    def _arm(self, draft: Draft, track: int, lever: Lever) -> _Arm:
        assert lever.axes is not None
        # The residual of a rotation is half its angle.
        axes = _with_halves(lever.axes * (2 if draft.is_rotation else 1))
        pivots = lever.pivots
        if pivots is not None:
            pivots = _with_halves(pivots - self._middles[lever.first :][: len(pivots)])
        start, effects = 2 * int(draft.firsts[track]), np.zeros_like(axes[0])
        return _Arm(start, 2 * lever.first, lever.points[:, None], axes, pivots, effects)

    def _narrow(self, draft: Draft, track: int, lever: Lever) -> None:
        assert lever.reaches is not None
        scales = draft.scales[2 * draft.firsts[track] : 2 * draft.lasts[track] + 1]
        limits = self._limits[lever.points, 2 * lever.first :][:, : len(scales)]
        needed = (lever.reaches[:, None] / limits).max(axis=0) * (2 if draft.is_rotation else 1)
        np.maximum(scales, needed / _BLIND_SHARE, out=scales)

    def _cells(self, arm: _Arm, at: Indices) -> Indices:
        """(p, m): where its points are in the flattened arrays, on these of its own samples."""
        cells: Indices = arm.points * self._limits.shape[1] + (arm.first + at)
        return cells

    def _moved(self, arm: _Arm, at: Indices, cells: Indices, effects: Numbers) -> Numbers:
        """(3, p, m): what these effects do to its points."""
        if arm.pivots is None:
            return np.broadcast_to(effects[:, None], (3, *cells.shape))
        return cross(effects[:, None], self._radii(arm, at, cells))

    def _radii(self, arm: _Arm, at: Indices, cells: Indices) -> Numbers:
        assert arm.pivots is not None
        return gather(self._places.reshape(3, -1), cells) - gather(arm.pivots, at)[:, None]

    def _by_arm(
        self, draft: Draft, windows: Windows
    ) -> Iterator[tuple[_Arm, Indices, Numbers, Indices]]:
        """For each track, its samples in these windows, their effects, and their windows."""
        windows = windows._replace(density=np.full_like(windows.density, 2))
        _, at, _, residuals = residuals_of(draft, windows, shape_of(draft, windows))
        owners = np.arange(len(windows.density)).repeat(windows.counts.sum(axis=0))
        # Beyond the end of a track, and round a short loop, a window has samples twice.
        at, once = np.unique(at, return_index=True)
        bounds = at.searchsorted(2 * np.append(draft.firsts, draft.lasts[-1] + 1))
        for track in np.flatnonzero(np.diff(bounds)).tolist():
            if (arm := self._arms[draft].get(track)) is not None:
                part = slice(*bounds[track : track + 2])
                own, errors = at[part] - arm.start, gather(residuals, once[part])
                yield arm, own, dot(gather(arm.axes, own), errors[:, None]), owners[once[part]]

    def _take_in(self, draft: Draft, order: KeyOrder, keys: Indices) -> None:
        """Notes the errors of the segments that start on these keys."""
        windows, moves = Windows.at(draft, order.frames[order.around(keys, -1, 3)]), self._moves
        for part in batches(windows):
            for arm, at, effects, _ in self._by_arm(draft, windows.only(part)):
                cells = self._cells(arm, at)
                change = self._moved(arm, at, cells, effects - gather(arm.effects, at))
                moves.reshape(3, -1)[:, cells] += change
                arm.effects[:, at] = effects

    def resume(self, added: Mapping[Draft, Indices]) -> Iterator[None]:
        """For drafts that have the keys of an earlier fit, and new ones on these frames.

        Their errors cancel, and any key that was simply put in would upset that all around.
        """
        self._is_gentle = True
        for draft in self._arms:
            order = KeyOrder(draft)
            self._take_in(draft, order, np.arange(len(order.frames)))
        # What the earlier fit has left between frames cannot be helped.
        halves = self._moves[..., 1::2]
        np.maximum(
            self._limits[:, 1::2], 1.01 * np.sqrt(dot(halves, halves)), out=self._limits[:, 1::2]
        )
        for draft, frames in added.items():
            self._refit_around(draft, frames)
            yield
        for _ in range(_TURNS):
            for draft, at, _ in self._blamed():
                self._refit_around(draft, at // 2)
                yield

    def _refit_around(self, draft: Draft, frames: Indices) -> None:
        order = KeyOrder(draft)
        waiting = np.unique(order.frames.searchsorted(frames, "right") - 1)
        while len(waiting):
            # One track at a time, or else several would make up for the same error.
            is_due = order.apart(waiting, 0 * waiting, 2 * _REFITTED + MARGIN + 2)
            is_due &= order.tracks[waiting] == order.tracks[waiting[0]]
            keys, waiting = waiting[is_due], waiting[~is_due]
            near = order.frames[order.around(keys, -_REFITTED - MARGIN, _REFITTED + MARGIN + 1)]
            windows, freedom = Windows.at(draft, near), Freedom.of(draft, near, in_time=False)
            for part in batches(windows):
                self.aim(draft, windows.only(part))
                best, _ = lower_worst(
                    draft, windows.only(part), freedom.only(part), 8, patient=True
                )
                best.store(draft, near[:, part])
            self._take_in(
                draft, order, np.unique(order.around(keys, -_REFITTED - 2, _REFITTED + 2))
            )
        draft.judge = None

    def insert_keys(self) -> Iterator[None]:
        """Until every point is within its limit, and every track within its own tolerance."""
        for _ in range(_TURNS):
            for draft in self._arms:
                yield from insert_keys(draft)
                order = KeyOrder(draft)
                self._take_in(draft, order, np.arange(len(order.frames)))
            rounds = 0
            while self._split_where_over():
                rounds += 1
                yield
            if not rounds:
                return

    def _blamed(self) -> list[tuple[Draft, Indices, Indices]]:
        """The samples of each draft that do most to put a point over its limit, and its cells."""
        sizes = np.sqrt(dot(self._moves, self._moves))
        is_over = sizes > self._limits
        sizes, is_hit = sizes.ravel(), is_over.max(axis=0)
        most, blames = np.zeros_like(sizes), []
        for draft, arms in self._arms.items():
            for arm in arms.values():
                at = np.flatnonzero(is_hit[arm.first :][: arm.effects.shape[1]])
                cells = self._cells(arm, at)
                own = self._moved(arm, at, cells, gather(arm.effects, at))
                blame = dot(own, gather(self._moves.reshape(3, -1), cells))
                point, sample = np.nonzero(is_over.ravel()[cells] & (blame > 0))
                cells, blame = cells[point, sample], blame[point, sample]
                most[cells] = np.maximum(most[cells], blame)
                blames.append((draft, arm.start + at[sample], cells, blame))
        found = []
        for draft in self._arms:
            pairs = [
                (at[top], cells[top])
                for own, at, cells, blame in blames
                if own is draft and (top := blame >= _BLAMED * most[cells]).any()
            ]
            if pairs:
                at, cells = map(np.concatenate, zip(*pairs, strict=True))
                found.append((draft, at, cells))
        return found

    def _split_where_over(self) -> bool:
        """Adds keys to the tracks that put a point over its limit, if one is."""
        sizes, limits = np.sqrt(dot(self._moves, self._moves)).ravel(), self._limits.ravel()
        hopeless = sizes > limits
        if not hopeless.any():
            return False
        for draft, at, cells in self._blamed():
            hopeless[cells[self._split(draft, at, sizes[cells] / limits[cells])]] = False
        # The motion does something within one frame that no keys on whole frames can.
        limits[hopeless] = 1.01 * sizes[hopeless]
        return True

    def _split(self, draft: Draft, at: Indices, excess: Numbers) -> Bools:
        """Mends the segments of these samples. Returns the samples for which there is a way."""
        order = KeyOrder(draft)
        keys = order.frames.searchsorted(at // 2, "right") - 1
        ends = order.frames[order.around(keys, 0, 2)]
        is_off = (draft.values[:, ends] != draft.exact[:, 2 * ends]).any(axis=0)
        # With full tension at both keys, a half frame is half way. On a key it has no say.
        is_straight = (at % 2 == 1) & (draft.bulges[ends[0]] < 1.0)
        is_bent = ((draft.tcb[TENSION, ends] < 1.0) & ~draft.locked[TENSION, ends]) & is_straight
        is_off = (is_off & ~draft.pinned[ends]) | is_bent
        is_long = (order.spans[keys] > 1) & ~draft.held[ends[0]]
        can_help: Bools = is_long | is_off.any(axis=0)
        by_excess = np.flatnonzero(can_help)[np.argsort(-excess[can_help], kind="stable")]
        worst = by_excess[np.unique(keys[by_excess], return_index=True)[1]]
        if not len(worst):
            return can_help
        # A new key changes the segments beside its own, which may then need none.
        worst = worst[order.apart(keys[worst], -excess[worst], 2)]
        long, short = worst[is_long[worst]], ends[:, worst[~is_long[worst]]].ravel()
        starts, spans = ends[0, long], order.spans[keys[long]]
        edge = np.maximum(spans // 4, 1)
        new = starts + np.clip(at[long] // 2 - starts, edge, spans - edge)
        draft.add(new)
        loose = short[~draft.pinned[short]]
        draft.values[:, loose] = draft.exact[:, 2 * loose]
        draft.tcb[TENSION, ends[:, worst][is_bent[:, worst] & ~is_long[worst]]] = 1.0
        order = KeyOrder(draft)
        changed = order.frames.searchsorted(np.append(new, short))
        self._take_in(draft, order, np.unique(order.around(changed, -2, 2)))
        if self._is_gentle:
            self._refit_around(draft, new)
        return can_help

    def aim(self, draft: Draft, windows: Windows) -> None:
        """Has these windows judged by where they put the points, while the other tracks stay."""
        arms = self._arms[draft]
        if not arms:
            return
        edges, starts = np.zeros(len(draft.scales) + 1, np.intp), 2 * windows.frames[1:-2].ravel()
        np.add.at(edges, starts, 1)
        np.add.at(edges, starts + np.where(windows.held, 1, 2 * windows.spans)[1:-1].ravel(), -1)
        wanted = np.flatnonzero(edges.cumsum())
        width = 3 if draft.is_rotation else len(draft.values)
        axes = np.zeros((width, 3, len(wanted)), np.float32)
        table = np.zeros((8, _HEEDED, len(wanted)), np.float32)
        bounds = wanted.searchsorted(2 * np.append(draft.firsts, draft.lasts[-1] + 1))
        for track in np.flatnonzero(np.diff(bounds)).tolist():
            if (arm := arms.get(track)) is not None:
                part = slice(*bounds[track : track + 2])
                at = wanted[part] - arm.start
                axes[..., part] = gather(arm.axes, at)
                table[:, : len(arm.points), part] = self._terms(arm, at)
        columns = np.zeros(len(draft.scales), np.intp)
        columns[wanted] = np.arange(len(wanted))
        draft.judge = partial(judged, columns, axes, table)

    def _terms(self, arm: _Arm, at: Indices) -> Numbers:
        """(8, k, m): for the k points that matter most, the table that `judging` describes."""
        cells, effects = self._cells(arm, at), gather(arm.effects, at)[:, None]
        scales = 1.0 / self._limits.take(cells)
        others = gather(self._moves.reshape(3, -1), cells) * scales
        if arm.pivots is None:
            radii, stiffness = np.zeros_like(others), scales**2
            others -= effects * scales
        else:
            radii = self._radii(arm, at, cells) * scales
            stiffness = dot(radii, radii)
            others -= cross(effects, radii)
        squares = dot(others, others)
        if len(cells) > _HEEDED:
            risks = np.sqrt(squares) + self._vetoes.take(cells)
            risks += _FOR_REACH * np.sqrt(stiffness / (stiffness.max(axis=0) + 1e-30))
            heeded = np.argpartition(-risks, _HEEDED, axis=0)[:_HEEDED] * len(at)
            heeded += np.arange(len(at))
            scales, stiffness, squares = (row.take(heeded) for row in (scales, stiffness, squares))
            radii, others = (gather(rows.reshape(3, -1), heeded) for rows in (radii, others))
        slopes = others * scales if arm.pivots is None else cross(radii, others)
        return np.concatenate([[squares, stiffness], slopes, radii])

    def accept(self, draft: Draft, windows: Windows) -> Bools:
        """Takes in those windows that keep all points within their limits, and marks them.

        They were fitted side by side, so one may have used the room that another counted on.
        """
        accepted, moves = np.ones(len(windows.density), np.bool_), self._moves.reshape(3, -1)
        for arm, at, effects, owners in self._by_arm(draft, windows):
            cells = self._cells(arm, at)
            new = self._moved(arm, at, cells, effects - gather(arm.effects, at))
            new = new + gather(moves, cells)
            is_over = dot(new, new) > self._limits.take(cells) ** 2
            self._vetoes.ravel()[cells[is_over]] += _FOR_VETO
            accepted[owners[is_over.any(axis=0)]] = False
            kept = accepted[owners]
            moves[:, cells[:, kept]], arm.effects[:, at[kept]] = new[..., kept], effects[:, kept]
        return accepted
