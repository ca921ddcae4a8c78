"""A record of what was built, kept on the model, so that a user's changes can be told from it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base import BlockData, ConstraintData, VarData
from pyomo.core.expr import NumericValue

from carbonlot.equations.chain import Chain
from carbonlot.equations.number import Inputs
from carbonlot.errors import InputError
from carbonlot.scenario import Scenario
from carbonlot.solvers.tape import Changes, Tape


class Limit(NamedTuple):
    """One of the scenario's caps and limits. Its constraint is `block.<key>`."""

    key: str
    name: str  # as results show it: the key, or `North.key` for one of several buyers
    block: BlockData
    buyer: int | None  # its position; None for the whole chain

    @property
    def constraint(self) -> ConstraintData | None:
        """None if the user has deactivated or deleted it."""
        found = self.block.component(self.key)
        return found if found is not None and found.active else None


@dataclass
class Parts:
    scenario: Scenario
    chain: Chain  # the inputs, as the model's parameters
    names: list[str]  # of the buyers
    blocks: list[BlockData]  # of the buyers; for a single buyer, the model itself
    choices: list[dict[str, VarData]] = field(default_factory=list)
    whole: list[VarData] = field(default_factory=list)  # those of the choices that are integers
    times: dict[str, VarData] = field(default_factory=dict)  # those that follow from the decisions
    # What physically happens, by symbol: at the plant, and then at each buyer.
    quantities: list[dict[str, NumericValue]] = field(default_factory=list)
    links: list[ConstraintData] = field(default_factory=list)  # they settle `times`
    domain: list[ConstraintData] = field(default_factory=list)  # where the equations hold
    limits: list[Limit] = field(default_factory=list)
    revenues: list[tuple[str, NumericValue]] = field(default_factory=list)  # by the term's name
    has_variable_inputs: bool = False  # whether `set_input` has tied one to a variable
    own: list[pyo.Component] = field(default_factory=list)  # all of the model's components
    bounds: ComponentMap = field(default_factory=ComponentMap)  # of the decisions and the times
    formulas: ComponentMap = field(default_factory=ComponentMap)  # each component's, as built

    @property
    def every_block(self) -> ComponentSet:
        """The model and its buyers' blocks, each once."""
        return ComponentSet([self.blocks[0].model(), *self.blocks])

    def name_at(self, buyer: int | None, key: str) -> str:
        """A key as results show it: plain, or `North.key` for one of several buyers."""
        return key if buyer is None or len(self.names) == 1 else f"{self.names[buyer]}.{key}"

    def present_choices(self) -> list[dict[str, float]]:
        """The value that each buyer's decisions hold just now."""
        return [{symbol: v.value for symbol, v in choice.items()} for choice in self.choices]

    def is_unchanged(self, component: pyo.Component) -> bool:
        """Whether a constraint or an expression is still in the model as it was built."""
        in_force = component.parent_block() is not None and component.active
        return in_force and component.expr is self.formulas.get(component)


def parts_of(block: BlockData) -> Parts:
    model = block.model() if isinstance(block, BlockData) else None
    if not hasattr(model, "_carbonlot"):
        raise InputError("this takes a model that build_model made, as customize receives it")
    return model._carbonlot  # type: ignore[union-attr]


def present_inputs(m: pyo.ConcreteModel, at: Changes = ()) -> Chain:
    """The inputs as floats, with whatever the user changed. A lifted limit is NaN.

    An input that follows a variable takes that variable's value, or array of values, from `at`.
    """
    parts = parts_of(m)
    everyone = [parts.chain.vendor, *parts.chain.buyers]
    rates = {id(v): v for p in everyone for v in vars(p).values() if isinstance(v, NumericValue)}
    values = Tape(list(rates.values())).evaluate(at)
    known = {key: v if np.ndim(v) else float(v) for key, v in zip(rates, values, strict=True)}
    vendor, *buyers = (
        Inputs(**{symbol: known.get(id(v), v) for symbol, v in vars(p).items()}) for p in everyone
    )
    printed = {name: float(pyo.value(factor)) for name, factor in parts.chain.printed.items()}
    chain = Chain(parts.chain.formulation, vendor, buyers, printed)
    for limit in parts.limits:
        level = math.nan if limit.constraint is None else float(level_of(limit).value)
        for p in holders_of(limit, chain):
            setattr(p, limit.key, level)
    return chain


def holders_of(limit: Limit, chain: Chain) -> list[Inputs]:
    """The inputs of everyone for whom a limit holds."""
    if limit.block.parent_block() is None:
        return [chain.vendor, *chain.buyers]
    return [chain.buyers[limit.buyer or 0]]


def level_of(limit: Limit) -> NumericValue:
    return limit.block.limit[limit.key]
