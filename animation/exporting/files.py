"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import TCBError


def check_writable(target: Path) -> None:
    if target.is_dir():
        raise TCBError(f"{target} is a folder")
    # Renaming over a file would ignore its protection, and so would the system's administrator.
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise TCBError(f"{target} is write-protected")


@contextmanager
def replacing(target: Path) -> Iterator[str]:
    """Gives the path to write to, which becomes the target if the block succeeds."""
    suffix = target.suffix.lower()
    # Blender works relative links out from a folder's spelling, so links to folders stay in it.
    target = target.resolve() if target.is_symlink() else Path(os.path.normpath(target.absolute()))
    # In the target's own folder, relative links come out right and the rename is atomic.
    temporary = target.with_name(f".tcb-{secrets.token_hex(8)}{suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield str(temporary)
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise TCBError(f"cannot write {target}: {error.strerror}") from error
