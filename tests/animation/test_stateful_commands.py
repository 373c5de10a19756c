"""Random days with Blender's own commands, checked against a plain model of the animator's clips.

`TCB_TEST_STEPS` sets how many steps are taken in all.
"""

import copy
import os
from dataclasses import dataclass, field

import bpy
import numpy as np
import pytest
from hypothesis import Phase, assume, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from mathutils import Euler

import tcb_splines
from support import commands
from support.commands import as_one_step, named, push, run, select
from support.scenes import add_rig, degrees_between, go_to, key, reopen
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.animation.blender import compat
from tcb_splines.animation.blender.slot_keys import SlotKeys
from tcb_splines.animation.storage import records, stored, ties
from tcb_splines.interp import RotationSpline, VectorSpline

STEPS, STEPS_A_DAY = int(os.environ.get("TCB_TEST_STEPS", 480)), 40
WHICH = st.integers(0, 100)
FRAMES = st.integers(1, 30)
PLACES = st.tuples(*[st.integers(-9, 9)] * 3)
AFTERWARDS = st.sampled_from(["", "", "", "", "u", "ur", "uur", "uurr", "uru"])
TURNS = {1: (0.1, 0.2, 0.3), 12: (0.9, 0.5, 0.2), 30: (0.4, 1.0, 0.8)}


@dataclass
class Clip:
    # By frame, a location and its tension.
    keys: dict
    turn_tension: float = 0.0
    style: str = "kb"


@dataclass
class Rig:
    clip: Clip
    is_baked: bool = False
    is_live: bool = False
    is_pushed_down: bool = False


@dataclass
class Model:
    rigs: dict = field(default_factory=dict)
    # The clips that were left for a new action.
    shelved: list = field(default_factory=list)
    has_merged: bool = False
    # A bake that is behind its source counts as edited once both are converted, and is kept.
    has_converted_a_waiting_bake: bool = False


# The objects that Blender's undo has made their own action; see "Undo" in docs/limits.md.
corrupted = []


@bpy.app.handlers.persistent
def put_corrupted_aside(*_):
    """Blender does that with no add-on too, and would crash on playing such an object."""
    for obj in list(bpy.context.scene.objects):
        animation = obj.animation_data
        held = (each.action for each in (animation, *compat.strips_in(animation.nla_tracks)))
        if any(each and each.as_pointer() == obj.as_pointer() for each in held):
            corrupted.append(obj.name)
            obj.users_collection[0].objects.unlink(obj)


def bone_of(name):
    return named(name).pose.bones[0]


def path_of(name, track="location"):
    if track == "rotation":
        track = f"rotation_{'euler' if bone_of(name).rotation_mode == 'XYZ' else 'quaternion'}"
    return bone_of(name).path_from_id(track)


def holds(channels, clip):
    """Whether these channels have the clip's locations and settings, under any bone's name."""
    curves = [each for each in channels.fcurves if each.data_path.endswith(".location")]
    wanted = sorted(clip.keys.items())
    for index, curve in enumerate(curves):
        keys = [(frame, place[index]) for frame, (place, _) in wanted]
        co = [each.co[:] for each in curve.keyframe_points]
        # Blender replaces a key by adding the difference, which rounds.
        if len(co) != len(keys) or not np.allclose(co, keys, atol=1e-5):
            return False
        found = records.look_up(channels.action, SlotKeys([curve]))
        if found.table.records[found.rows, 0].tolist() != [tension for _, (_, tension) in wanted]:
            return False
    return len(curves) == 3


def command(condition=lambda rig: not rig.is_pushed_down, **arguments):
    """A rule for one rig that meets the condition, which may be undone and redone afterwards."""

    def decorate(work):
        def step(self, which, afterwards, **given):
            names = [name for name, rig in self.model.rigs.items() if condition(rig)]
            name, before = names[which % len(names)], copy.deepcopy(self.model)
            if work(self, name, self.model.rigs[name], **given) is not False:
                self.past.append(before)
                self.travel(afterwards)
                self.check()

        step.__name__ = work.__name__
        possible = precondition(lambda self: any(map(condition, self.model.rigs.values())))
        return possible(rule(which=WHICH, afterwards=AFTERWARDS, **arguments)(step))

    return decorate


class Animator(RuleBasedStateMachine):
    steps = 0

    def __init__(self, path):
        super().__init__()
        corrupted.clear()
        bpy.ops.wm.read_homefile(use_empty=True)
        self.path, self.model, self.past, self.names = path, Model(), [], 0
        for name, height in (("A", 1), ("B", 2)):
            places = {1: (0, 0, height), 10: (2, 3, 1), 30: (5, 0, 2)}
            bone = add_rig(f"{name} bone", name=name).pose.bones[0]
            bone.rotation_mode = "XYZ"
            key(key(bone, "location", places), "rotation_euler", TURNS)
            api.set_options(named(name), style="kb")
            self.model.rigs[name] = Rig(Clip({frame: (each, 0) for frame, each in places.items()}))
        push()

    @initialize(probes=st.booleans())
    def choose(self, probes):
        # Undoing the fresh bake also undoes what handlers did, so some days bake only at their end.
        self.probes = probes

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
            assume(not corrupted)
        del self.past[:-10]

    @command(lambda rig: not rig.is_pushed_down and not rig.is_baked, frame=FRAMES, place=PLACES)
    def key(self, name, rig, frame, place):
        as_one_step(lambda: key(bone_of(name), "location", {frame: place}))
        rig.clip.keys[frame] = place, rig.clip.keys.get(frame, (None, 0))[1]

    @command(lambda rig: not rig.is_pushed_down and rig.is_baked, frame=FRAMES, place=PLACES)
    def key_the_bake_and_keep_it(self, name, rig, frame, place):
        if rig.clip.keys.get(frame, [None])[0] == place:
            return False
        place = (place[0] + 0.5, *place[1:])

        def work():
            key(bone_of(name), "location", {frame: place})
            api.keep_edits(named(name))

        as_one_step(work)
        rig.clip.keys[frame] = place, rig.clip.keys.get(frame, (None, 0))[1]
        rig.is_baked, rig.is_live = False, True
        return True

    @command(at=WHICH, tension=st.sampled_from([-1, -0.25, 0, 0.5, 1]))
    def tune(self, name, rig, at, tension):
        frame = sorted(rig.clip.keys)[at % len(rig.clip.keys)]
        as_one_step(lambda: api.set_key(named(name), path_of(name), frame, tension=tension))
        rig.clip.keys[frame] = rig.clip.keys[frame][0], tension

    @command(tension=st.sampled_from([-0.5, 0, 0.75]))
    def tune_the_turn(self, name, rig, tension):
        as_one_step(
            lambda: api.set_key(named(name), path_of(name, "rotation"), 12, tension=tension)
        )
        rig.clip.turn_tension = tension

    @command(style=st.sampled_from(["kb", "uniform"]))
    def set_style(self, name, rig, style):
        # The slots of one action share their options.
        if rig.is_baked or len(compat.slots_in(binding_of(named(name)).source.action)) > 1:
            return False
        as_one_step(lambda: api.set_options(named(name), style=style))
        rig.clip.style = style
        return True

    @command()
    def bake(self, name, rig):
        as_one_step(lambda: api.bake(named(name)))
        rig.is_baked, rig.is_live = True, False

    @command(lambda rig: not rig.is_pushed_down and rig.is_baked, discard=st.booleans())
    def edit_keys(self, name, rig, discard):
        as_one_step(lambda: (api.discard if discard else api.edit_keys)(named(name)))
        rig.is_baked = False

    @command(on=st.booleans())
    def live(self, name, rig, on):
        as_one_step(lambda: api.live(named(name), on))
        rig.is_baked, rig.is_live = rig.is_baked and not on, on

    @command(lambda rig: True)
    def rename(self, name, rig):
        # Blender renames a bone in every slot of an action, also in that of another rig.
        namesakes = [each for each in self.model.rigs if bone_of(each).name == bone_of(name).name]
        if self.model.has_merged and len(namesakes) > 1:
            return False
        self.names += 1
        as_one_step(lambda: setattr(named(name).data.bones[0], "name", f"Bone {self.names}"))
        return True

    @command()
    def new_action(self, name, rig):
        def work():
            named(name).animation_data.action.use_fake_user = True
            commands.new_action(named(name))

        as_one_step(work)
        self.model.shelved.append(copy.deepcopy(rig.clip))

    @command()
    def duplicate(self, name, rig):
        if len(self.model.rigs) > 3:
            return False
        select(named(name))
        run(bpy.ops.object.duplicate)
        self.model.rigs[bpy.context.object.name] = copy.deepcopy(rig)
        return True

    @command()
    def push_down(self, name, rig):
        def work():
            animation = named(name).animation_data
            playing, strips = compat.held_by(animation), animation.nla_tracks.new().strips
            compat.hold(strips.new("Pushed", 1, playing.action), playing)
            animation.action = None

        as_one_step(work)
        rig.is_pushed_down = True

    @command(lambda rig: rig.is_pushed_down)
    def take_back_from_the_nla(self, name, rig):
        def work():
            animation = named(name).animation_data
            (track,) = (each for each in animation.nla_tracks if not each.mute)
            compat.hold(animation, compat.held_by(track.strips[0]))
            animation.nla_tracks.remove(track)

        as_one_step(work)
        rig.is_pushed_down = False

    if compat.HAS_SLOTS:

        @command()
        def merge(self, name, rig):
            playing = {named(each).animation_data.action for each in self.model.rigs}
            if len(playing - {None}) < 2:
                return False
            select(*map(named, self.model.rigs), named(name))
            run(bpy.ops.anim.merge_animation)
            self.model.has_merged = True
            return True

        @command()
        def separate(self, name, rig):
            # Blender mixes up two slots that one owner holds in one action.
            action = named(name).animation_data.action
            tied = (tie for each in self.model.rigs for tie in ties.ties_of(named(each)))
            if any(None not in tie and {each.action for each in tie} == {action} for tie in tied):
                return False
            select(named(name))
            run(bpy.ops.anim.separate_slots)
            return True

    if commands.CAN_CONVERT:

        @command()
        def convert(self, name, rig):
            mode = "QUATERNION" if bone_of(name).rotation_mode == "XYZ" else "XYZ"
            as_one_step(lambda: bone_of(name).convert_rotation_mode(rotation_mode=mode, bake=False))
            self.model.has_converted_a_waiting_bake |= not rig.is_baked

    @rule()
    def save_and_reopen(self):
        reopen(self.path)
        tcb_splines.unregister()
        tcb_splines.register()
        self.past.clear()
        push()
        self.check()

    def check(self):
        type(self).steps += 1
        slots = [each for action in bpy.data.actions for each in compat.slots_in(action)]
        sources = [each for each in slots if stored.LIVE not in each.action]
        for clip in [*self.model.shelved, *(rig.clip for rig in self.model.rigs.values())]:
            assert any(holds(each, clip) for each in sources), clip
        assigned = {name: rig for name, rig in self.model.rigs.items() if not rig.is_pushed_down}
        for name, rig in assigned.items():
            binding = binding_of(named(name))
            assert (binding.is_baked, binding.is_live) == (rig.is_baked, rig.is_live), name
            assert holds(binding.source, rig.clip) and binding.options.style == rig.clip.style, name
        self.assert_splines({n: rig for n, rig in assigned.items() if rig.is_baked or rig.is_live})
        if self.probes and assigned:
            self.bake_afresh()
            bpy.ops.ed.undo()
            assume(not corrupted)

    def bake_afresh(self):
        rigs = {name: rig for name, rig in self.model.rigs.items() if not rig.is_pushed_down}
        reports = []
        as_one_step(lambda: reports.append(api.bake(list(map(named, rigs)))) if rigs else None)
        spared = [each for report in reports for each in report.warnings if "by hand" in each.text]
        assert self.model.has_converted_a_waiting_bake or not spared
        self.assert_splines(rigs)

    def assert_splines(self, rigs):
        for frame in (4, 17) if rigs else ():
            go_to(frame)
            for name, rig in rigs.items():
                times, style = sorted(rig.clip.keys), rig.clip.style
                places, tensions = zip(*map(rig.clip.keys.get, times), strict=True)
                wanted = VectorSpline(times, places, tensions, style=style)(frame)
                assert np.array(bone_of(name).location) == pytest.approx(wanted, abs=1e-4), name
                turns = [Euler(each).to_quaternion() for each in TURNS.values()]
                spin = RotationSpline(
                    list(TURNS), turns, [0, rig.clip.turn_tension, 0], style=style
                )
                turned = bone_of(name).matrix_basis.to_quaternion()
                assert degrees_between(turned, spin(frame)) < 0.1, name

    def teardown(self):
        if not corrupted:
            self.bake_afresh()


@pytest.fixture
def guarded_undo():
    lists = bpy.app.handlers.undo_post, bpy.app.handlers.redo_post
    for handlers in lists:
        handlers.insert(0, put_corrupted_aside)
    yield
    for handlers in lists:
        handlers.remove(put_corrupted_aside)


@pytest.mark.usefixtures("scene", "guarded_undo")
def test_no_sequence_of_commands_costs_a_key_or_a_setting(tmp_path):
    # Shrinking would take minutes, and in a long run hours.
    run_state_machine_as_test(
        lambda: Animator(tmp_path / "day.blend"),
        settings=settings(
            max_examples=STEPS // STEPS_A_DAY,
            stateful_step_count=STEPS_A_DAY,
            phases=[Phase.generate],
        ),
    )
    print(f"{Animator.steps:,} steps")
