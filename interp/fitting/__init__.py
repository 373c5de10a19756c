"""Few TCB keys for dense samples: within a tolerance, or on frames that all tracks share."""

from .choosing_frames import choose_frames
from .landmarks import cuts_of
from .on_frames import fit_on_frames
from .tracks import HALF_FRAME_SLACK, Dense, Fitted
from .within import fit_within, is_spline

__all__ = [
    "HALF_FRAME_SLACK",
    "Dense",
    "Fitted",
    "choose_frames",
    "cuts_of",
    "fit_on_frames",
    "fit_within",
    "is_spline",
]
