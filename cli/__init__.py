"""The command line: `blender --command tcb_bake`, and `tcb-bake` from the pip package.

Blender is imported only once the arguments are known to be good, so `--help` works without it.
"""

import argparse
import ctypes
import importlib.util
import json
import os
import shutil
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

from ..animation.errors import TCBError
from ..animation.report import Report, counted
from .arguments import export_settings, exports_clips, parse

COMMAND = "tcb_bake"
_FAILED, _INTERRUPTED = 1, 130
_handles: list[Any] = []


def register() -> None:
    import bpy

    _handles.append(bpy.utils.register_cli_command(COMMAND, _as_blender_command))


def unregister() -> None:
    import bpy

    while _handles:
        bpy.utils.unregister_cli_command(_handles.pop())


def _as_blender_command(arguments: list[str]) -> int:
    # Blender's own handler would only set a flag, and the batch would go on.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return main(arguments, program=f"blender --command {COMMAND}")


def console() -> NoReturn:
    """The `tcb-bake` program. Its exit skips the bpy wheel's, which can crash after an export."""
    status = main()
    folder = Path(sys.modules["bpy"].app.tempdir) if "bpy" in sys.modules else Path()
    # Blender falls back on the system's folder when it cannot make one of its own.
    if folder.name.startswith("blender_"):
        shutil.rmtree(folder)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def main(arguments: Sequence[str] | None = None, *, program: str = "tcb-bake") -> int:
    """Runs the command, and returns its exit status. It replaces the file that Blender has open."""
    try:
        request, options, targets = parse(arguments, program)
    except SystemExit as stop:
        # Blender wants a status back from its commands.
        return int(stop.code or 0)
    if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
        _say(
            f"{program}: error: Blender is missing; install the blender extra, or: pip install bpy"
        )
        return _FAILED

    results = []
    try:
        with _muted(request.verbose):
            for number, (source, target) in enumerate(zip(request.inputs, targets, strict=True), 1):
                label = f"[{number}/{len(targets)}] {source}"
                results.append(_process(source, target, label, request, options))
    except KeyboardInterrupt:
        _say(f"\nInterrupted after {len(results)} of {counted(len(targets), 'file')}")
        return _INTERRUPTED
    failures = sum(not result["ok"] for result in results)
    if request.json:
        print(json.dumps({"ok": not failures, "files": results}, indent=2), flush=True)
    if failures and len(results) > 1:
        _say(f"{failures} of {len(results)} files failed")
    return _FAILED if failures else 0


def _process(
    source: Path, target: Path, label: str, request: argparse.Namespace, options: dict[str, Any]
) -> dict[str, Any]:
    """Bakes one file, and returns its part of the JSON report."""
    from . import files

    live = sys.stderr.isatty() and not request.quiet

    def progress(fraction: float) -> None:
        if live:
            _say(f"\r  {'fitting' if request.fit else 'baking'} {fraction:4.0%}", end="\r")

    if not request.quiet:
        _say(label)
    overwrite = request.overwrite or request.in_place
    report: Report | None = None
    failure, written = None, [target]
    try:
        if not request.file_per_clip:
            files.check_target(target, overwrite)
        baked = files.bake_file(
            source,
            patterns=request.object,
            options=options,
            fitting=request.fit,
            scale=request.scale,
            absolute_rotations=request.absolute_rotations,
            progress=progress,
            exports_clips=exports_clips(request, target),
        )
        if exports_clips(request, target):
            written, warnings = files.export_file(
                target, overwrite, request.object, request.clip, export_settings(request)
            )
        else:
            warnings = files.write_file(target, overwrite)
        baked.warnings += warnings
        report = baked
    except (TCBError, OSError) as error:
        failure = str(error)
    except Exception as error:  # noqa: BLE001 - A fault of ours; the other files still get their turn.
        traceback.print_exc()
        failure = f"{type(error).__name__}: {error}"

    if report is None:
        _say(f"error: {source}: {failure}")
    elif not request.quiet:
        lines = [*str(report).splitlines(), *(f"Wrote {each}" for each in written)]
        _say("\n".join(f"  {line}" for line in lines))
    several = {"outputs": list(map(str, written))} if report and request.file_per_clip else {}
    return {
        "input": str(source),
        "output": str(written[0]) if report else None,
        **several,
        "ok": report is not None,
        "error": failure,
        "report": report and report.to_dict(),
    }


def _say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


@contextmanager
def _muted(verbose: bool) -> Iterator[None]:
    """Keeps standard output for the report. Blender writes to it from Python and from C."""
    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    sys.stdout.flush()
    c_library.fflush(None)
    saved = os.dup(1)
    with Path(os.devnull).open("w", encoding="utf-8") as nowhere:
        os.dup2(2 if verbose else nowhere.fileno(), 1)
        try:
            with redirect_stdout(sys.stderr if verbose else nowhere):
                yield
        finally:
            sys.stdout.flush()
            c_library.fflush(None)
            os.dup2(saved, 1)
            os.close(saved)
