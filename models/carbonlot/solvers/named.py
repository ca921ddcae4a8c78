"""Parts of a Pyomo model that keep their names when the model is printed."""

from collections.abc import Callable, Sequence

from pyomo.core.base.expression import ScalarExpression
from pyomo.core.expr import NumericValue


class Named(ScalarExpression):
    """An `Expression` that other expressions show by its name. Pyomo's own would be written out."""

    def _to_string(self, values: Sequence[str], verbose: bool, smap: object) -> str:
        if smap is None and not verbose:
            return self.getname(fully_qualified=not isinstance(self, Call))
        return super()._to_string(values, verbose, smap)  # a file for a solver needs the formula


class Call(Named):
    """`function(*arguments)`, for a function that has a version for each kind of number.

    Pyomo and other solvers see the formula that the function gives for Pyomo expressions. A `Tape`
    calls the function itself, so that arrays and intervals get their own, better, versions.
    """

    def __init__(self, function: Callable[..., object], *arguments: NumericValue) -> None:
        super().__init__()
        self.construct()
        self.function = function
        self.set_arguments(arguments)

    def set_arguments(self, arguments: Sequence[NumericValue]) -> None:
        self.arguments = tuple(arguments)
        self.set_value(self.function(*arguments))
