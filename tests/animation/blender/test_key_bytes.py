"""A reader that skips unchanged curves gives what reading them all would."""

import numpy as np
import pytest

from support.scenes import add_object
from tcb_splines.animation.blender import compat, key_bytes
from tcb_splines.animation.blender.key_bytes import KeyReader, read_keys

pytestmark = pytest.mark.usefixtures("scene")


def add_curve(channels, name, count):
    points = channels.new(f'["{name}"]').keyframe_points
    points.add(count)
    points.foreach_set("co", np.arange(2 * count, dtype=np.float32))


def all_points(channels):
    return [fcurve.keyframe_points for fcurve in channels.fcurves]


def edit(channels, random, step):
    fcurve = channels.fcurves[random.integers(len(channels.fcurves)).item()]
    points, kind = fcurve.keyframe_points, random.integers(8)
    if kind == 0:
        add_curve(channels, step, random.integers(6).item())
    elif kind == 1 and len(channels.fcurves) > 1:
        channels.remove(fcurve)
    elif kind == 2 or not points:
        points.insert(random.uniform(-20, 20), 1)
    else:
        point = points[random.integers(len(points)).item()]
        if kind == 3:
            points.remove(point)
        elif kind == 4:
            point.co.y += 1
        elif kind == 5:
            point.interpolation = str(random.choice(["LINEAR", "CONSTANT", "BEZIER"]))
        else:
            setattr(point, "back" if kind == 6 else "amplitude", random.uniform(1, 2))


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_a_plain_read_after_any_edits(seed):
    random, reader = np.random.default_rng(seed), KeyReader()
    channels = compat.new_action(add_object(), "Keys")
    for count in (0, 1, 2, 5, 5):
        add_curve(channels, f"first {len(channels.fcurves)}", count)
    for step in range(300):
        edit(channels, random, step)
        if random.random() < 0.7:
            assert reader(all_points(channels)) == list(map(read_keys, all_points(channels)))


def test_it_asks_blender_for_the_changed_curve_alone(monkeypatch):
    channels, reader, asked = compat.new_action(add_object(), "Keys"), KeyReader(), []
    for count in (3, 4, 5):
        add_curve(channels, count, count)
    reader(all_points(channels))
    channels.fcurves[1].keyframe_points[-1].back = 2
    monkeypatch.setattr(key_bytes, "read_keys", lambda points: asked.append(len(points)))
    reader(all_points(channels))
    assert asked == [4]
