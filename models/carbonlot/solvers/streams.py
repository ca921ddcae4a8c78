"""Catching what a solver prints, without catching what the user's other threads print."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import TextIO, cast


class _ThreadStream:
    """Stands for `log` in the thread that made it, and for the `usual` stream in all others."""

    def __init__(self, log: TextIO, usual: TextIO) -> None:
        self._log, self._usual, self._thread = log, usual, threading.get_ident()

    def __getattr__(self, name: str) -> object:
        return getattr(self._log if threading.get_ident() == self._thread else self._usual, name)


@contextlib.contextmanager
def printing_to(log: TextIO) -> Iterator[None]:
    """Send what this thread prints to `log`. Only one thread at a time may be in this block."""
    with (
        contextlib.redirect_stdout(cast(TextIO, _ThreadStream(log, sys.stdout))),
        contextlib.redirect_stderr(cast(TextIO, _ThreadStream(log, sys.stderr))),
    ):
        yield
