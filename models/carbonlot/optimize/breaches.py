"""By how much a point breaks each constraint, as a share of that constraint's own size."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import NumericValue, SumExpression

from carbonlot.solvers.nlp import Floats, Quantity, Row


class Gauge:
    """Measures one row. Put `parts` on a tape, and give `read` their values.

    A row's size is that of its bound. Where that is 0, as in `supply − need ≥ 0`, it is the size
    of the terms that are meant to cancel.
    """

    def __init__(self, row: Row) -> None:
        self.row = row
        self.lower = -np.inf if row.lower is None else float(pyo.value(row.lower))
        self.upper = np.inf if row.upper is None else float(pyo.value(row.upper))
        self.parts = [row.body, *(_terms(row.body) if 0 in (self.lower, self.upper) else ())]

    def read(self, values: Iterator[Floats]) -> tuple[Floats, Floats]:
        """The row's body, and its breach, which is not above 0 where the row holds."""
        body, *terms = (next(values) for _ in self.parts)
        cancelling = sum(map(np.abs, terms)) + 1e-300
        breach = np.asarray(-np.inf)
        for sign, bound in ((-1, self.lower), (1, self.upper)):
            if np.isfinite(bound):
                breach = np.maximum(breach, sign * (body - bound) / (abs(bound) or cancelling))
        return body, breach


def _terms(body: Quantity) -> Sequence[Quantity]:
    while isinstance(body, NumericValue) and body.is_named_expression_type():
        body = body.expr
    return body.args if isinstance(body, SumExpression) else [body]
