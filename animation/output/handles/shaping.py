"""Takes keys from the animator and gives them back: their marks, handle types and interpolation."""

import numpy as np
from numpy.typing import NDArray

from ...blender.compat import SlotCurves
from ...blender.curves import AUTO_CLAMPED, AUTOMATIC, BEZIER, CONSTANT, FREE, LINEAR, VECTOR
from ...blender.slot_keys import HANDLE_TYPES, HANDLES, SlotKeys
from ...storage import marks, records
from ...storage.marks import FLIPPED, FREED, HANDED_ON, PLACED, SHAPED_BEFORE
from ...storage.record_table import MARKS, OFFSETS

Flags = NDArray[np.bool_]
# All that Live may change on a key, besides its tag.
FIELDS = ("co", "interpolation", *HANDLE_TYPES, *HANDLES)


def _are_automatic(keys: SlotKeys) -> Flags:
    left, right = (
        (keys[name] == AUTO_CLAMPED) | (keys[name] == AUTOMATIC) for name in HANDLE_TYPES
    )
    both: Flags = left & right
    return both


def _has_own_interpolation(keys: SlotKeys) -> Flags:
    """Constant is a hold, which the spline has too."""
    found: Flags = (keys["interpolation"] != BEZIER) & (keys["interpolation"] != CONSTANT)
    return found


def _is_imported(source: SlotCurves) -> bool:
    """Linear keys in a clip without one ordinary Bézier key say nothing about any of them."""
    keys = SlotKeys.of(source)
    return not (_are_automatic(keys) & (keys["interpolation"] == BEZIER)).any()


class Shaping:
    """Each method takes a flag for each key. Marks are written only by `store`."""

    def __init__(self, source: SlotCurves, keys: SlotKeys) -> None:
        self.source, self.keys = source, keys
        self._found = records.look_up(source.action, keys)
        self.marks = self._found.marks
        self._offsets = np.zeros((len(self.marks), 4))
        self._are_placed = np.zeros(len(self.marks), np.bool_)
        # Whether Blender has been asked to place handles, after which it plays the action anew.
        self.is_replayed = False

    def have(self, mark: int) -> Flags:
        return marks.has(self.marks, mark)

    def have_type(self, kind: int) -> Flags:
        found: Flags = (self.keys[HANDLE_TYPES[0]] == kind) & (self.keys[HANDLE_TYPES[1]] == kind)
        return found

    def mark(self, which: Flags, mark: int, on: bool = True) -> None:
        self.marks[which] = self.marks[which] | mark if on else self.marks[which] & ~mark

    def _set(self, name: str, which: Flags, values: NDArray[np.generic] | int) -> bool:
        shaped = which[:, None] if self.keys[name].ndim > 1 else which
        return bool(which.any()) and self.keys.write(
            name, np.where(shaped, values, self.keys[name])
        )

    def shaped_by_hand(self, strictly: bool = False) -> Flags:
        """Of keys that Live has no hand in yet. `strictly` counts an importer's Linear keys too."""
        own = _has_own_interpolation(self.keys)
        if own.any() and not strictly and _is_imported(self.source):
            own &= self.keys["interpolation"] != LINEAR
        return own | ~(_are_automatic(self.keys) | self.have(HANDED_ON) & self.have_type(FREE))

    def unlike_ours(self) -> Flags:
        """Neither Live nor the inserting of a key leaves one so."""
        vectors = (self.keys[HANDLE_TYPES[0]] == VECTOR) | (self.keys[HANDLE_TYPES[1]] == VECTOR)
        found: Flags = _has_own_interpolation(self.keys) | vectors
        return found

    def start(self, which: Flags) -> None:
        by_hand = which & self.shaped_by_hand()
        self.marks[which] &= marks.OUTLASTING_LIVE & ~FREED
        self.mark(which & (by_hand | ~self.have_type(FREE)), HANDED_ON, on=False)
        self.mark(by_hand, FREED | SHAPED_BEFORE)
        self._remember(which & ~by_hand & ~self.have(HANDED_ON))

    def take_back(self, which: Flags) -> None:
        which = which & self.have(FREED)
        self._remember(which & self.have(SHAPED_BEFORE))
        self.mark(which, FREED | SHAPED_BEFORE, on=False)

    def _remember(self, which: Flags) -> None:
        """Notes how the keys are, so that they can be given back so."""
        if not which.any():
            return
        for name in (*HANDLE_TYPES, "interpolation"):
            # A key that is Constant stays so, and needs no note of that.
            values = (
                np.where(self.keys[name] == CONSTANT, BEZIER, self.keys[name])
                if name == "interpolation"
                else self.keys[name]
            )
            self.marks[which] = marks.with_former(self.marks[which], name, values[which])
        placed = which & ~_are_automatic(self.keys)
        if placed.any():
            co = self.keys["co"][placed].astype(np.float64)
            offsets = np.hstack([self.keys[name][placed] - co for name in HANDLES])
            offsets[self.have(FLIPPED)[placed], 1::2] *= -1
            self._offsets[placed], self._are_placed[placed] = offsets, True
            self.mark(placed, PLACED)

    def interpolate(self, which: Flags, keeps_steps: bool) -> bool:
        """Makes Bézier keys of them, but for holds. Returns whether that changed any."""
        kinds, which = self.keys["interpolation"], which & ~self.have(FREED)
        if keeps_steps:
            held = which & (marks.former(self.marks, "interpolation") == CONSTANT)
            self.marks[held] = marks.with_former(self.marks[held], "interpolation", BEZIER)
            held |= kinds == CONSTANT
        else:
            held, were = np.zeros_like(which), which & (kinds == CONSTANT)
            self.marks[were] = marks.with_former(self.marks[were], "interpolation", CONSTANT)
        return self._set("interpolation", which, np.where(held, CONSTANT, BEZIER))

    def leave_to_blender(self, which: Flags) -> None:
        """Gives the handles the types that they had, and has the automatic ones placed."""
        which = which & ~self.have(FREED | HANDED_ON)
        for name in HANDLE_TYPES:
            self._set(name, which, marks.former(self.marks, name))
        self._put_back(which & self.have(PLACED))
        numbers = self.keys.curves_with(np.flatnonzero(which))
        self.keys.place_automatic_handles(numbers)
        self.is_replayed |= bool(numbers)

    def _put_back(self, which: Flags) -> None:
        at = np.flatnonzero(which & ~self._are_placed)
        self._offsets[at] = self._found.records_at(at)[:, OFFSETS]
        signs = np.where(self.have(FLIPPED)[:, None], (1, -1), 1) if which.any() else None
        for name, offsets in zip(HANDLES, np.hsplit(self._offsets, 2), strict=True):
            if signs is not None:
                self._set(name, which, self.keys["co"] + offsets * signs)

    def hold(self, which: Flags) -> None:
        """Blender then leaves their handles where they are put."""
        for name in HANDLE_TYPES:
            self._set(name, which & ~self.have(FREED), FREE)

    def flip(self, which: Flags) -> None:
        for name in ("co", *HANDLES):
            self._set(name, which, self.keys[name] * np.array((1, -1), np.float32) + np.float32(0))
        self.marks[which] ^= FLIPPED

    def hand_back(self, which: Flags) -> None:
        """Each key is as it was before Live, or as the animator has shaped it since."""
        if not which.any():
            return
        self.flip(which & self.have(FLIPPED))
        curved = which & ~self.have(FREED) & (self.keys["interpolation"] == BEZIER)
        self._set("interpolation", curved, marks.former(self.marks, "interpolation"))
        self.leave_to_blender(which & self.have_type(FREE))
        self.marks[which] &= marks.OUTLASTING_LIVE

    def hand_on(self, which: Flags) -> None:
        """Each key stays as it is, and is the animator's."""
        ours = which & ~self.have(FREED) & self.have_type(FREE)
        self.marks[which] &= marks.OUTLASTING_LIVE & ~HANDED_ON
        self.mark(ours, HANDED_ON)

    def store(self) -> bool:
        """Returns whether any key's record has changed."""
        found = records.look_up(self.source.action, self.keys)
        where = np.flatnonzero((self.marks != found.marks) | self._are_placed)
        if len(where):
            new = found.records_at(where)
            new[:, MARKS] = self.marks[where]
            new[self._are_placed[where], OFFSETS] = self._offsets[self._are_placed]
            new[~self.have(PLACED)[where], OFFSETS] = 0.0
            records.put_records(self.source.action, self.keys, where, new)
            self._found = records.look_up(self.source.action, self.keys)
            self._are_placed[:] = False
        return bool(len(where))
