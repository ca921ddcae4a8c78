"""Writing an HTML page."""

from carbonlot.atomic import atomic
from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output

PAGE_SUFFIXES = (".html", ".htm")


def save_page(page: str, path: StrPath) -> None:
    """Write a page, whole or not at all."""
    check_output(path, suffixes=PAGE_SUFFIXES)
    with atomic(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
