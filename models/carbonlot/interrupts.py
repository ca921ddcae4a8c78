"""Ctrl-C must stop the work, even inside a library that loses the exception."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def interruptible() -> Iterator[None]:
    """If Ctrl-C is pressed in this block, it ends in `KeyboardInterrupt` whatever else happens.

    Compiled code, CasADi's above all, may drop that exception or turn it into an unrelated one.
    """
    usual_handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual_handler):
        yield  # no key press raises an exception here
        return
    pressed = False

    def note_the_press(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        try:
            usual_handler(number, frame)
        except KeyboardInterrupt:  # a program's own handler may choose not to raise it
            pressed = True
            raise

    try:
        signal.signal(signal.SIGINT, note_the_press)
        yield
    finally:
        signal.signal(signal.SIGINT, usual_handler)
        if pressed:
            raise KeyboardInterrupt from None
