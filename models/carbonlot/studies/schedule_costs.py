"""What a schedule costs and which limits it breaks, over the whole cycles that it touches."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import fmean

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.limits import SIZES, TIGHT, limits_on, usage_of
from carbonlot.equations.number import to_float
from carbonlot.formatting import DAYS_PER_YEAR, days, told_apart
from carbonlot.optimize.costing import as_run
from carbonlot.optimize.reading import Reader
from carbonlot.plan import Plan
from carbonlot.scenario import KEYS
from carbonlot.solvers.tape import Changes
from carbonlot.studies.schedule_packs import Drop, PackedCycle

# The model knows one size of delivery and no leftovers, so these are judged here instead.
_JUDGED_HERE = tuple(limit.key for limit in limits_on(*SIZES, "oldest"))


def priced(reader: Reader, cycles: Sequence[PackedCycle], plan: Plan) -> Plan:
    """The schedule's yearly figures, by the user's own model."""
    return reader.plan("scheduled", _as_scheduled(reader, cycles, plan.T, fmean))


def broken_limits(reader: Reader, cycles: Sequence[PackedCycle], plan: Plan) -> dict[str, str]:
    """Each cap, limit and constraint that the schedule breaks, with words on how far."""
    broken: dict[str, str] = {}
    for extreme in (min, max):  # a user's constraint on Q or R must hold for every one of them
        broken |= reader.violations(_as_scheduled(reader, cycles, plan.T, extreme))
    broken = {name: words for name, words in broken.items() if not name.endswith(_JUDGED_HERE)}

    inputs = reader.inputs()
    largest = [("", inputs.vendor, {"oldest": DAYS_PER_YEAR * max(c.oldest for c in cycles)})]
    for i, (p, buyer) in enumerate(zip(inputs.buyers, plan.buyers, strict=True)):
        prefix, own = f"{buyer.name}." if len(plan.buyers) > 1 else "", _drops_of(i, cycles)
        sizes = [(drop.units / max(drop.trucks, 1), drop.units, drop.shelf) for drop in own]
        load, Q, peak = map(max, zip(*sizes, strict=True))
        largest.append((prefix, p, {"load": load, "Q": Q, "peak": peak}))
    for prefix, p, quantities in largest:
        for key, usage in usage_of(p, quantities).items():
            used, allowed = to_float(usage), to_float(getattr(p, key))
            if used > allowed * (1 + TIGHT):
                level, limit = told_apart(used, allowed)
                broken[prefix + key] = f"{prefix}{key} ({level} {KEYS[key].unit} against {limit})"

    runs = [cycle.run for cycle in cycles if cycle.run]
    overlap = max((one.end - following.start for one, following in pairwise(runs)), default=0.0)
    if overlap > TIGHT * plan.T:
        broken["production_rate"] = f"production_rate (two runs overlap by {days(overlap)})"
    return broken


def _drops_of(buyer: int, cycles: Sequence[PackedCycle]) -> list[Drop]:
    return [drop for cycle in cycles for drop in cycle.drops[buyer]]


def _as_scheduled(
    reader: Reader, cycles: Sequence[PackedCycle], T: float, size: Callable[[list[float]], float]
) -> Changes:
    """The schedule's yearly activities, for the model. `size` picks one batch and one delivery."""
    inputs, years = reader.inputs(), len(cycles) * T
    batches = [cycle.run.units for cycle in cycles if cycle.run]
    R = size(batches or [0.0])
    T_v1 = R / to_float(inputs.vendor.P)
    I_v = sum(cycle.held for cycle in cycles) / years
    plant = {
        "R": R,
        "T_v1": T_v1,
        "T_v2": T - T_v1,
        "batches": len(batches) / years,
        "made": sum(batches) / years,
        "I_v": I_v,
        "L_v": inputs.vendor.theta * I_v,
    }
    buyers = []
    for i, p in enumerate(inputs.buyers):
        own = _drops_of(i, cycles)
        sent = [drop.units for drop in own if drop.units]
        I_b = sum(drop.held for drop in own) / years
        buyers.append(
            {
                "Q": size(sent or [0.0]),
                "deliveries": len(sent) / years,
                "trips": sum(drop.trucks for drop in own) / years,
                "shipped": sum(sent) / years,
                "I_b": I_b,
                "L_b": decay_rate(p) * I_b,
                "backlog": sum(drop.waited for drop in own) / years,
                "lost_sales": sum(drop.lost_sales for drop in own) / years,
            }
        )
    return as_run(reader, plant, buyers)
