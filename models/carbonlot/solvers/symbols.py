"""A problem restated in CasADi's symbols, from which the embedded solvers get derivatives."""

import casadi
from pyomo.core.expr import Expr_ifExpression, NumericExpression

from carbonlot.errors import SolverError
from carbonlot.solvers.nlp import Nlp, has_free_variable
from carbonlot.solvers.tape import Operation, Tape, is_smooth, name_of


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

    def function_of(node: NumericExpression) -> Operation:
        if id(node) in fixed_symbols:
            return lambda *arguments: fixed_symbols[id(node)]
        return getattr(casadi, node.getname()) if is_smooth(node) else casadi.if_else

    free = iter(x.elements())
    pairs = zip(given.elements(), nlp.is_free, strict=True)
    leaves = [value * next(free) if is_free else value for value, is_free in pairs]
    scaled = casadi.vertcat(*map(casadi.SX, nlp.tape.run(leaves, function_of))) / size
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
