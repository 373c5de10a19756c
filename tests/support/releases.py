"""The code of earlier releases, with which tests write files of earlier formats."""

import os
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# What a script begins with, to run the code in the folder that is its first argument.
PRELUDE = """
import os, runpy, sys
root, path = sys.argv[1:]
runpy.run_path(root + "/tools/checkout.py")
sys.path.insert(0, root + "/tests")
import bpy, tcb_splines
from tcb_splines import api
from support.scenes import *
bpy.ops.wm.read_homefile(use_empty=True)
tcb_splines.register()
"""


def code_of(commit, tmp_path_factory):
    if os.environ.get("TCB_RELEASES"):
        return Path(os.environ["TCB_RELEASES"], commit)
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "-C", ROOT, "archive", "-o", folder / "code.tar", commit]
    if not shutil.which("git") or subprocess.run(command, check=False).returncode:
        pytest.skip(f"git does not have commit {commit}, and TCB_RELEASES is not set")
    with tarfile.open(folder / "code.tar") as archive:
        archive.extractall(folder, filter="data")
    return folder
