"""Plans as HTML. A notebook's cell and the report are built from the same template parts."""

from functools import cache
from typing import Any

import jinja2

from carbonlot.formatting import amount, figure
from carbonlot.plan import Evaluation, Plan
from carbonlot.report import breakdown


def plan_html(plan: Plan) -> str:
    """A fragment with the decision, its warnings and its breakdown, for Jupyter."""
    return render("plan.html", plan=plan)


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("carbonlot.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["breakdown"] = breakdown
    environment.filters.update(amount=amount, figure=figure, sentence=sentence)
    environment.tests["evaluation"] = lambda plan: isinstance(plan, Evaluation)
    return environment


def sentence(message: str) -> str:
    """A message with a capital and a full stop. A key at its start keeps its spelling."""
    if "_" not in message.partition(" ")[0]:
        message = message[:1].upper() + message[1:]
    return message.removesuffix(".") + "."
