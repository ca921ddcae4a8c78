"""The HTML of the reports and of a notebook's cell, and the means to fill it in."""

from functools import cache

import jinja2

from carbonlot import formatting


def render(template: str, **context: object) -> str:
    """Fill in one of the templates in this folder. All text is escaped."""
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("carbonlot", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=formatting.amount,
        counted=formatting.counted,
        figure=formatting.figure,
        money=formatting.money,
        sentence=formatting.sentence,
    )
    return environment
