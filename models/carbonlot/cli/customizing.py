"""`--customize FILE.py:FUNCTION`: a user's function, with its faults told in one line."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from carbonlot.errors import CarbonlotError, InputError
from carbonlot.formatting import first_few


def users_function(typed: str) -> Callable[..., object]:
    """The file is run at once, so that a fault in it shows before any long work."""
    file, _, name = typed.rpartition(":")  # from the right, since a path may start with C:
    if not file or not name.isidentifier():
        raise InputError(f"--customize takes FILE.py:FUNCTION, as in mine.py:extend; not {typed!r}")
    if not Path(file).is_file():
        raise InputError(f"--customize: there is no file {file}; check its name and folder")
    path = Path(file).resolve()
    module = _run(path)
    if not callable(getattr(module, name, None)):
        own = [n for n, f in vars(module).items() if getattr(f, "__module__", 0) == module.__name__]
        has = f"it defines {first_few(own)}" if own else "it defines none"
        raise InputError(f"--customize: {file} has no function {name}; {has}")
    return _Function(path, name)


@dataclass(frozen=True)
class _Function:
    """Held by file and name, so that it can be sent to another process, which reads the file."""

    file: Path
    name: str

    def __call__(self, model: object) -> object:
        with redirect_stdout(sys.stderr):  # so that --json stays JSON if the function prints
            return getattr(_run(self.file), self.name)(model)


@cache
def _run(file: Path) -> ModuleType:
    """Run a file as a module that may import its neighbours. Its `__main__` part does not run."""
    module = sys.modules[f"_customize_{file.stem}"] = ModuleType(f"_customize_{file.stem}")
    module.__file__ = str(file)
    sys.path.append(str(file.parent))
    with redirect_stdout(sys.stderr):
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


@contextmanager
def users_faults() -> Iterator[None]:
    """Turn whatever a user's file raises into bad input, with its line. Our own faults pass."""
    try:
        yield
    except CarbonlotError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        entered = [at for at, frame in enumerate(frames) if frame.filename == __file__]
        if not entered:
            raise
        theirs = frames[entered[-1] + 1 :]
        own = [frame for frame in theirs if frame.filename == theirs[0].filename]
        where = f"{Path(own[-1].filename).name}, line {own[-1].lineno}: " if own else ""
        what = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"--customize: {where}{what}") from error
