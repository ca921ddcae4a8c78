"""How the quantities of `equations.chain.account` become the model's named expressions."""

from collections.abc import Callable, Sequence

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.modeling import unique_component_name
from pyomo.core.base import BlockData
from pyomo.core.expr import NumericValue
from pyomo.core.pyomoobject import PyomoObject

from carbonlot.equations.chain import Names
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.number import Number
from carbonlot.equations.phi import apply
from carbonlot.solvers.named import Call, Named

_MEANINGS = {
    "R": "units in a batch",
    "Q": "units in a delivery",
    "peak": "units on the shelf after a delivery",
    "I_v": "the vendor's average stock",
    "I_b": "the buyer's average stock",
    "L_v": "units that the vendor loses a year",
    "L_b": "units that the buyer loses a year",
    "backlog": "average units that customers wait for",
    "lost_sales": "sales lost a year",
    "E_v": "the vendor's tonnes of CO2 a year",
    "E_b": "the buyer's tonnes of CO2 a year",
    "TC_v": "the vendor's cost a year (Eq. 25)",
    "TC_b": "the buyer's cost a year (Eq. 9)",
}


@apply.register
def _keep_the_call(x: NumericValue, function: Callable[..., Number], *others: Number) -> Number:
    return Call(function, x, *others)


class ModelNames(Names):
    def __init__(self, m: pyo.ConcreteModel, blocks: Sequence[BlockData]) -> None:
        self._m, self._blocks = m, blocks

    def _block(self, buyer: int | None) -> BlockData:
        return self._m if buyer is None else self._blocks[buyer]

    def name(self, symbol: str, value: Number, buyer: int | None = None) -> Number:
        name_calls(self._m, value)
        expression = Named(expr=value, doc=_MEANINGS.get(symbol))
        self._block(buyer).add_component(symbol, expression)
        return expression

    def name_terms(self, symbol: str, terms: Amounts, buyer: int | None = None) -> Amounts:
        block = self._block(buyer)
        if block.component(symbol) is None:
            block.add_component(symbol, pyo.Expression(pyo.Set(initialize=[])))
        return {name: add_line(block.component(symbol), name, terms[name]) for name in terms}


def add_line(book: pyo.Expression, name: str, amount: Number) -> NumericValue:
    """A new entry in `cost_term` or `emission_term`."""
    book.index_set().add(name)
    book[name] = amount
    return book[name]


def name_calls(m: pyo.ConcreteModel, expression: NumericValue) -> None:
    """Add each call of φ2 in an expression to the model, under a name such as phi2(theta*T)."""
    for node in nodes_of(expression, is_opaque=lambda node: node.is_named_expression_type()):
        if isinstance(node, Call) and node.parent_block() is None:
            name = f"{node.function.__name__}({node.arguments[0]})"
            m.add_component(unique_component_name(m, name), node)


def nodes_of(expression: Number, is_opaque: Callable[[NumericValue], bool]) -> ComponentSet:
    """The parts of an expression, at any depth, but for what lies inside an opaque one."""
    found, waiting = ComponentSet(), [expression]
    while waiting:
        node = waiting.pop()
        if isinstance(node, PyomoObject) and node not in found:
            found.add(node)
            if node.is_expression_type() and not is_opaque(node):
                waiting += reversed(node.args)
    return found
