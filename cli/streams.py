"""Keeps standard output for the report. Blender writes to it from Python and from C."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path


def say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


@contextmanager
def muted(verbose: bool) -> Iterator[None]:
    """What Blender prints meanwhile goes nowhere, or with `verbose` to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    with Path(os.devnull).open("w", encoding="utf-8") as nowhere:
        os.dup2(2 if verbose else nowhere.fileno(), 1)
        try:
            with redirect_stdout(sys.stderr if verbose else nowhere):
                yield
        finally:
            sys.stdout.flush()
            os.dup2(saved, 1)
            os.close(saved)


@contextmanager
def last_output() -> Iterator[None]:
    """For the rest of the process, only what Python prints in this block is standard output.

    C holds Blender's messages back in a buffer, which it may empty as late as the exit.
    """
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding) as output, redirect_stdout(output):
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
