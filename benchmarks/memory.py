"""What a bake needs beyond the keys that it leaves, and how soon a huge one is refused.

Each figure comes from a process of its own, since a peak never goes down. Needs Linux.
"""

import re
import resource
import subprocess
import sys
import time
from pathlib import Path

from rig import build_rig, new_file

from tcb_splines import api

# The size of Blender's keyframe.
KEY_BYTES = 72


def status(field: str) -> int:
    match = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert match is not None
    return int(match[1]) * 1024


def extra_megabytes() -> float:
    """The peak of a first bake and a second with other options, less the keys' own memory."""
    rig = build_rig(frames=10_001)
    before = status("VmRSS")
    keys = api.bake([rig]).keys
    api.bake([rig], style="uniform", ends="chord")
    return (status("VmHWM") - before - keys * KEY_BYTES) / 1e6


def refusal_seconds() -> float:
    rig = build_rig(frames=1_000_001)
    resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9))
    start = time.perf_counter()
    try:
        api.bake([rig])
    except api.TCBError:
        return time.perf_counter() - start
    raise RuntimeError("a billion keys were not refused")


def apart(name: str) -> float:
    command = [sys.executable, __file__, name]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(re.findall(r"^figure (.*)$", output, re.MULTILINE)[0])


def measure() -> list[tuple[str, float, str, bool]]:
    extra, refusal = apart("extra_megabytes"), apart("refusal_seconds")
    return [
        ("Peak MB beyond ten million baked keys", extra, "under 230", extra < 230),
        ("Seconds to refuse a billion keys within 2 GB", refusal, "under 1", refusal < 1),
    ]


if __name__ == "__main__":
    new_file()
    print("figure", globals()[sys.argv[1]](), flush=True)
