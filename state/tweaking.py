"""One edit of the chosen keys' settings that takes many steps, as Tweak does."""

from collections.abc import Mapping

from bpy.types import Context

from ..animation.keys import tuning
from ..animation.sync.edits import Edit
from . import status
from .preparing import prepare_setting


class Tweak(Edit):
    """It refers to Blender's data, so it must not be used once it has ended."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        with self.step() as undo:
            self._chosen = status.chosen_keys(context, undo)
            prepare_setting(context, [binding for binding, _ in self._chosen], undo)
            self._records = [
                tuning.Picked(binding, picks).records() for binding, picks in self._chosen
            ]

    def give(self, settings: Mapping[str, float]) -> None:
        """The keys get these settings, and the others as they had them at the start."""
        with self.step() as undo:
            for (binding, picks), records in zip(self._chosen, self._records, strict=True):
                tuning.Picked(binding, picks).give(tuning.with_settings(records, settings), undo)
