"""Random days in Live, with layers and dragged handles, checked against a plain model.

`TCB_TEST_STEPS` sets how many steps are taken in all.
"""

import copy
import os
from dataclasses import dataclass, field

import bpy
import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test
from scipy.interpolate import CubicHermiteSpline

import tcb_splines
from support import editors
from support.commands import as_one_step, named, push, select
from support.handles import freed_keys, update
from support.scenes import add_object, played, reopen
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.interp import VectorSpline

STEPS, STEPS_A_DAY = int(os.environ.get("TCB_TEST_STEPS", 240)), 40
WHICH, VALUES = st.integers(0, 100), st.integers(-9, 9)
AFTERWARDS = st.sampled_from(["", "", "", "u", "ur", "uur", "uurr"])
PLAYED = np.arange(1, 31)


@dataclass
class Key:
    value: float
    tension: float = 0.0
    is_freed: bool = False


@dataclass
class Model:
    # From the bottom up, each clip's keys of X by frame. The last is assigned, and they add up.
    clips: list = field(default_factory=list)
    edited: int = -1
    is_baked: bool = False

    @property
    def keys(self):
        return self.clips[self.edited]


def ball():
    return named("Ball")


def curve_of(number):
    return compat.slots_in(bpy.data.actions[f"Clip {number}"])[0].find("location", 0)


def curve():
    return binding_of(ball()).source.find("location", 0)


def slopes_of(point):
    return [
        (at.y - point.co.y) / (at.x - point.co.x) for at in (point.handle_left, point.handle_right)
    ]


def wanted_of(keys, points):
    """The spline, but for the handles of freed keys. Those stay a third of their segments long."""
    times = sorted(keys)
    values = [keys[time].value for time in times]
    spline = VectorSpline(times, values, [keys[time].tension for time in times])
    slopes = np.array([spline.velocity(times, side=side) for side in ("left", "right")]).T
    for number, time in enumerate(times):
        if keys[time].is_freed:
            slopes[number] = slopes_of(points[number])
    segments = np.searchsorted(times, PLAYED, "right").clip(1, len(times) - 1) - 1
    return np.array(
        [
            CubicHermiteSpline(
                times[n : n + 2], values[n : n + 2], [slopes[n, 1], slopes[n + 1, 0]]
            )(t)
            for n, t in zip(segments, PLAYED, strict=True)
        ]
    )


def command(condition=lambda model: not model.is_baked, **arguments):
    def decorate(work):
        def step(self, afterwards, **given):
            before = copy.deepcopy(self.model)
            if (action := work(self, self.model, **given)) is not None:
                as_one_step(action)
                update()
                self.past.append(before)
                self.travel(afterwards)
                self.check()

        step.__name__ = work.__name__
        possible = precondition(lambda self: condition(self.model))
        return possible(rule(afterwards=AFTERWARDS, **arguments)(step))

    return decorate


def new_clip(model):
    values = {1: 0, 12: 3 - len(model.clips), 30: 1}
    points = (
        compat.new_action(ball(), f"Clip {len(model.clips)}").new("location", 0).keyframe_points
    )
    for frame, value in values.items():
        points.insert(frame, value)
    ball().animation_data.action_blend_type = "ADD"
    api.live(ball(), exact=False)
    model.clips.append({frame: Key(value) for frame, value in values.items()})


class Animator(RuleBasedStateMachine):
    def __init__(self, path):
        super().__init__()
        bpy.ops.wm.read_homefile(use_empty=True)
        select(add_object("Ball"))
        self.path, self.model, self.past = path, Model(), []
        new_clip(self.model)
        update()
        push()

    def travel(self, moves):
        future = []
        for move in moves:
            if move == "u" and self.past:
                bpy.ops.ed.undo()
                future.append(self.model)
                self.model = self.past.pop()
            elif move == "r" and future:
                bpy.ops.ed.redo()
                self.past.append(self.model)
                self.model = future.pop()
            update()
        del self.past[:-10]

    @command(frame=st.integers(2, 29), value=VALUES)
    def insert(self, model, frame, value):
        times = sorted({*model.keys, frame})
        beside = times[times.index(frame) - 1 : times.index(frame) + 2]
        if frame in model.keys or any(model.keys[t].is_freed for t in beside if t != frame):
            return None
        model.keys[frame] = Key(value)
        return lambda: curve().keyframe_points.insert(frame, value)

    @command(which=WHICH, by=st.sampled_from([-2, 1]))
    def move(self, model, which, by):
        number = which % len(model.keys)
        model.keys[sorted(model.keys)[number]].value += by

        def work():
            curve().keyframe_points[number].co_ui.y += by

        return work

    @command(lambda model: True, which=WHICH, tension=st.sampled_from([-1, 0, 0.5]))
    def tune(self, model, which, tension):
        frame = sorted(model.keys)[which % len(model.keys)]
        model.keys[frame] = Key(model.keys[frame].value, tension)
        return lambda: api.set_key(ball(), "location", frame, tension=tension, continuity=0, bias=0)

    @command(which=WHICH, by=st.sampled_from([-2, 3]))
    def drag_a_handle(self, model, which, by):
        number = which % (len(model.keys) - 1)
        model.keys[sorted(model.keys)[number]].is_freed = True
        height = curve().keyframe_points[number].handle_right.y + by

        def work():
            curve().keyframe_points[number].handle_right.y = height
            update()
            assert curve().keyframe_points[number].handle_right.y == pytest.approx(height)

        return work

    @command(lambda model: not model.is_baked and model.edited == -1 and len(model.clips) < 3)
    def add_a_layer(self, model):
        def work():
            animation, clip = ball().animation_data, compat.assigned_slot(ball())
            strip = animation.nla_tracks.new().strips.new(clip.action.name, 1, clip.action)
            compat.hold(strip, clip)
            strip.blend_type, animation.action = "ADD", None
            new_clip(model)

        return work

    @command(lambda model: not model.is_baked and len(model.clips) > 1, which=WHICH)
    def tab(self, model, which):
        model.edited = which % (len(model.clips) - 1) if model.edited == -1 else -1

        def work():
            animation = ball().animation_data
            if model.edited == -1:
                with editors.editor("NLA_EDITOR"):
                    bpy.ops.nla.tweakmode_exit()
                return
            for track in animation.nla_tracks:
                for strip in track.strips:
                    strip.select = track.select = strip.name == f"Clip {model.edited}"
            animation.nla_tracks.active = next(t for t in animation.nla_tracks if t.select)
            with editors.editor("NLA_EDITOR"):
                bpy.ops.nla.tweakmode_enter(use_upper_stack_evaluation=True)

        return work

    @command(lambda model: model.edited == -1)
    def bake_or_go_back(self, model):
        model.is_baked = not model.is_baked
        if model.is_baked:
            return lambda: api.bake(ball(), clips="playing")
        return lambda: api.live(ball(), exact=False)

    @rule()
    def save_and_reopen_without_the_add_on(self):
        bpy.ops.wm.save_as_mainfile(filepath=str(self.path))
        tcb_splines.unregister()
        bpy.ops.wm.open_mainfile(filepath=str(self.path), load_ui=False)
        self.check_playback()
        tcb_splines.register()
        reopen(self.path)
        self.past.clear()
        push()
        self.check()

    def check_playback(self):
        clips = enumerate(self.model.clips)
        wanted = sum(wanted_of(keys, curve_of(number).keyframe_points) for number, keys in clips)
        assert played(ball(), "location", PLAYED)[:, 0] == pytest.approx(wanted, abs=1e-3)

    def check(self):
        for number, keys in enumerate(self.model.clips):
            found = [point.co[:] for point in curve_of(number).keyframe_points]
            assert found == [(frame, keys[frame].value) for frame in sorted(keys)]
            assert freed_keys(curve_of(number)) == [keys[frame].is_freed for frame in sorted(keys)]
        assert binding_of(ball()).is_baked == self.model.is_baked
        self.check_playback()


@pytest.mark.usefixtures("scene")
def test_what_plays_is_the_sum_of_the_layers_as_they_were_last_edited(tmp_path):
    run_state_machine_as_test(
        lambda: Animator(tmp_path / "day.blend"),
        settings=settings(
            max_examples=STEPS // STEPS_A_DAY,
            stateful_step_count=STEPS_A_DAY,
            phases=[Phase.generate],
        ),
    )
