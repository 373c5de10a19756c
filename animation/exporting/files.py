"""Writes files whole, and all of them or none."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..errors import TCBError

# On all common systems.
_MOST_NAME_BYTES = 255


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TCBError(f"cannot write {target}: {error.strerror}") from error


def check_writable(target: Path) -> None:
    if len(os.fsencode(target.name)) > _MOST_NAME_BYTES:
        raise TCBError(
            f"The name {target.name} is too long for a file, which can have "
            f"{_MOST_NAME_BYTES} bytes; shorten it"
        )
    with _naming(target):
        if target.is_dir():
            raise TCBError(f"{target} is a folder")
        # Renaming over a file would ignore its protection, and so would the system's administrator.
        if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
            raise TCBError(f"{target} is write-protected")


def _real(target: Path) -> Path:
    # Blender works relative links out from a folder's spelling, so links to folders stay in it.
    return target.resolve() if target.is_symlink() else Path(os.path.normpath(target.absolute()))


class Drafts:
    """Temporary files that take their targets' names if the block succeeds, and go if it fails."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._drafts: dict[Path, Path] = {}

    def scratch(self, target: Path) -> Path:
        """In the target's own folder, relative links come out right and a rename is atomic."""
        path = _real(target).with_name(f".tcb-{secrets.token_hex(8)}{target.suffix.lower()}")
        with _naming(target):
            path.parent.mkdir(parents=True, exist_ok=True)
        self._cleanup.callback(path.unlink, missing_ok=True)
        return path

    @contextmanager
    def writing(self, target: Path) -> Iterator[Path]:
        self._drafts[_real(target)] = draft = self.scratch(target)
        with _naming(target):
            yield draft

    def commit(self) -> None:
        with ExitStack() as undo:
            for number, (target, draft) in enumerate(self._drafts.items(), 1):
                with _naming(target):
                    if target.is_file():
                        shutil.copymode(target, draft)
                    if not target.exists():
                        undo.callback(target.unlink, missing_ok=True)
                    elif target.is_file() and number < len(self._drafts):
                        # A later file may yet fail.
                        old = self.scratch(target)
                        undo.callback(_put_back, old, target)
                        target.replace(old)
                    draft.replace(target)
            undo.pop_all()


def _put_back(old: Path, target: Path) -> None:
    if old.exists():
        old.replace(target)


@contextmanager
def all_or_none() -> Iterator[Drafts]:
    with ExitStack() as cleanup:
        drafts = Drafts(cleanup)
        yield drafts
        drafts.commit()
