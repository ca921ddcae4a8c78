"""A plan: its figures, and what is said about them."""

from dataclasses import asdict, dataclass, is_dataclass
from functools import partial
from typing import Any

from carbonlot.document import Section
from carbonlot.findings import Finding
from carbonlot.formatting import money
from carbonlot.plan import description
from carbonlot.plan.fields import PlanFields
from carbonlot.scenario import Scenario


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(PlanFields):
    """Make `R` units every `T` years, and send them as `n` deliveries of `Q`.

    `solve` returns one. Money and tonnes of CO2 are per year, and a field that does not apply is
    None. With several buyers, `n` counts all the deliveries in a cycle, `Q` is their mean size, and
    each `buyer` figure is the sum over the buyers.

    Attributes:
        n, Q, R: Deliveries per batch, units per delivery and units per batch.
        T, T_v1, T_v2: Years in a cycle, and how many of them the vendor produces and rests.
        cost, emissions: Each has a `total`, the `vendor`'s and the `buyer`'s part, and
            `components` by source.
        revenue, profit: What `add_term` takes in, by term, and that less all costs. `cost` is
            net of revenue, so `profit` is `-cost.total`, and none is above `-lower_bound`.
        stock, loss: Average units held, and units lost to decay a year, by party.
        oldest_days: The age of the oldest unit sold, from the start of its production run.
        buyers: Each buyer's deliveries, trucks, fill rate, stock, shortages, cost and emissions.
        lower_bound, gap: No allowed plan costs less than `lower_bound`, and `gap` is the total
            less that, as a share of the total. Where nothing is proved, `notes` says why.
        binding: The caps, limits and constraints that the plan sits on.
        shadow_prices: Money saved a year for one more unit of each limit, with whole numbers held.
        limit_costs: Money saved a year by lifting each limit altogether.
        permits, policy_cost: Tonnes `bought` and `sold`; the total less the best with no cap.
        variables: The values of the decisions that `customize` added.
        exact_cost: What a plan of the paper's approximate formulation costs when it is run.
        warnings, notes: What to check before relying on the plan, and what is only good to know.

    >>> from carbonlot import solve
    >>> plan = solve(Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact"))
    >>> plan.decision
    'Make 551.7 units every 201.4 days; send 5 deliveries of 110.3, one every 40.3 days.'
    >>> round(plan.cost.total, 2)
    1903.29
    """

    def __repr__(self) -> str:
        name, sign = self.measure
        return (
            f"{type(self).__name__}(n={self.n}, T={self.T:.5g}, Q={self.Q:.6g}, "
            f"{name.lower()}={sign * self.cost.total:.2f}, emissions={self.emissions.total:.2f})"
        )

    def _repr_html_(self) -> str:
        from carbonlot.document.page import as_html  # Jinja loads only when a page is wanted

        return as_html(describe(self))

    @property
    def decision(self) -> str:
        """The plan in plain words."""
        return description.decision(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. What a value holds depends on its key."""
        return {name: plain_data(value) for name, value in vars(self).items()}


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Plan):
    """A given plan, costed beside the best one. `evaluate` returns it.

    Attributes:
        violated: The caps, limits and constraints that the plan breaks. One buyer's limit among
            several is named as in `North.max_trucks`.
        best: The best plan, or None if no plan is feasible.
        saving: Money a year that `best` would save, or None without it. It may be negative if
            this plan breaks a limit.

    >>> from carbonlot import evaluate
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> today = evaluate(classic, n=1, T=0.25)
    >>> today.violated, today.best.n, round(today.saving, 2)
    ([], 5, 577.96)
    """

    violated: list[str]
    best: Plan | None
    saving: float | None


def describe(plan: Plan) -> list[Section]:
    """All that is said about a plan. A given plan is set against the best."""
    if not isinstance(plan, Evaluation):
        return description.sections(plan, [])
    exactly = partial(money, currency=plan.scenario.currency, like=plan.cost.total)
    verdict = [description.against_the_best(plan, plan.violated, plan.best, exactly)]
    if plan.best is not None:
        verdict.append(f"The best plan: {plan.best.decision}")
    return description.sections(plan, verdict)


def plain_data(value: object) -> object:
    """A result, or a part of one, as dicts, lists, text and numbers."""
    if isinstance(value, Plan | Scenario):
        return value.to_dict()
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if isinstance(value, list):
        return [plain_data(item) for item in value]
    if isinstance(value, Finding):
        return str(value)
    return value.copy() if isinstance(value, dict) else value
