"""Short rows of keys, cut out of a draft, and how far their splines are from the motion.

Arrays have one column for each of w windows. A window of k keys has curves on its k - 3 inner
segments, since a tangent needs the keys on both sides. The splines are those of `VectorSpline` and
`RotationSpline` with their defaults, in a form that is cheap to build thousands of times.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Indices, Numbers, dot, gather
from ..rotations.quaternion import conjugate, exp, log, multiply
from .draft import Draft

# A key can change the two segments on each side, and these depend on one key more.
MARGIN = 3
# Half angles. A spline takes the short way between two keys, and squad fails on wide polygons.
_LONGEST_STEP, _WIDEST_POLYGON = 0.495 * np.pi, 0.99 * np.pi


class Windows(NamedTuple):
    frames: Indices  # (k, w)
    values: Floats  # (d, k, w)
    tcb: Floats  # (3, k, w)
    laps: Indices  # (k, w): a loop's length at its first key, which is also its last; else 0
    held: Bools  # (k - 1, w): segments without a curve, which includes those beyond a track's end
    density: Indices  # (w,): samples in a frame, 1 or 2

    @classmethod
    def at(cls, draft: Draft, frames: Indices) -> "Windows":
        """Of the keys on these frames, with samples on every half frame."""
        held, laps = draft.held[frames[:-1]], np.zeros_like(frames)
        if draft.loop:
            track = draft.lasts.searchsorted(frames[0])
            laps = (frames == draft.firsts[track]) * (draft.lasts - draft.firsts)[track]
        else:
            held |= frames[1:] == frames[:-1]
        density = np.full(frames.shape[1], 2)
        return cls(frames, draft.values[:, frames], draft.tcb[:, frames], laps, held, density)

    @property
    def spans(self) -> Indices:
        """(k - 1, w). A held segment counts as one frame."""
        return np.where(self.held, 1, self.frames[1:] + self.laps[1:] - self.frames[:-1])

    @property
    def counts(self) -> Indices:
        """(k - 3, w): the samples in each inner segment, from its first key up to its second."""
        return np.where(self.held, 1, self.spans * self.density)[1:-1]

    def only(self, chosen: Indices | slice) -> "Windows":
        return Windows._make(array[..., chosen] for array in self)

    def thinned(self, draft: Draft, short: int) -> "Windows":
        """With half frames only if one tells something new, or a segment is this `short`."""
        starts, spans = self.frames[1:-2], self.spans[1:-1]
        rough = draft.rough_before[starts + spans] > draft.rough_before[starts]
        needed = (rough | (spans <= short)) & ~self.held[1:-1]
        return self._replace(density=1 + needed.any(axis=0))

    def store(self, draft: Draft, old_frames: Indices) -> None:
        """Puts the keys inside the margins into the draft, in place of those on `old_frames`."""
        inner = slice(MARGIN, -MARGIN)
        frames = self.frames[inner]
        draft.is_key[old_frames[inner]] = False
        draft.is_key[frames] = True
        draft.values[:, frames], draft.tcb[:, frames] = self.values[:, inner], self.tcb[:, inner]


class Shape(NamedTuple):
    """The steps and tangents of windows. For rotations they are half angles, about local axes."""

    steps: Floats  # (d, k - 1, w)
    shares: Floats  # (k - 2, w): the part of an inner key's two spans that lies before it
    # (d, k - 2, w): an inner key's tangents, before tension and uneven spacing scale them.
    incoming: Floats
    outgoing: Floats
    # (d, k - 3, w): the tangents of each inner segment.
    leaving: Floats
    arriving: Floats

    def only(self, chosen: Indices) -> "Shape":
        return Shape._make(array[..., chosen] for array in self)


def _insets(draft: Draft, windows: Windows) -> Floats:
    """(2, k - 1, w): how much each segment lacks at its start and at its end."""
    if draft.insets is None:
        return np.zeros((2, 1, 1))
    starts, ends = windows.frames[:-1], (windows.frames + windows.laps)[1:]
    insets: Floats = np.array([draft.insets[0, starts], draft.insets[1, ends]]) * ~windows.held
    return insets


def shape_of(draft: Draft, windows: Windows) -> Shape:
    values, held = windows.values, windows.held
    stops = values[:, 1:]
    if draft.loop:
        ends = draft.exact[:, 2 * (windows.frames + windows.laps)[1:]]
        stops = np.where(windows.laps[1:] > 0, ends, stops)
    if draft.is_rotation:
        steps = log(multiply(conjugate(values[:, :-1].T), stops.T)).T * ~held
    else:
        steps = (stops - values[:, :-1]) * ~held

    tension, continuity, bias = windows.tcb[:, 1:-1]
    spans, slack = windows.spans - _insets(draft, windows).sum(axis=0), 1.0 - tension
    shares = spans[:-1] / (spans[:-1] + spans[1:])
    behind, ahead = steps[:, :-1] * (1.0 + bias), steps[:, 1:] * (1.0 - bias)
    smooth, corner = behind + ahead, (behind - ahead) * continuity
    incoming, outgoing = smooth - corner, smooth + corner
    leaving = (outgoing * (slack * (1.0 - shares)))[:, :-1]
    arriving = (incoming * (slack * shares))[:, 1:]
    if held.any():
        own, starts, ends_run = steps[:, 1:-1], held[:-2], held[2:]
        first = 1.5 * own - 0.5 * np.where(ends_run, own, arriving)
        last = 1.5 * own - 0.5 * np.where(starts, own, leaving)
        leaving = np.where(starts, first * slack[:-1], leaving) * ~held[1:-1]
        arriving = np.where(ends_run, last * slack[1:], arriving) * ~held[1:-1]
    return Shape(steps, shares, incoming, outgoing, leaving, arriving)


class Misses(NamedTuple):
    """What the splines miss the motion by, at m samples: window after window, in order of time."""

    starts: Indices  # (w * (k - 3),): each segment's first sample
    u: Numbers  # (m,)
    scales: Numbers  # (m,): 1 over what each sample may be missed by
    residuals: Numbers  # (d, m), times the scales
    squares: Numbers  # (m,): of the residuals' lengths
    worst: Floats  # (w, k - 3): each segment's longest residual, or infinity if it is no squad

    def only(self, chosen: Indices, samples: Bools) -> "Misses":
        """Of some windows, whose samples are marked."""
        counts = np.diff(self.starts, append=len(samples)).reshape(self.worst.shape)[chosen].ravel()
        at = np.flatnonzero(samples)
        u, scales, residuals, squares = (gather(array, at) for array in self[1:5])
        return Misses(counts.cumsum() - counts, u, scales, residuals, squares, self.worst[chosen])


def residuals_of(
    draft: Draft, windows: Windows, shape: Shape
) -> tuple[Indices, Indices, Numbers, Numbers]:
    """Each segment's first sample; and each sample's place in the draft, u, and residual."""
    kind, by_window = draft.samples.dtype, windows.counts.T
    counts = by_window.ravel()
    starts = counts.cumsum() - counts
    within = np.arange(starts[-1] + counts[-1]) - starts.repeat(counts)
    strides = (2 // windows.density).repeat(by_window.sum(axis=1))
    at = (2 * windows.frames[1:-2].T.ravel()).repeat(counts) + within * strides
    u = within.astype(kind) * (1.0 / counts).astype(kind).repeat(counts)
    if draft.insets is not None:
        parts = (_insets(draft, windows) / windows.spans)[:, 1:-1].astype(kind)
        late, early = parts.swapaxes(1, 2).reshape(2, -1).repeat(counts, axis=1)
        u = np.clip((u - late) / (1.0 - late - early), 0.0, 1.0)

    def spread(*rows: Floats) -> Numbers:
        """Arrays with a column for each segment, as one with a column for each sample."""
        table = np.concatenate(rows).transpose(0, 2, 1).astype(kind, order="C")
        return table.reshape(len(table), -1).repeat(counts, axis=1)

    keys, steps = windows.values[:, 1:-2], shape.steps[:, 1:-1]
    lead, trail = shape.leaving - steps, shape.arriving - steps
    if draft.is_rotation:
        arcs = spread(*_squad_arcs(keys, steps, lead, trail))
        residuals = _turns_to(_squad(arcs, u), gather(draft.samples, at))
    else:
        table = spread(keys, shape.leaving, -2.0 * lead - trail, lead + trail)
        start, linear, square, cube = table.reshape(4, len(keys), -1)
        residuals = gather(draft.samples, at) - start - u * (linear + u * (square + u * cube))
    return starts, at, u, residuals


def misses_of(draft: Draft, windows: Windows, shape: Shape) -> Misses:
    starts, at, u, residuals = residuals_of(draft, windows, shape)
    scales = gather(draft.scales, at)
    if draft.judge is None:
        residuals *= scales
        squares = dot(residuals, residuals)
    else:
        scales, residuals, squares = draft.judge(at, residuals, scales)
    worst = np.sqrt(np.maximum.reduceat(squares, starts), dtype=float)
    worst = worst.reshape(len(windows.density), -1)
    if draft.is_rotation:
        steps = shape.steps[:, 1:-1]
        lead, trail = shape.leaving - steps, shape.arriving - steps
        step = _lengths(steps)
        polygon = step + 0.5 * (_lengths(lead) + _lengths(trail))
        unfit = (step > _LONGEST_STEP) | (polygon > _WIDEST_POLYGON)
        # Without tangents a spline just follows its arc, which a flip within one frame needs.
        calm = ~(shape.leaving.any(axis=0) | shape.arriving.any(axis=0))
        unfit &= ~(calm & (windows.spans[1:-1] == 1) & (step < 0.5 * np.pi + 1e-9))
        worst[unfit.T] = np.inf
    return Misses(starts, u, scales, residuals, squares, worst)


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(dot(vectors, vectors))
    return lengths


def _squad_arcs(keys: Floats, steps: Floats, lead: Floats, trail: Floats) -> list[Floats]:
    """Two arcs, each as its start, the point a quarter circle on, and its angle."""
    moved = multiply(keys.T[None], exp(np.stack([steps.T, 0.5 * lead.T])))
    stops, a, b = moved[0].T, moved[1].T, multiply(moved[0], exp(-0.5 * trail.T)).T
    rows = []
    for start, stop in ((keys, stops), (a, b)):
        cosine = dot(start, stop)
        across = stop - start * cosine
        sine = _lengths(across)
        rows += [start, across / np.maximum(sine, 1e-30), np.arctan2(sine, cosine)[None]]
    return rows


def _squad(arcs: Numbers, u: Numbers) -> Numbers:
    """(4, m) quaternions. This uses up `arcs`."""
    points = []
    for arc in (arcs[:9], arcs[9:]):
        angle = arc[8] * u
        arc[:4] *= np.cos(angle)
        arc[4:8] *= np.sin(angle)
        arc[:4] += arc[4:8]
        points.append(arc[:4])
    chord, inner = points
    # A small angle is poorly known from its cosine, but then the weights hardly depend on it.
    angle = np.maximum(np.arccos(np.clip(dot(chord, inner), -0.999999, 1.0)), 1e-8)
    part, sine = 2.0 * u * (1.0 - u) * angle, np.sin(angle)
    chord *= np.sin(angle - part) / sine
    inner *= np.sin(part) / sine
    chord += inner
    return chord


def _turns_to(p: Numbers, q: Numbers) -> Numbers:
    """The vector part of p⁻¹q, whose length is the sine of half the angle between them."""
    turns: Numbers = p[0] * q[1:]
    turns -= q[0] * p[1:]
    for axis, (i, j) in enumerate(((2, 3), (3, 1), (1, 2))):
        turns[axis] -= p[i] * q[j] - p[j] * q[i]
    return turns


def batches(windows: Windows, samples: int = 100_000) -> list[slice]:
    """Parts that are large enough to hide numpy's overhead, and small enough for memory."""
    # A window's equations cost about as much as this many samples.
    sizes = (windows.counts + 12).sum(axis=0).cumsum()
    parts = -(-int(sizes[-1]) // samples)
    bounds = np.unique(sizes.searchsorted(np.linspace(0, sizes[-1], parts + 1), "right")).tolist()
    return list(map(slice, bounds[:-1], bounds[1:]))
