"""Pyomo expressions flattened into a list of steps, to be replayed on other kinds of value.

One walk of the model serves NumPy (values and derivatives), intervals (the bound), CasADi (the
embedded solvers) and Pyomo again (a scaled copy for other solvers). A part that occurs twice is
computed once.
"""

import operator
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core import expr as ex
from pyomo.core.expr import NumericValue
from pyomo.core.expr.expr_common import ExpressionType

from carbonlot.solvers.named import Call

Value: TypeAlias = Any  # a number of whichever library the tape is run with
Operation = Callable[..., Value]
Changes = Sequence[tuple[NumericValue, Value]]  # parts of the expressions, each with a new value


def _add(first: Value, *rest: Value) -> Value:
    return sum(rest, first)


_ARITHMETIC: dict[type, Operation] = {
    ex.SumExpression: _add,
    ex.ProductExpression: operator.mul,
    ex.DivisionExpression: operator.truediv,
    ex.PowExpression: operator.pow,
    ex.NegationExpression: operator.neg,
}
SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
)


class Step(NamedTuple):
    arithmetic: Operation | None  # None for one of Pyomo's functions, such as exp
    node: NumericValue
    arguments: tuple[int, ...]
    result: int


class Tape:
    """`leaves` are the variables and mutable parameters that the expressions use.

    `definitions` are pairs of a variable, or another part, and an expression to use in its place.
    """

    def __init__(self, expressions: Sequence[NumericValue], definitions: Changes = ()) -> None:
        self.leaves: list[NumericValue] = []
        self.steps: list[Step] = []
        self._leaf_slots: list[int] = []
        self._slots: list[Value] = []  # constants in place, None for what is computed
        self._by_id: dict[int, int] = {}
        self._by_content: dict[Hashable, int] = {}
        self._sources = expressions, definitions  # keeps alive the nodes whose ids are in use
        for part, definition in definitions:
            self._by_id[id(part)] = self._record(definition)
        self._outputs = [self._record(expression) for expression in expressions]
        if definitions:
            self._drop_unused_steps()
        last_use = {slot: step.result for step in self.steps for slot in step.arguments}
        self._spent: dict[int, list[int]] = {step.result: [] for step in self.steps}
        for slot in last_use.keys() - self._outputs:
            self._spent[last_use[slot]].append(slot)

    def _drop_unused_steps(self) -> None:
        """A definition may be of a part that the expressions never use."""
        needed, steps = set(self._outputs), []
        for step in reversed(self.steps):
            if step.result in needed:
                needed.update(step.arguments)
                steps.append(step)
        self.steps = steps[::-1]

    def _record(self, root: NumericValue) -> int:
        """The slot of an expression's value. A stack, as an expression may nest very deeply."""
        stack = [(root, _children(root))]
        while stack:
            node, children = stack[-1]
            if id(node) not in self._by_id:
                new = [
                    (child, _children(child)) for child in children if id(child) not in self._by_id
                ]
                if new:
                    stack += reversed(new)
                    continue
                self._by_id[id(node)] = self._slot_for(node, children)
            stack.pop()
        return self._by_id[id(root)]

    def _slot_for(self, node: NumericValue, children: Sequence[NumericValue]) -> int:
        slot = len(self._slots)
        if not children:
            if _is_leaf(node):
                self.leaves.append(node)
                self._leaf_slots.append(slot)
                self._slots.append(None)
                return slot
            constant = pyo.value(node)
            return self._shared(("constant", constant), constant)

        arguments = tuple(self._by_id[id(child)] for child in children)
        if isinstance(node, Call):
            arithmetic: Operation | None = node.function
        elif node.is_named_expression_type():
            return arguments[0]
        else:
            arithmetic = _arithmetic_of(node.__class__)
        result = self._shared((arithmetic or id(node), arguments), None)
        if result == slot:
            self.steps.append(Step(arithmetic, node, arguments, slot))
        return result

    def _shared(self, content: Hashable, constant: float | None) -> int:
        """The slot that already holds this content, or else a new one."""
        if content not in self._by_content:
            self._by_content[content] = len(self._slots)
            self._slots.append(constant)
        return self._by_content[content]

    @property
    def signature(self) -> tuple[object, ...]:
        """Equal for two tapes that compute the same function of their leaves."""
        steps = [(step.arithmetic or name_of(step.node), step.arguments) for step in self.steps]
        return steps, self._slots, self._leaf_slots, self._outputs

    def run(
        self,
        leaves: Sequence[Value],
        functions: Callable[[NumericValue], Operation],
        changes: Changes = (),
    ) -> list[Value]:
        """The expressions' values when the leaves have these values.

        `functions` gives the version of exp and the like that suits them. `changes` overrule any
        leaves or inner parts; one that is not on the tape is passed over.
        """
        slots, steps = self._slots.copy(), self.steps
        for slot, value in zip(self._leaf_slots, leaves, strict=True):
            slots[slot] = value
        if changes:
            given = {self._by_id[id(part)]: new for part, new in changes if id(part) in self._by_id}
            for slot, value in given.items():
                slots[slot] = value
            steps = [step for step in steps if step.result not in given]
        value_in = slots.__getitem__
        for arithmetic, node, arguments, result in steps:
            slots[result] = (arithmetic or functions(node))(*map(value_in, arguments))
            for slot in self._spent[result]:
                slots[slot] = None  # large arrays are freed while they are still in cache
        return [slots[slot] for slot in self._outputs]

    def evaluate(
        self, changes: Changes = (), functions: Callable[[NumericValue], Operation] | None = None
    ) -> list[Value]:
        """Run on the model's present values, but for `changes`."""
        with np.errstate(all="ignore"):
            return self.run(list(self.present_values()), functions or numpy_function, changes)

    def present_values(self) -> NDArray[np.float64]:
        """What the leaves hold in the model just now."""
        try:  # A parameter's `value` goes through five calls, and this is read at every step.
            return np.array([leaf._value for leaf in self.leaves], dtype=float)
        except (AttributeError, TypeError):  # one has no value yet, or only a default
            return np.array([leaf.value for leaf in self.leaves], dtype=float)


def value_of(expression: NumericValue) -> float:
    """As `pyo.value`, which computes a shared part anew at each use and so is slow on a total."""
    return float(Tape([expression]).evaluate()[0])


def _children(node: NumericValue) -> Sequence[NumericValue]:
    if not (hasattr(node, "is_expression_type") and node.is_expression_type()):
        return ()
    return node.arguments if isinstance(node, Call) else node.args


def _is_leaf(node: NumericValue) -> bool:
    return hasattr(node, "is_variable_type") and (
        node.is_variable_type() or node.is_parameter_type()
    )


@cache
def _arithmetic_of(kind: type[object]) -> Operation | None:
    return next((f for base, f in _ARITHMETIC.items() if issubclass(kind, base)), None)


def pyomo_function(node: NumericValue) -> Operation:
    return lambda *arguments: node.create_node_with_local_data(arguments)


def name_of(node: NumericValue) -> str:
    return "a comparison" if node.is_expression_type(ExpressionType.RELATIONAL) else node.getname()


def is_smooth(node: NumericValue) -> bool:
    return isinstance(node, ex.UnaryFunctionExpression) and node.getname() in SMOOTH_FUNCTIONS


def numpy_function(node: NumericValue) -> Operation:
    if is_smooth(node):
        return getattr(np, node.getname())

    def at_one_point(*arguments: float) -> float:
        try:
            return float(pyo.value(pyomo_function(node)(*arguments)))
        except (ArithmeticError, ValueError, TypeError):
            return np.nan

    if isinstance(node, ex.UnaryFunctionExpression):  # abs, ceil and floor
        plain = getattr(np, node.getname())
    else:
        plain = np.vectorize(at_one_point, otypes=[float])

    def with_derivative(*arguments: Value) -> Value:
        """Carry a complex-step derivative through a function that takes only real numbers."""
        if not any(np.iscomplexobj(a) for a in arguments):
            return plain(*arguments)
        parts = [(np.real(a), np.imag(a)) for a in arguments]
        h = 1e-6 / (sum(abs(dx) / (abs(x) + 1e-6) for x, dx in parts) + 1e-300)
        here, ahead, behind = (plain(*(x + k * h * dx for x, dx in parts)) for k in (0, 1, -1))
        return here + 1j * (ahead - behind) / (2 * h)

    return with_derivative
