"""Builds the zip that Blender installs, without needing a Blender to do it."""

import argparse
import tomllib
import zipfile
from pathlib import Path

from shipped import ROOT, shipped_files

_ONLY_FOR_PIP = ("py.typed",)


def build(folder: Path) -> Path:
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text(encoding="utf-8"))
    target = folder / f"{manifest['id']}-{manifest['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for path in (path for path in shipped_files() if path.name not in _ONLY_FOR_PIP):
            # With no dates from the disk, the same source gives the same zip.
            entry = zipfile.ZipInfo(path.as_posix())
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, (ROOT / path).read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    print(build(parser.parse_args().folder))
