"""The command line: `blender --command tcb_bake`, and `tcb-bake` from the pip package.

Blender is imported only once the arguments are known to be good, so `--help` works without it.
"""

import argparse
import json
import os
import shutil
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from ..animation.errors import TCBError
from ..animation.exporting.files import all_or_none, check_writable
from ..animation.report import counted
from .arguments import parse
from .claims import Claims
from .job import Job
from .streams import last_output, muted, say

COMMAND = "tcb_bake"
_FAILED = 1
# A shell reports a program that a signal has stopped as this plus the signal's number.
_SIGNALLED = 128
_handles: list[Any] = []


def register() -> None:
    import bpy

    _handles.append(bpy.utils.register_cli_command(COMMAND, _as_blender_command))


def unregister() -> None:
    import bpy

    while _handles:
        bpy.utils.unregister_cli_command(_handles.pop())


def _as_blender_command(arguments: list[str]) -> int:
    with last_output():
        return main(arguments, program=f"blender --command {COMMAND}")


def console() -> NoReturn:
    """The `tcb-bake` program. Its exit skips the bpy wheel's, which can crash after an export."""
    with last_output(), ExitStack() as leaving:
        status = main(leaving=leaving)
    sys.stderr.flush()
    os._exit(status)


def main(
    arguments: Sequence[str] | None = None,
    *,
    program: str = "tcb-bake",
    leaving: ExitStack | None = None,
) -> int:
    """Runs the command, and returns its exit status. It replaces the file that Blender has open.

    `leaving` is given what Blender would do as it exits.
    """
    try:
        request, options, targets = parse(arguments, program)
    except SystemExit as stop:
        # Blender wants a status back from its commands.
        return int(stop.code or 0)
    try:
        with muted(request.verbose):
            app = import_module("bpy").app
    except ImportError as error:
        advice = "install the blender extra, or: pip install bpy"
        say(f"{program}: error: Blender is missing; {advice} ({error})")
        return _FAILED
    if leaving is not None:
        leaving.callback(lambda: _remove_blenders_folder(Path(app.tempdir)))
    try:
        if request.report is not None:
            check_writable(request.report)
        return _batch(request, options, targets)
    except TCBError as error:
        say(f"{program}: error: {error}")
        return _FAILED


def _remove_blenders_folder(folder: Path) -> None:
    # Blender falls back on the system's folder when it cannot make one of its own.
    if folder.name.startswith("blender_"):
        shutil.rmtree(folder)


@contextmanager
def _stopping_on_signals(received: list[int]) -> Iterator[Callable[[], None]]:
    """They stop the work as an error does, which removes its temporary files.

    Blender turns an exception inside an operator into its own, and drops one inside a handler. So
    this gives a function that raises it again.
    """

    def check() -> None:
        if received:
            raise KeyboardInterrupt

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        # A second one must not cut the tidying short.
        if len(received) == 1:
            check()

    with ExitStack() as handlers:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number is not None and signal.getsignal(number) != signal.SIG_IGN:
                # Only the main thread has signals.
                with suppress(ValueError):
                    old = signal.signal(number, stop)
                    handlers.callback(signal.signal, number, old or signal.SIG_DFL)
        yield check


def _batch(request: argparse.Namespace, options: dict[str, Any], targets: list[Path]) -> int:
    results, signals, status = [], list[int](), 0
    claims = Claims(request.inputs)
    try:
        with _stopping_on_signals(signals) as check, muted(request.verbose):
            for number, (source, target) in enumerate(zip(request.inputs, targets, strict=True), 1):
                if not request.quiet:
                    say(f"[{number}/{len(targets)}] {source}")
                results.append(Job(source, target, request, claims, check).process(options))
                check()
    except KeyboardInterrupt:
        say(f"\nInterrupted after {len(results)} of {counted(len(targets), 'file')}")
        status = _SIGNALLED + (signals[0] if signals else signal.SIGINT)
    failures = sum(not result["ok"] for result in results)
    text = json.dumps({"ok": not (failures or status), "files": results}, indent=2)
    if request.json and not status:
        print(text, flush=True)
    if request.report is not None:
        with all_or_none() as drafts, drafts.writing(request.report) as draft:
            draft.write_text(f"{text}\n", encoding="utf-8")
    if failures and len(results) > 1:
        say(f"{failures} of {len(results)} files failed")
    return status or (_FAILED if failures else 0)
