"""The Bounce preset, and what each preset's tooltip says."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.editors import select_keys
from support.scenes import add_object, add_walker, go_to, key, played
from tcb_splines import api
from tcb_splines.state.presets import SHIPPED, read_preset

pytestmark = pytest.mark.usefixtures("scene")
GRAVITY = 0.02


def apply(name):
    return bpy.ops.tcb.apply_preset(filepath=str(SHIPPED / f"{name}.py"))


def ball(falls):
    """Keyed with I at each peak and each contact, as it crosses the floor at one speed."""
    spans = np.repeat(falls, 2)[1:]
    frames = np.append(1, 1 + spans.cumsum()).tolist()
    heights = np.column_stack([GRAVITY / 2 * np.square(falls), np.zeros(len(falls))]).ravel()
    places = {frame: (frame / 10, 0, z) for frame, z in zip(frames, heights, strict=True)}
    return key(add_object(), "location", places), frames


@pytest.mark.parametrize("ends", ["auto", "chord", "double", "repeated", "rest"])
@pytest.mark.parametrize("falls", [[20, 15, 11, 8], [10, 10, 10], [12]])
@pytest.mark.parametrize("chosen", [slice(1, None, 2), slice(None)], ids=["contacts", "all"])
def test_bounce_gives_true_parabolas(chosen, falls, ends):
    obj, frames = ball(falls)
    api.set_options(obj, ends=ends)
    select_keys(obj, frames[chosen])
    assert apply("Bounce") == {"FINISHED"}
    assert not api.bake(obj).warnings
    x, _, z = played(obj, "location", range(1, frames[-1] + 1)).T
    assert_allclose(np.diff(z, 2)[z[1:-1] > 1e-6], -GRAVITY, atol=1e-5)
    if ends in ("auto", "chord"):
        assert_allclose(np.diff(x), 0.1, atol=1e-5)
    assert bpy.context.scene.tcb.options.style == ("3ds" if len(set(falls)) > 1 else "kb")


def test_the_smooth_style_bounces_as_it_is():
    obj, frames = ball([20, 15, 11])
    api.set_options(obj, style="smooth")
    select_keys(obj, frames[1::2])
    apply("Bounce")
    api.bake(obj)
    z = played(obj, "location", range(1, frames[-1] + 1))[:, 2]
    assert_allclose(np.diff(z, 2)[z[1:-1] > 1e-6], -GRAVITY, atol=1e-5)
    assert api.get_options(obj).style == "smooth"


def test_a_bounce_between_the_first_and_last_keys_leaves_them_at_rest():
    obj, frames = ball([10, 10, 10])
    api.set_options(obj, ends="rest")
    select_keys(obj, frames[1:2])
    apply("Bounce")
    assert api.get_options(obj).ends == "rest"


def test_bounce_on_the_key_under_the_playhead_of_a_bake():
    obj, frames = ball([20, 15, 11])
    api.bake(obj)
    go_to(frames[1])
    apply("Bounce")
    z = played(obj, "location", range(1, frames[2] + 1))[:, 2]
    assert_allclose(np.diff(z, 2)[z[1:-1] > 1e-6], -GRAVITY, atol=1e-5)


def test_bounce_changes_nothing_where_nothing_turns_back():
    obj = key(add_object(), "location", {1: (0, 0, 0), 10: (1, 1, 1), 20: (3, 3, 3)})
    select_keys(obj, [10])
    assert bpy.ops.tcb.bounce_keys() == {"CANCELLED"}
    assert api.get_key(obj, "location", 10).tension == 0


def test_a_preset_is_applied_and_says_what_it_does(tmp_path):
    obj = add_walker()
    apply("Stop")
    assert api.get_key(obj, "location", 10).tension == 1
    tips = {path.stem: read_preset(path).tooltip for path in SHIPPED.glob("*.py")}
    assert len(set(tips.values())) == len(tips) and "saved" not in "".join(tips.values())
    assert tips["Stop"] == "Come to rest on the key for an instant.\nTension 1"
    (tmp_path / "Mine.py").write_text("import bpy\nbpy.ops.tcb.tune_keys(bias=-0.25, ease_to=0.0)")
    assert read_preset(tmp_path / "Mine.py").tooltip.endswith("saved.\nBias -0.25")
    assert "cannot be read" in read_preset(tmp_path / "Gone.py").tooltip
