"""Runs the command line in this process."""

import ctypes
import os
from pathlib import Path

import bpy

from tcb_splines import cli


def runner(tmp_path, monkeypatch, capfd):
    """Runs the command in a folder of its own, and returns its standard output and error."""
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments, status=0, traceback=False):
        # What Blender printed earlier may still be waiting in C's buffer.
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        capfd.readouterr()
        found = cli.main(list(map(str, arguments)))
        printed = capfd.readouterr()
        assert found == status, printed.err
        assert ("Traceback" in printed.err) == traceback
        return printed

    return run_command


def save(path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(path).absolute()))
    return Path(path)


def listing():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())
