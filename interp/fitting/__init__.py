"""Few TCB keys for dense samples: within a tolerance, or on frames that all tracks share."""

from .choosing_frames import choose_frames, count_frames
from .contacts import Contacts, contacts_of, worst_slide
from .landmarks import cuts_of
from .levers import Lever, World
from .on_frames import fit_on_frames
from .tracks import HALF_FRAME_SLACK, Dense, Fitted
from .within import fit_within, is_spline

__all__ = [
    "HALF_FRAME_SLACK",
    "Contacts",
    "Dense",
    "Fitted",
    "Lever",
    "World",
    "choose_frames",
    "contacts_of",
    "count_frames",
    "cuts_of",
    "fit_on_frames",
    "fit_within",
    "is_spline",
    "worst_slide",
]
