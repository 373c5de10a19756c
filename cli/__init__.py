"""The command line: `blender --command tcb_bake`, and `tcb-bake` from the pip package.

Blender is imported only once the arguments are known to be good, so `--help` works without it.
"""

import argparse
import ctypes
import json
import os
import shutil
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from ..animation.errors import TCBError
from ..animation.exporting.files import all_or_none, check_writable
from ..animation.report import Report, counted
from . import exporting
from .arguments import parse

if TYPE_CHECKING:
    from ..animation.exporting.export import Exported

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
    return main(arguments, program=f"blender --command {COMMAND}")


def console() -> NoReturn:
    """The `tcb-bake` program. Its exit skips the bpy wheel's, which can crash after an export."""
    with ExitStack() as leaving:
        status = main(leaving=leaving)
    sys.stdout.flush()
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
        with _muted(request.verbose):
            app = import_module("bpy").app
    except ImportError as error:
        advice = "install the blender extra, or: pip install bpy"
        _say(f"{program}: error: Blender is missing; {advice} ({error})")
        return _FAILED
    if leaving is not None:
        leaving.callback(lambda: _remove_blenders_folder(Path(app.tempdir)))
    try:
        if request.report is not None:
            check_writable(request.report)
        return _batch(request, options, targets)
    except TCBError as error:
        _say(f"{program}: error: {error}")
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
    try:
        with _stopping_on_signals(signals) as check, _muted(request.verbose):
            for number, (source, target) in enumerate(zip(request.inputs, targets, strict=True), 1):
                if not request.quiet:
                    _say(f"[{number}/{len(targets)}] {source}")
                results.append(_File(source, target, request, check).process(options))
                check()
    except KeyboardInterrupt:
        _say(f"\nInterrupted after {len(results)} of {counted(len(targets), 'file')}")
        status = _SIGNALLED + (signals[0] if signals else signal.SIGINT)
    failures = sum(not result["ok"] for result in results)
    text = json.dumps({"ok": not (failures or status), "files": results}, indent=2)
    if request.json and not status:
        print(text, flush=True)
    if request.report is not None:
        with all_or_none() as drafts, drafts.writing(request.report) as draft:
            draft.write_text(f"{text}\n", encoding="utf-8")
    if failures and len(results) > 1:
        _say(f"{failures} of {len(results)} files failed")
    return status or (_FAILED if failures else 0)


class _File:
    """One input on its way to its result."""

    def __init__(
        self, source: Path, target: Path, request: argparse.Namespace, check: Callable[[], None]
    ) -> None:
        self._source, self._target, self._request, self._check = source, target, request, check
        # Set once it is complete.
        self._report: Report | None = None

    def _progress(self, fraction: float) -> None:
        self._check()
        if sys.stderr.isatty() and not self._request.quiet:
            _say(f"\r  {'fitting' if self._request.fit else 'baking'} {fraction:4.0%}", end="\r")

    def _approve(self, report: Report) -> None:
        self._check()
        if self._request.strict and report.warnings:
            self._report = report
            first, count = report.warnings[0], counted(len(report.warnings), "warning")
            raise TCBError(f"--strict fails it for {count}: {first}")

    def _write(self, options: dict[str, Any]) -> dict[str, Any]:
        """Returns what the JSON report says of the results."""
        from . import files

        request, target = self._request, self._target
        overwrite = request.overwrite or request.in_place
        if not request.file_per_clip:
            files.check_target(target, overwrite)
        report = files.bake_file(
            self._source,
            patterns=request.object,
            options=options,
            fitting=request.fit,
            scale=request.scale,
            absolute_rotations=request.absolute_rotations,
            progress=self._progress,
            exports_clips=exporting.exports_clips(request, target) and not request.fit,
        )
        if target.suffix.lower() == ".blend":
            self._approve(report)
            files.write_blend(target, overwrite)
            self._report = report
            return {"output": str(target)}

        def approve(exported: "Exported") -> None:
            report.extend(exported.bakes)
            report.warnings += exported.warnings
            self._approve(report)

        exported = files.export_file(
            target,
            exporting.settings_of(request, target),
            overwrite=overwrite,
            patterns=request.object,
            clips=request.clip,
            options={} if request.fit else {k: v for k, v in options.items() if k != "clips"},
            approve=approve,
            progress=self._progress,
        )
        self._report, written = report, list(map(str, exported.files))
        clips = [{"name": name, "length": length} for name, length in exported.lengths.items()]
        several = {"outputs": written} if request.file_per_clip else {}
        return {"output": written[0], **several, "clips": clips}

    def process(self, options: dict[str, Any]) -> dict[str, Any]:
        """Returns its part of the JSON report."""
        failure, results = None, dict[str, Any](output=None)
        try:
            results = self._write(options)
        except (TCBError, OSError) as error:
            self._check()
            failure = str(error)
        except Exception as error:  # noqa: BLE001 - A fault of ours; the other files still get their turn.
            traceback.print_exc()
            failure = f"{type(error).__name__}: {error}"
        if self._report is not None and not self._request.quiet:
            written = filter(None, results.get("outputs", [results["output"]]))
            lines = [*str(self._report).splitlines(), *(f"Wrote {path}" for path in written)]
            _say("\n".join(f"  {line}" for line in lines))
        if failure is not None:
            _say(f"error: {self._source}: {failure}")
        return {
            "input": str(self._source),
            **results,
            "ok": failure is None,
            "error": failure,
            "report": self._report and self._report.to_dict(),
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
