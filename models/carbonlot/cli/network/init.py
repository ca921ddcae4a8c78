"""`carbonlot network init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from carbonlot.atomic import atomic
from carbonlot.bundled import data_file
from carbonlot.errors import InputError


def init(
    file: Annotated[Path, Argument(metavar="FILE", help="The new workbook, .xlsx.")] = Path(
        "network.xlsx"
    ),
    force: Annotated[bool, Option("--force", help="Overwrite FILE if it exists.")] = False,
) -> None:
    """Write a workbook to fill in, with a worked example and a note on each column."""
    from carbonlot.files.write import check_output

    check_output(file, suffixes=(".xlsx",))
    if file.exists() and not force:
        raise InputError(
            f"{file} exists already; choose another name, or add --force to replace it"
        )
    with atomic(file) as temporary:
        temporary.write_bytes(data_file("network_template.xlsx").read_bytes())
    print(
        f"Wrote {file}. It plans as it stands; its first sheet says how to put in your own figures."
        f"\nThen run: carbonlot network plan {file}"
    )
