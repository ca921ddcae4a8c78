"""The embedded Bonmin, run in a process of its own.

In the user's process it does lasting harm. It takes over Ctrl-C and never gives it back. One press
sets a flag that fails every later solve and cannot be cleared, and a second press exits with code
0. It also obeys any bonmin.opt in the working folder. So it runs apart, in an empty folder, where
no key press reaches it, and it is stopped by ending that process.
"""

import atexit
import contextlib
import functools
import io
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, TextIO

from carbonlot.solvers.answer import Answer, Arguments, answer_of

_ERRORS = "carbonlot-bonmin-errors.txt"


class _Process:
    """Reads requests from its standard input, and ends when that closes."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self._folder = tempfile.mkdtemp(prefix="carbonlot-")
        self._errors = Path(self._folder, _ERRORS)
        same_imports = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with self._errors.open("wb") as errors:
            self.child = subprocess.Popen(
                [sys.executable, "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=self._folder,
                env=os.environ | {"PYTHONPATH": same_imports},
                start_new_session=True,  # these two keep the terminal's Ctrl-C away from it
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def ask(self, request: object, log: TextIO) -> Answer | RuntimeError:
        assert self.child.stdin and self.child.stdout
        try:
            _send(request, self.child.stdin)
            while isinstance(reply := pickle.load(self.child.stdout), str):
                log.write(reply)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self.child.kill()
            code, last_words = self.child.wait(), self._errors.read_text(errors="replace")
            raise RuntimeError(f"its process ended with code {code}\n{last_words}") from None
        return reply

    def end(self) -> None:
        self.child.kill()
        with contextlib.suppress(OSError), self.child:  # closes the pipes, and waits
            pass
        shutil.rmtree(self._folder, ignore_errors=True)


_process: _Process | None = None


def start() -> _Process:
    """The running process, or else a new one."""
    global _process
    # A forked copy of this program must not share its parent's pipes.
    if _process is None or _process.owner != os.getpid() or _process.child.poll() is not None:
        stop()
        _process = _Process()
    return _process


@atexit.register
def stop() -> None:
    global _process
    process, _process = _process, None
    if process is not None and process.owner == os.getpid():
        process.end()


def solve(problem: bytes, arguments: Arguments, log: TextIO) -> Answer:
    """`problem` is a pickled pair: a CasADi function from (x, p) to (f, g), and the options."""
    try:
        reply = start().ask((problem, arguments), log)
    except BaseException:  # above all Ctrl-C, which leaves the process in the middle of a solve
        stop()
        raise
    if isinstance(reply, RuntimeError):
        raise reply
    return reply


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


# The rest runs in Bonmin's process.


class _LogToParent(io.StringIO):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe = pipe

    def write(self, text: str) -> int:
        try:
            _send(text, self._pipe)
        except OSError:  # the parent was killed, so nobody waits for this solve
            os._exit(1)
        return len(text)


def serve() -> None:
    import casadi

    @functools.lru_cache(maxsize=8)
    def build(problem: bytes) -> casadi.Function:
        return casadi.nlpsol("solver", "bonmin", *pickle.loads(problem))

    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what C code prints must not get in among the replies
    sys.stdout = sys.stderr = _LogToParent(replies)  # CasADi prints through these
    while True:
        try:
            problem, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:  # the parent has ended without tidying up
            with contextlib.suppress(OSError):
                Path(_ERRORS).unlink()
                Path.cwd().rmdir()
            return
        try:
            _send(answer_of(build(problem), arguments), replies)
        except RuntimeError as error:
            _send(error, replies)
