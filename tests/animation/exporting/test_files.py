"""All files are written, or none."""

from pathlib import Path

import bpy
import pytest

from support import clips
from support.exports import Assimp
from tcb_splines import api
from tcb_splines.animation.blender import compat
from tcb_splines.animation.exporting.export import export_steps
from tcb_splines.animation.exporting.settings import ExportSettings


@pytest.mark.parametrize("failing", ["Idle-loop", "Run", "Walk"])
def test_one_target_that_cannot_be_replaced_leaves_all_as_they_were(glb, monkeypatch, failing):
    old = [glb.with_stem(f"hero@{name}") for name in {"Idle-loop", failing}]
    for file in old:
        file.write_text("old")
    replace = Path.replace

    def locked(source, target):
        """As on Windows, while another program has it open."""
        if any(failing in end.name for end in (source, target)):
            raise PermissionError(13, "It is in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(api.TCBError, match=f"cannot write .*{failing}.glb: It is in use"):
        api.export_clips(glb, clips.add_character(), file_per_clip=True)
    assert {file: file.read_text() for file in glb.parent.iterdir()} == dict.fromkeys(old, "old")


def test_a_long_name_goes_into_a_file_but_is_refused_for_one(path):
    rig, name = clips.add_character(), "W" * min(250, compat.MAX_NAME_BYTES)
    bpy.data.actions["Walk"].name = name
    with pytest.raises(api.TCBError, match="too long for a file"):
        api.export_clips(path.with_stem("h" * 200), rig, file_per_clip=True)
    assert list(path.parent.iterdir()) == []
    api.export_clips(path, rig)
    assert name in Assimp(path).names


def test_the_open_file_is_whole_at_each_step_and_a_cancel_writes_nothing(glb):
    rig = clips.add_character()
    bpy.context.view_layer.update()
    before, steps = clips.whole_state(), export_steps(glb, rig, None, ExportSettings())
    for _ in range(2):
        next(steps)
        assert clips.whole_state() == before
    steps.close()
    assert list(glb.parent.iterdir()) == []
