"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from carbonlot.errors import InputError


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` only if the block succeeds."""
    file = Path(path)
    with writing(file):
        target = behind_link(file)
        temporary = target.parent / f".carbonlot-{os.urandom(6).hex()}{file.suffix}"
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def behind_link(file: Path) -> Path:
    """The file that a link points to, so that the link survives."""
    return Path(os.path.realpath(file)) if file.is_symlink() else file


@contextmanager
def writing(file: Path) -> Iterator[None]:
    """Turn the system's refusal to write `file` into advice."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror or error}); "
            "close it if it is open, make room, or choose another name or folder"
        ) from None
