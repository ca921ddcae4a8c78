"""A problem restated in CasADi's symbols, from which the embedded solvers get derivatives."""

from collections.abc import Callable

import casadi
from pyomo.core.expr import Expr_ifExpression, NumericExpression

from carbonlot.errors import SolverError
from carbonlot.solvers.nlp import Nlp, has_free_variable
from carbonlot.solvers.tape import Tape, is_smooth, name_of


def _operator(
    code: int, swapped: bool = False
) -> Callable[["_Symbol", "_Symbol | float"], "_Symbol"]:
    def apply(self: "_Symbol", other: "_Symbol | float") -> "_Symbol":
        if swapped:
            return _Symbol(casadi.SX.binary(code, _sx(other), self.sx))
        return _Symbol(casadi.SX.binary(code, self.sx, _sx(other)))

    return apply


class _Symbol:
    """A CasADi scalar. CasADi's own operators try every matrix type first, and take four times
    as long, which for a large model is most of the time to build a solver."""

    __slots__ = ("sx",)
    __array_ufunc__ = None  # a NumPy number then leaves the arithmetic to this class

    def __init__(self, sx: casadi.SX) -> None:
        self.sx = sx

    __add__, __radd__ = _operator(casadi.OP_ADD), _operator(casadi.OP_ADD, swapped=True)
    __sub__, __rsub__ = _operator(casadi.OP_SUB), _operator(casadi.OP_SUB, swapped=True)
    __mul__, __rmul__ = _operator(casadi.OP_MUL), _operator(casadi.OP_MUL, swapped=True)
    __truediv__, __rtruediv__ = _operator(casadi.OP_DIV), _operator(casadi.OP_DIV, swapped=True)
    __pow__, __rpow__ = _operator(casadi.OP_POW), _operator(casadi.OP_POW, swapped=True)

    def __neg__(self) -> "_Symbol":
        return _Symbol(casadi.SX.unary(casadi.OP_NEG, self.sx))


def _sx(value: _Symbol | float) -> casadi.SX:
    return value.sx if isinstance(value, _Symbol) else casadi.SX(float(value))


def scaled_problem(nlp: Nlp) -> casadi.Function:
    """The objective `f` and the rows `g`, as a function of the scaled free variables `x`.

    Everything that may change between solves is in the input `p`: for each leaf its scale if it
    is free and otherwise its value, then `nlp.fixed_parts`, then the sizes of `f` and `g`.
    """
    _refuse_what_is_not_smooth(nlp)
    x = casadi.SX.sym("x", len(nlp.variables))
    given = casadi.SX.sym("given", len(nlp.is_free))
    fixed = casadi.SX.sym("fixed", len(nlp.fixed_parts))
    size = casadi.SX.sym("size", 1 + len(nlp.rows))
    fixed_symbols = dict(zip(map(id, nlp.fixed_parts), fixed.elements(), strict=True))

    def function_of(node: NumericExpression) -> Callable[..., _Symbol]:
        if id(node) in fixed_symbols:
            return lambda *arguments: _Symbol(fixed_symbols[id(node)])
        if is_smooth(node):
            return lambda argument: _Symbol(getattr(casadi, node.getname())(_sx(argument)))
        return lambda *arguments: _Symbol(casadi.if_else(*map(_sx, arguments)))

    free = iter(x.elements())
    leaves = [
        _Symbol(value * next(free) if is_free else value)
        for value, is_free in zip(given.elements(), nlp.is_free, strict=True)
    ]
    scaled = casadi.vertcat(*map(_sx, nlp.tape.run(leaves, function_of))) / size
    inputs = [x, casadi.vertcat(given, fixed, size)]
    outputs = [casadi.densify(scaled[0]), casadi.densify(scaled[1:, 0])]
    return casadi.Function("problem", inputs, outputs, ["x", "p"], ["f", "g"])


def _refuse_what_is_not_smooth(nlp: Nlp) -> None:
    def unfit(tape: Tape) -> list[NumericExpression]:
        functions = [step.node for step in tape.steps if step.arithmetic is None]
        # A choice whose condition holds no free variable is as smooth as its branches.
        return [
            node
            for node in functions
            if not is_smooth(node)
            and has_free_variable(node.arg(0) if isinstance(node, Expr_ifExpression) else node)
        ]

    if not unfit(nlp.tape):
        return
    parts = [(f"constraint {row.name}", row.body) for row in nlp.rows]
    for where, expression in [*parts, ("the objective", nlp.objective)]:
        if nodes := unfit(Tape([expression])):
            raise SolverError(
                f"the embedded solvers cannot take {name_of(nodes[-1])} in {where}; write it with "
                "smooth functions and extra variables (integer ones need method minlp), "
                "or choose another solver"
            )
