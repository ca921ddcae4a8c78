"""Pyomo expressions flattened into a list of steps, to be replayed on other kinds of value.

One walk of the model serves NumPy (scans and derivatives), CasADi (the embedded solvers) and
Pyomo again (a scaled copy for other solvers). A subexpression that is shared is computed once.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as ex
from pyomo.core.expr.expr_common import ExpressionType
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ex.SumExpression: lambda first, *rest: sum(rest, first),
    ex.ProductExpression: operator.mul,
    ex.DivisionExpression: operator.truediv,
    ex.PowExpression: operator.pow,
    ex.NegationExpression: operator.neg,
}
SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
)

Functions = Callable[[Any], Callable[..., Any]]  # from a node to the function that computes it


class Step(NamedTuple):
    arithmetic: Callable[..., Any] | None  # None for a function such as exp
    node: Any
    arguments: tuple[int, ...]
    result: int


class Tape(StreamBasedExpressionVisitor):
    """`leaves` are the variables and mutable parameters that the expressions use."""

    def __init__(self, expressions: Sequence[Any]) -> None:
        super().__init__()
        self.leaves: list[Any] = []
        self.steps: list[Step] = []
        self._leaf_slots: list[int] = []
        self._slots: list[Any] = []  # constants in place, None for what is computed
        self._seen: dict[int, int] = {}
        self._expressions = expressions  # keeps alive the nodes whose ids are in `_seen`
        self._outputs = [self.walk_expression(expression) for expression in expressions]
        last_use = {slot: step.result for step in self.steps for slot in step.arguments}
        self._spent: dict[int, list[int]] = {step.result: [] for step in self.steps}
        for slot in last_use.keys() - self._outputs:
            self._spent[last_use[slot]].append(slot)

    def _new_slot(self, constant: float | None = None) -> int:
        self._slots.append(constant)
        return len(self._slots) - 1

    def initializeWalker(self, expression: Any) -> tuple[bool, int | None]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, int | None]:
        if id(child) in self._seen:
            return False, self._seen[id(child)]
        if not hasattr(child, "is_expression_type"):
            return False, self._new_slot(child)
        if child.is_expression_type():
            return True, None
        if not (child.is_variable_type() or child.is_parameter_type()):
            return False, self._new_slot(pyo.value(child))
        self._seen[id(child)] = slot = self._new_slot()
        self.leaves.append(child)
        self._leaf_slots.append(slot)
        return False, slot

    def exitNode(self, node: Any, arguments: list[int]) -> int:
        if node.is_named_expression_type():
            slot = arguments[0]
        else:
            slot = self._new_slot()
            arithmetic = next(
                (f for kind, f in _ARITHMETIC.items() if isinstance(node, kind)), None
            )
            self.steps.append(Step(arithmetic, node, tuple(arguments), slot))
        self._seen[id(node)] = slot
        return slot

    @property
    def signature(self) -> tuple[Any, ...]:
        """Equal for two tapes that compute the same function of their leaves."""
        steps = [(step.arithmetic or name_of(step.node), step.arguments) for step in self.steps]
        return steps, self._slots, self._leaf_slots, self._outputs

    def run(self, leaves: Sequence[Any], functions: Functions) -> list[Any]:
        """The expressions' values when the leaves have these values."""
        slots = self._slots.copy()
        for slot, value in zip(self._leaf_slots, leaves, strict=True):
            slots[slot] = value
        for arithmetic, node, arguments, result in self.steps:
            slots[result] = (arithmetic or functions(node))(*[slots[i] for i in arguments])
            for slot in self._spent[result]:
                slots[slot] = None  # large arrays are freed while they are still in cache
        return [slots[slot] for slot in self._outputs]

    def evaluate(self, changes: Sequence[tuple[Any, Any]] = ()) -> list[Any]:
        """Run on the model's present values, but for `changes`: pairs of a leaf and an array."""
        changed = {id(leaf): value for leaf, value in changes}
        leaves = [
            changed[id(leaf)] if id(leaf) in changed else np.float64(leaf.value)
            for leaf in self.leaves
        ]
        with np.errstate(all="ignore"):
            return self.run(leaves, _numpy_function)


def pyomo_function(node: Any) -> Callable[..., Any]:
    return lambda *arguments: node.create_node_with_local_data(arguments)


def name_of(node: Any) -> str:
    return "a comparison" if node.is_expression_type(ExpressionType.RELATIONAL) else node.getname()


def is_smooth(node: Any) -> bool:
    return isinstance(node, ex.UnaryFunctionExpression) and node.getname() in SMOOTH_FUNCTIONS


def _numpy_function(node: Any) -> Callable[..., Any]:
    if is_smooth(node):
        return getattr(np, node.getname())

    def at_one_point(*arguments: Any) -> float:
        try:
            return float(pyo.value(pyomo_function(node)(*arguments)))
        except (ArithmeticError, ValueError, TypeError):
            return np.nan

    if isinstance(node, ex.UnaryFunctionExpression):  # abs, ceil and floor
        plain = getattr(np, node.getname())
    else:
        plain = np.vectorize(at_one_point, otypes=[float])

    def with_derivative(*arguments: Any) -> Any:
        """Carry a complex-step derivative through a function that takes only real numbers."""
        if not any(np.iscomplexobj(a) for a in arguments):
            return plain(*arguments)
        parts = [(np.real(a), np.imag(a)) for a in arguments]
        h = 1e-6 / (sum(abs(dx) / (abs(x) + 1e-6) for x, dx in parts) + 1e-300)
        here, ahead, behind = (plain(*(x + k * h * dx for x, dx in parts)) for k in (0, 1, -1))
        return here + 1j * (ahead - behind) / (2 * h)

    return with_derivative
