"""One input on its way to its result."""

import argparse
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..animation.errors import TCBError
from ..animation.report import Report, counted
from . import exporting
from .claims import Claims
from .kinds import is_capture
from .streams import say

if TYPE_CHECKING:
    from ..animation.exporting.export import Exported


class Job:
    def __init__(
        self,
        source: Path,
        target: Path,
        request: argparse.Namespace,
        claims: Claims,
        check: Callable[[], None],
    ) -> None:
        self._source, self._target, self._request = source, target, request
        self._claims, self._check = claims, check
        # Set once it is complete.
        self._report: Report | None = None

    def _progress(self, fraction: float) -> None:
        self._check()
        if sys.stderr.isatty() and not self._request.quiet:
            say(f"\r  {'fitting' if self._request.fit else 'baking'} {fraction:4.0%}", end="\r")

    def _approve(self, report: Report) -> None:
        self._check()
        if self._request.strict and report.warnings:
            self._report = report
            first, count = report.warnings[0], counted(len(report.warnings), "warning")
            raise TCBError(f"--strict fails it for {count}: {first}")

    def _write(self, options: dict[str, Any]) -> dict[str, Any]:
        """Returns what the JSON report says of the results."""
        from . import files

        request, source, target = self._request, self._source, self._target
        overwrite = request.overwrite or request.in_place
        exports_clips = exporting.exports_clips(request, target)

        def check_target(path: Path) -> None:
            self._claims.check(path, source)
            files.check_target(path, overwrite)

        if not request.file_per_clip:
            check_target(target)
        report = files.bake_file(
            source,
            patterns=request.object,
            options=options,
            fitting=request.fit,
            scale=request.scale,
            absolute_rotations=request.absolute_rotations,
            progress=self._progress,
            exports_clips=exports_clips and not request.fit,
        )
        read = {"frame_rate": files.frame_rate()} if is_capture(source) else {}
        if target.suffix.lower() == ".blend":
            self._approve(report)
            files.write_blend(target, overwrite)
            self._report = report
            return {"output": str(target), **read}

        def approve(exported: "Exported") -> None:
            report.extend(exported.bakes)
            report.warnings += exported.warnings
            self._approve(report)

        exported = files.export_file(
            target,
            exporting.settings_of(request, source, target),
            is_baked=not exports_clips,
            patterns=request.object,
            clips=request.clip,
            options={} if request.fit else {k: v for k, v in options.items() if k != "clips"},
            check_target=check_target,
            approve=approve,
            progress=self._progress,
        )
        self._report, written = report, list(map(str, exported.files))
        clips = [{"name": name, "length": length} for name, length in exported.lengths.items()]
        several = {"outputs": written} if request.file_per_clip else {}
        return {"output": written[0], **several, **read, "clips": clips}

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
        written = list(filter(None, results.get("outputs", [results["output"]])))
        self._claims.add_results(self._source, map(Path, written))
        if self._report is not None and not self._request.quiet:
            lines = [*str(self._report).splitlines(), *(f"Wrote {path}" for path in written)]
            if "frame_rate" in results:
                lines.insert(0, f"Read at {results['frame_rate']:g} frames a second")
            say("\n".join(f"  {line}" for line in lines))
        if failure is not None:
            say(f"error: {self._source}: {failure}")
        return {
            "input": str(self._source),
            **results,
            "ok": failure is None,
            "error": failure,
            "report": self._report and self._report.to_dict(),
        }
