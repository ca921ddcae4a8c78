"""What a `customize` function may call to change an input or to add a line to the ledger."""

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.modeling import unique_component_name
from pyomo.core.base import BlockData
from pyomo.core.expr import NumericValue, identify_variables, replace_expressions

from carbonlot.equations.number import Inputs
from carbonlot.errors import InputError
from carbonlot.model.naming import add_line, nodes_of
from carbonlot.model.parameters import ALSO_THE_VENDORS, is_rate
from carbonlot.model.parts import Parts, parts_of
from carbonlot.scenario import Key, find_key
from carbonlot.scenario.arguments import is_finite_number
from carbonlot.scenario.changes import split_spelling
from carbonlot.scenario.spelling import unknown_key_fault
from carbonlot.solvers.named import Call, Named


def add_term(
    m: BlockData,
    name: str,
    *,
    cost: NumericValue | float | None = None,
    emissions: NumericValue | float | None = None,
    revenue: NumericValue | float | None = None,
) -> None:
    """Add a named line to the ledger. Its emissions are taxed and capped like all others.

    Parameters
    ----------
    m : the model that `customize` receives. For a buyer's term where there are several buyers,
        that buyer's block, `m.buyer["North"]`.
    name : starts with `vendor_` or `buyer_`, the party that pays and emits. The plan shows the
        term under this name, in `cost.components` and `emissions.components`.
    cost : money a year, as a number or a Pyomo expression.
    emissions : tonnes of CO2 a year, likewise.
    revenue : money a year that the party takes in. It enters the ledger as a negative cost, and
        the plan is then reported, and proved, as a `profit`.

    Examples
    --------
    >>> import carbonlot as cl
    >>> classic = cl.Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> def inspection(m):
    ...     cl.add_term(m, "buyer_inspection", cost=15 * m.n / m.T)
    >>> round(cl.solve(classic, customize=inspection).cost.components["buyer_inspection"], 2)
    107.94
    """
    # A network's model has one set of books for all its buyers, and no report of a profit.
    is_network = isinstance(m, BlockData) and hasattr(m, "_carbonlot_network")
    parts = None if is_network else parts_of(m)
    party, _, source = str(name).partition("_")
    if party not in ("vendor", "buyer") or source in ("", "other"):
        raise InputError(
            f"a term's name says who pays and for what, as in 'vendor_cooling' or "
            f"'buyer_inspection'; {name!r} does not"
        )
    amounts = [amount for amount in (cost, emissions, revenue) if amount is not None]
    if not amounts:
        raise InputError(f"{name} adds nothing; give cost=, emissions= or revenue=")
    for given in amounts:
        _check_amount(name, given)
    if party == "vendor":
        block, sums = m.model(), (m.model().TC_v, m.model().E_v)
    elif parts is None or any(m is block for block in parts.blocks):
        block, sums = m, (m.TC_b, m.E_b)
    else:
        raise InputError(
            f"there are several buyers, so say whose {name} is, as in "
            f"add_term(m.buyer[{parts.names[0]!r}], {name!r}, ...)"
        )
    if revenue is not None:
        if parts is None:
            raise InputError(f"a network has no profit to report; give {name} a negative cost=")
        income = Named(expr=revenue, doc="money a year")
        block.add_component(unique_component_name(block, f"{name}_revenue"), income)
        parts.revenues.append((name, income))
        cost = -income if cost is None else cost - income
    books = (block.cost_term, block.emission_term)
    for book, party_total, amount in zip(books, sums, (cost, emissions), strict=True):
        if amount is None:
            continue
        if name in book:
            raise InputError(
                f"the ledger already has {name}; choose another name, or change that term through "
                f"m.{book.name}[{name!r}].expr"
            )
        party_total.expr += add_line(book, name, amount)


def set_input(m: pyo.ConcreteModel, key: str, expression: NumericValue | float) -> None:
    """Make an input a function of your own variables, everywhere in the model.

    Parameters
    ----------
    m : the model that `customize` receives.
    key : a rate's long name or symbol. `North.demand` reaches one buyer, and a plain key all.
    expression : the input's value, in the key's own unit: a number, or a Pyomo expression in your
        variables, `m.n`, `m.T` and the parameters. It may use the input's own parameter, which
        stands for the scenario's value, or for each buyer's own. The plan is kept to where the
        expression is not negative.

    Examples
    --------
    >>> import carbonlot as cl
    >>> classic = cl.Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> def quicker_setup(m):
    ...     m.spend = pyo.Var(bounds=(0, 2000), initialize=100)  # money a year
    ...     cl.set_input(m, "setup_cost", m.s * pyo.exp(-m.spend / 300))
    ...     cl.add_term(m, "vendor_training", cost=m.spend)
    >>> round(cl.solve(classic, customize=quicker_setup).variables["spend"])
    527
    """
    parts = parts_of(m)
    m = m.model()
    buyer, spelling = split_spelling(str(key))
    found = find_key(spelling)
    if found is None:
        raise InputError(unknown_key_fault(spelling))
    _check_amount(found.name, expression)
    shared, spare, replacements = _vendors(parts, found), ComponentSet(), {}
    for old in _parameters_for(parts, found, buyer):
        formula = expression
        if buyer is None and old is not shared:
            # For this buyer, the input stands for its own value.
            formula = _replaced(expression, {id(shared): old})
        used = nodes_of(formula, is_opaque=lambda _: False)
        _refuse_circles(m, parts, found, used)
        replacements[id(old)] = _put_in_place_of(old, Named(expr=formula, doc=found.meaning))
        _keep_in_range(m, parts, found, replacements[id(old)])
        spare |= used
    parts.own += replacements.values()
    _replace_everywhere(m, parts, replacements, spare | ComponentSet(replacements.values()))


def _put_in_place_of(old: NumericValue, new: Named) -> Named:
    """The old parameter stays under another name, since the new expression may use it."""
    block, name = old.parent_block(), old.local_name
    block.del_component(old)
    block.add_component(unique_component_name(block, f"stated_{name}"), old)
    block.add_component(name, new)
    return new


def _keep_in_range(m: pyo.ConcreteModel, parts: Parts, key: Key, new: Named) -> None:
    if next(identify_variables(new), None) is None:
        if not key.admits(pyo.value(new)):
            raise InputError(key.range_fault(pyo.value(new)))
        return
    parts.has_variable_inputs = True
    in_range = pyo.Constraint(expr=(0, new, 1 if key.unit == "share" else None))
    m.add_component(unique_component_name(m, f"{key.name}_in_range"), in_range)
    parts.domain.append(in_range)
    parts.formulas[in_range] = in_range.expr


def _check_amount(name: str, amount: object) -> None:
    is_formula = isinstance(amount, NumericValue) and not amount.is_indexed()
    if not (is_formula or is_finite_number(amount)):
        raise InputError(f"{name} needs a number or a Pyomo expression, not {amount!r}")


def _parameters_for(parts: Parts, key: Key, buyer: str | None) -> ComponentSet:
    if not is_rate(key):
        raise InputError(
            f"set_input takes a rate, such as a cost or the decay; {key.name} is none. "
            "For a limit that depends on your variables, write a constraint"
        )
    readers: list[Inputs] = [*parts.chain.buyers]
    if buyer is not None:
        if buyer not in parts.names or not key.per_buyer:
            raise InputError(f"there is no {buyer}.{key.name}; check the buyer's name and the key")
        readers = [readers[parts.names.index(buyer)]]
    elif not key.per_buyer or key.name in ALSO_THE_VENDORS:
        readers.append(parts.chain.vendor)
    values = [getattr(p, key.symbol) for p in readers]
    parameters = ComponentSet(value for value in values if isinstance(value, NumericValue))
    shared = buyer is not None and len(parts.names) > 1 and values[0] is _vendors(parts, key)
    if shared or not parameters:
        whose = key.name if buyer is None else f"{buyer} its own {key.name}, with"
        raise InputError(
            f"the model has no parameter for that; first give {whose} a value other than the "
            "default in the scenario"
        )
    return parameters


def _vendors(parts: Parts, key: Key) -> object:
    return getattr(parts.chain.vendor, key.symbol)


def _refuse_circles(m: pyo.ConcreteModel, parts: Parts, key: Key, used: ComponentSet) -> None:
    """The model's stocks, times and costs follow from the inputs, so no input can follow them."""
    follow = ComponentSet([*parts.times.values(), m.permits_bought, m.permits_sold])
    follow.update(formula for formula in parts.formulas if formula is not m.n)
    if results := [part for part in used if part in follow]:
        raise InputError(
            f"{key.name} cannot be a function of m.{results[0].name}, which follows from the "
            "inputs; add a variable for it, and tie the two with a constraint"
        )


def _replaced(formula: NumericValue, replacements: dict[int, NumericValue]) -> NumericValue:
    """Named expressions inside the formula are left whole."""
    return replace_expressions(
        formula, replacements, descend_into_named_expressions=False, remove_named_expressions=False
    )


def _replace_everywhere(
    m: pyo.ConcreteModel, parts: Parts, replacements: dict[int, Named], spare: ComponentSet
) -> None:
    for component in m.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Objective)):
        if component in spare or component.expr is None:
            continue
        as_built = component.expr is parts.formulas.get(component)
        if isinstance(component, Call):
            component.set_arguments(
                [_replaced(argument, replacements) for argument in component.arguments]
            )
        else:
            component.set_value(_replaced(component.expr, replacements))
        if as_built:
            parts.formulas[component] = component.expr
    for p in (parts.chain.vendor, *parts.chain.buyers):
        vars(p).update(
            {k: replacements[id(v)] for k, v in vars(p).items() if id(v) in replacements}
        )
