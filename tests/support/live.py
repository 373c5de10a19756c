"""What the tests of Live ask of an owner."""

from support.commands import FRAMES, named
from support.scenes import (
    halves,
    played,
)
from tcb_splines.animation.bindings import binding_of

WIDE = halves(-30, 90)


def flown(name="Ball", frames=FRAMES):
    return played(named(name), "location", frames)


def is_live(name="Ball"):
    return binding_of(named(name)).is_live
