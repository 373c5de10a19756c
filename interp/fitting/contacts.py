"""Finds where the joints of a figure rest, and how far they slide there. Z is up."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Numbers

# In the figure's size a second. For a person it is 13 cm, or a little over 4 mm in a 30th.
_SLOW = 1 / 15
# Seconds over which speed is measured. The longer one sees through a capture's jitter.
_WINDOWS = (1 / 30, 1 / 10)
# In the figure's size: how near to its lowest joint another must be, to count as on the ground.
_LOW = 1 / 12
# The part by which a foot's speed may differ from that of the ground, where that moves.
_UNEVEN = 0.3


class Contacts(NamedTuple):
    """The flags are (frames, joints)."""

    rests: Bools
    is_low: Bools
    # (3,): how far the ground moves in a frame. It does so under a walk on the spot.
    ground: Numbers


class Slide(NamedTuple):
    frame: int
    joint: int
    distance: float


def _ground(places: Numbers, slow: float) -> Numbers:
    """The usual step of the lowest joint, on the frames on which that is lowest."""
    frames = np.arange(len(places) - 1)
    lowest = places[:-1, :, 2].argmin(axis=1)
    heights = places[frames, lowest, 2]
    steps = (places[frames + 1, lowest] - places[frames, lowest])[heights <= np.median(heights)]
    usual: Numbers = np.median(steps, axis=0) * (1, 1, 0)
    speed = np.linalg.norm(usual)
    is_even = np.median(np.linalg.norm(steps - usual, axis=1)) < slow + _UNEVEN * speed
    # A figure that glides along with its lowest joint has no foot planted.
    drift = np.median(places[-1] - places[0], axis=0) / len(frames)
    is_moving = min(speed, np.linalg.norm(usual - drift)) > 2 * slow
    return usual if is_even and is_moving else 0 * usual


def contacts_of(places: Numbers, fps: float, size: float) -> Contacts:
    """For the (frames, joints, 3) places of one figure, whose diagonal is this long."""
    heights, slow = places[..., 2], _SLOW * size / fps
    is_low = heights <= heights.min(axis=1, keepdims=True) + _LOW * size
    ground = _ground(places, slow) if len(places) > 1 else np.zeros(3)
    rests = np.zeros_like(is_low)
    for count in {max(round(seconds * fps), 1) for seconds in _WINDOWS}:
        steps = (places[count:] - places[:-count]) / count
        is_slow = np.linalg.norm(steps, axis=-1) <= slow
        if ground.any():
            slips = np.linalg.norm(steps - ground, axis=-1) - _UNEVEN * np.linalg.norm(ground)
            is_slow |= is_low[count:] & (np.maximum(slips, np.abs(steps[..., 2])) <= slow)
        for offset in range(count + 1):
            rests[offset : offset + len(is_slow)] |= is_slow
    return Contacts(rests, is_low, ground)


def worst_slide(places: Numbers, contacts: Contacts) -> Slide | None:
    """The furthest that a joint on the ground gets from where it came to rest, if any does."""
    rests, frames = contacts.rests & contacts.is_low, np.arange(len(places))[:, None]
    if not rests.any():
        return None
    lands = rests & ~np.vstack([np.zeros_like(rests[0]), rests[:-1]])
    landings = np.maximum.accumulate(frames * lands)
    moves = places - np.take_along_axis(places, landings[..., None], axis=0)
    slides = np.linalg.norm(moves - (frames - landings)[..., None] * contacts.ground, axis=-1)
    frame, joint = map(int, np.unravel_index(np.where(rests, slides, -1).argmax(), rests.shape))
    return Slide(frame, joint, float(slides[frame, joint]))
