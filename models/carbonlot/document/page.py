"""Sections as HTML: one page that opens offline, or a notebook's cell. All text is escaped."""

import base64
import datetime
import io
from collections.abc import Sequence
from functools import cache

import jinja2

from carbonlot import __version__
from carbonlot.atomic import atomic
from carbonlot.document import Column, Plot, Section
from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output
from carbonlot.formatting import printable, sentence

PAGE_SUFFIXES = (".html", ".htm")
_PHONE_WIDTH = 4.1  # inches; on a 390-pixel screen, a point is then more than a pixel


def save_page(sections: Sequence[Section], path: StrPath, title: str, subtitle: str = "") -> None:
    """Write a page, whole or not at all."""
    check_output(path, suffixes=PAGE_SUFFIXES)
    template = _environment().get_template("page.html")
    page = template.render(sections=sections, title=title, subtitle=subtitle, version=__version__)
    with atomic(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def as_html(sections: Sequence[Section]) -> str:
    """For `_repr_html_`: a fragment whose style touches nothing else in the notebook."""
    return _environment().get_template("sections.html").render(sections=sections)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("carbonlot", "document"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=printable, sentence=sentence, pictures=_pictures, bars=_bars)
    environment.filters.update(look=_look, kind=lambda block: type(block).__name__)
    return environment


def _look(column: Column, most: int | None) -> str:
    """The class of a column's cells in the style sheet."""
    if column.style != "plain":
        return column.style
    if column.show is None and any(isinstance(v, datetime.date) for v in column.first(most)):
        return "date"
    return "number" if column.is_numeric(most) else "words"


def _bars(column: Column, most: int | None) -> list[float]:
    """Each value in percent of the largest."""
    values = [max(value or 0, 0) for value in column.first(most)]
    largest = max(values) or 1
    return [round(100 * value / largest, 1) for value in values]


def _pictures(plot: Plot) -> list[str]:
    """The chart as two data URIs. Shrunk to a phone it could not be read, so it is redrawn."""
    chart, pictures = plot.draw(), []
    for width in (chart.get_figwidth(), _PHONE_WIDTH):
        chart.set_figwidth(width)
        stream = io.BytesIO()
        chart.savefig(stream, format="svg", metadata={"Date": None})
        pictures.append("data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode())
    return pictures
