"""Where the files of `data/` are: inside the package once installed, else in the checkout."""

from pathlib import Path


def data_file(name: str) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_data"
    return (installed if installed.is_dir() else package.parents[1] / "data") / name
