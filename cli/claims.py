"""The files that a batch reads and has written, which not even --overwrite may replace."""

import os
from collections.abc import Hashable, Iterable
from contextlib import suppress
from pathlib import Path

from ..animation.errors import TCBError


def _identity(path: Path) -> Hashable:
    """The same for each spelling of a file, where the system does not tell capitals apart."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return os.path.realpath(path).casefold(), status.st_ino
    return os.path.realpath(path)


class Claims:
    def __init__(self, inputs: Iterable[Path]) -> None:
        self._reasons = {_identity(path): "an input" for path in inputs}

    def add_results(self, source: Path, results: Iterable[Path]) -> None:
        self._reasons |= {_identity(path): f"the result of {source}" for path in results}

    def check(self, target: Path, source: Path) -> None:
        """Only a .blend file may replace itself, since it keeps the keys that it had."""
        identity = _identity(target)
        is_in_place = source.suffix.lower() == ".blend" and identity == _identity(source)
        if identity in self._reasons and not is_in_place:
            raise TCBError(f"{target} is {self._reasons[identity]}; give -o another place")
