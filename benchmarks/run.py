"""Runs the benchmarks, all or those named, and prints their figures as a Markdown table."""

import argparse
import os
import platform
import sys
from importlib import import_module

import bpy
import numpy as np

NAMES = (
    "bake",
    "live",
    "handles",
    "idle",
    "unused",
    "squad",
    "smooth",
    "memory",
    "panel",
    "path",
    "compact",
    "fit",
    "clips",
    "export",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if not set(names) <= set(NAMES):
        parser.error(f"the benchmarks are {', '.join(NAMES)}")
    rows = [row for name in names for row in import_module(name).measure()]
    print(f"\nBlender {bpy.app.version_string}, numpy {np.__version__}, {platform.machine()}\n")
    print("| Measure | Figure | ms | Limit |\n|---|---|---|---|")
    for name, figure, target, met in rows:
        waited = f"{figure.milliseconds:.1f}" if hasattr(figure, "milliseconds") else ""
        print(f"| {name} | {figure:.3g} | {waited} | {target}{'' if met else ': missed'} |")
    return 0 if all(met for *_, met in rows) else 1


if __name__ == "__main__":
    status = main()
    sys.stdout.flush()
    # The bpy wheel hangs as it shuts down after some of these.
    os._exit(status)
