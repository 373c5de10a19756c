"""Files of format 1, written during the test by the code of the release that had that format."""

import bpy
import numpy as np
import pytest

import tcb_splines
from support import releases
from support.commands import FRAMES, flight, named
from support.scenes import action_of, notes, played, reopen
from tcb_splines import api
from tcb_splines.animation.bindings import binding_of
from tcb_splines.interp import VectorSpline

pytestmark = pytest.mark.usefixtures("scene")
SCRIPT = """
def ball(name, **options):
    obj = key(add_object(name), "location", {1: (0, 0, 0), 10: (2, 3, 1), 25: (5, 0, 2)})
    api.set_key(obj, "location", 10, tension=0.7)
    api.set_options(obj, style="uniform")
    return obj

ball("Keys")
api.bake(ball("Dense"))
api.bake(ball("Compact"), output="compact")
api.bake(ball("Edited"))
key(bpy.data.objects["Edited"], "location", {40: (9, 9, 9)})
noisy = ball("Noisy")
fcurve(noisy, "location").modifiers.new("NOISE")
api.bake(noisy)
api.bake(ball("Original"))
for obj in bpy.data.objects:
    obj.select_set(obj.name == "Original")
bpy.ops.object.duplicate()

lamp = add_object("Lamp", bpy.data.meshes.new("Lamp"))
material = bpy.data.materials.new("Glow")
material.use_nodes = True
lamp.data.materials.append(material)
for name, scale in (("Emission Strength", 1), ("Sheen Roughness", 0.1), ("Emission Color", 0)):
    socket = material.node_tree.nodes["Principled BSDF"].inputs[name]
    for frame, value in {1: 1, 10: 6, 25: 2}.items() if scale else ():
        socket.default_value = value * scale
        socket.keyframe_insert("default_value", frame=frame)
    if scale:
        api.set_key(material.node_tree, socket.path_from_id("default_value"), 10, tension=0.5)
api.bake(lamp)
bpy.ops.wm.save_as_mainfile(filepath=path)
os._exit(0)
"""


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    return releases.code_of("2a161b3", tmp_path_factory)


WRITERS = [("first release", "TCB_OLD_PYTHON"), ("this code", "TCB_OLD_PYTHON")]
if bpy.app.version >= (4, 5):
    WRITERS.append(("first release", "TCB_MIDDLE_PYTHON"))


@pytest.fixture(scope="module", params=WRITERS, ids=" on ".join)
def old_file(request, first_release, old_python, tmp_path_factory):
    """From an older Blender, so that a newer one has data paths to upgrade."""
    code, variable = request.param
    path = tmp_path_factory.mktemp("old") / "old.blend"
    root = first_release if code == "first release" else releases.ROOT
    old_python(releases.PRELUDE + SCRIPT, root, path, variable=variable)
    return path


def open_file(path):
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)


def glow(name):
    tree = bpy.data.materials["Glow"].node_tree
    return played(
        tree, tree.nodes["Principled BSDF"].inputs[name].path_from_id("default_value"), FRAMES
    )


def all_that_plays():
    places = [played(obj, "location", [*FRAMES, 40]).ravel() for obj in bpy.data.objects]
    return np.concatenate([*places, glow("Emission Strength"), glow("Sheen Roughness")])


def test_opening_it_changes_nothing_of_what_plays(old_file, tmp_path):
    open_file(old_file)
    with_add_on = all_that_plays()
    reopen(tmp_path / "saved.blend")
    assert (all_that_plays() == with_add_on).all()
    tcb_splines.unregister()
    open_file(old_file)
    assert (all_that_plays() == with_add_on).all()


@pytest.mark.parametrize("handlers", [True, False])
def test_it_opens_whole(old_file, handlers):
    if not handlers:
        tcb_splines.unregister()
    open_file(old_file)
    for name in ("Keys", "Dense", "Compact", "Noisy", "Original.001", "Original"):
        assert not api.bake(named(name)).warnings, name
        api.set_key(named(name), "location", 10, bias=0)
        found = played(named(name), "location", FRAMES)
        assert name == "Noisy" or found == flight(style="uniform")
    assert "edited by hand" in notes(api.bake(named("Edited")).warnings)


def test_its_sources_are_tied_as_it_opens(old_file):
    open_file(old_file)
    (track,) = named("Dense").animation_data.nla_tracks
    assert [strip.action.name for strip in track.strips] == ["DenseAction", "DenseAction.baked"]
    assert action_of(named("Dense"))["tcb_bake"]["format"] == 3


@pytest.mark.parametrize("then", ["nothing", "reopen", "link"])
def test_a_source_gets_the_upgrades_that_its_bake_gets(old_file, then, tmp_path, request):
    if then == "link":
        with bpy.data.libraries.load(str(old_file), link=True) as (_, wanted):
            wanted.objects = ["Lamp"]
        bpy.context.scene.collection.objects.link(wanted.objects[0])
        bpy.context.view_layer.update()
        tree = bpy.data.materials["Glow"].node_tree
        source, baked = binding_of(tree).source, binding_of(tree).assigned
        assert [f.data_path for f in source.fcurves] == [f.data_path for f in baked.fcurves]
        return
    open_file(old_file)
    if then == "reopen":
        reopen(tmp_path / "saved.blend")
    before = all_that_plays()
    assert "edited" not in notes(api.bake(named("Lamp")).warnings)
    assert (all_that_plays() == before).all()
    assert len([each for each in bpy.data.actions if each.name.startswith(("Shader", "Glow"))]) == 2
    if bpy.app.version >= (5, 2) and request.node.callspec.params["old_file"] == WRITERS[0]:
        # Blender itself skips one upgrade for an action of 4.2 that is in no strip.
        return
    wanted = VectorSpline([1, 10, 25], [1, 6, 2], [0, 0.5, 0])(FRAMES)
    assert glow("Emission Strength") == pytest.approx(wanted, abs=1e-4)
    assert glow("Sheen Roughness") == pytest.approx(wanted / 10, abs=1e-4)
