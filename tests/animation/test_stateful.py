"""Random days in an animator's life, checked against a plain model of the keys."""

from dataclasses import asdict, replace

import bpy
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import tcb_splines
from support import editors
from support.scenes import WALK, action_of, add_walker, key, played, reopen
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.interp import VectorSpline

FRAMES = st.integers(-5, 40)
WHICH = st.integers(0, 100)
PLACES = st.tuples(*[st.integers(-9, 9)] * 3)
TUNING = st.dictionaries(
    st.sampled_from(list(asdict(api.KeySettings()))), st.floats(0, 1), min_size=1, max_size=2
)
editing = precondition(lambda self: not self.baked)


class Animator(RuleBasedStateMachine):
    def __init__(self, path):
        super().__init__()
        bpy.ops.wm.read_homefile(use_empty=True)
        add_walker()
        self.path, self.baked = path, False
        self.keys = {frame: (place, api.KeySettings()) for frame, place in WALK.items()}

    @property
    def obj(self):
        return bpy.data.objects["Cube"]

    def frame(self, which):
        return sorted(self.keys)[which % len(self.keys)]

    @editing
    @rule(frame=FRAMES, place=PLACES)
    def key(self, frame, place):
        key(self.obj, "location", {frame: place})
        self.keys[frame] = place, self.keys.get(frame, (None, api.KeySettings()))[1]

    @editing
    @rule(which=WHICH, to=FRAMES)
    def move(self, which, to):
        frame = self.frame(which)
        editors.move(self.obj, [frame], to - frame)
        self.keys[to] = self.keys.pop(frame)

    @editing
    @rule(which=WHICH, to=FRAMES)
    def duplicate(self, which, to):
        frame = self.frame(which)
        editors.duplicate(self.obj, [frame], to - frame)
        self.keys[to] = self.keys[frame]

    @editing
    @rule(which=WHICH, to=FRAMES)
    def copy_and_paste(self, which, to):
        editors.copy(self.obj, [self.frame(which)])
        editors.paste(self.obj, to)
        self.keys[to] = self.keys[self.frame(which)]

    @precondition(lambda self: not self.baked and len(self.keys) > 1)
    @rule(which=WHICH)
    def delete(self, which):
        editors.delete(self.obj, [self.frame(which)])
        del self.keys[self.frame(which)]

    @rule(which=WHICH, tuning=TUNING)
    def tune(self, which, tuning):
        frame = self.frame(which)
        api.set_key(self.obj, "location", frame, **tuning)
        place, before = self.keys[frame]
        self.keys[frame] = place, replace(before, **tuning)

    @rule()
    def bake(self):
        api.bake([self.obj])
        self.baked = True

    @rule()
    def edit_keys(self):
        api.edit_keys([self.obj])
        self.baked = False

    @rule()
    def save_and_reload(self):
        reopen(self.path)
        tcb_splines.unregister()
        tcb_splines.register()

    @invariant()
    def the_source_has_just_these_keys_with_their_settings(self):
        source = binding_of(self.obj).source
        assert source.action.name == "CubeAction"
        assert len(source.fcurves) == 3
        for index, curve in enumerate(source.fcurves):
            expected = [(frame, self.keys[frame][0][index]) for frame in sorted(self.keys)]
            assert [tuple(point.co) for point in curve.keyframe_points] == expected
            for frame, (_, tuning) in self.keys.items():
                assert api.get_key(self.obj, "location", frame, index) == tuning

    @invariant()
    def a_bake_plays_them_and_leaves_no_litter(self):
        assert set(bpy.data.actions.keys()) <= {"CubeAction", "CubeAction.baked"}
        assert action_of(self.obj).name.endswith(".baked") == self.baked
        if self.baked:
            times = sorted(self.keys)
            places = [self.keys[frame][0] for frame in times]
            tuning = np.array([list(asdict(self.keys[frame][1]).values()) for frame in times])
            frames = np.arange(times[0], times[-1] + 1, 3)
            expected = VectorSpline(times, places, *tuning.T)(frames)
            assert played(self.obj, "location", frames) == pytest.approx(expected, abs=1e-4)


@pytest.mark.usefixtures("scene")
def test_no_sequence_of_edits_costs_a_key_or_a_setting(tmp_path):
    run_state_machine_as_test(
        lambda: Animator(tmp_path / "day.blend"),
        settings=settings(max_examples=25, stateful_step_count=30),
    )
