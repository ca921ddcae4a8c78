"""Past sales, or drawn ones, played through the ordering rule. No decision sees a later sale."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.equations.limits import cap_usage
from carbonlot.equations.number import is_absent, to_float
from carbonlot.errors import InputError
from carbonlot.findings import Finding, option
from carbonlot.formatting import first_few, told_apart
from carbonlot.network.calendar import Calendar, checked_calendar
from carbonlot.network.daily.accounts import Accounts, Idle, stock_by_place, with_service
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.events import events_of
from carbonlot.network.daily.opening import counted_chain, outlook_on, running_chain
from carbonlot.network.daily.orders import calendar_warnings, checked_days
from carbonlot.network.daily.outcome import TOTALS, Replay
from carbonlot.network.daily.requirements import Outlook
from carbonlot.network.daily.simulation import Record, play
from carbonlot.network.data import NetworkData
from carbonlot.network.forecast import (
    before,
    daily_forecasts,
    default_start,
    forecast_from,
    typical_week,
)
from carbonlot.network.network import Network, data_of
from carbonlot.network.pricing import price
from carbonlot.plan.fields import Emissions, Permits
from carbonlot.scenario.arguments import check_count
from carbonlot.studies.schedule_dates import check_start

if TYPE_CHECKING:
    from carbonlot.network.plan import NetworkEvaluation

_YEAR = 364  # whole weeks, and whole periods of any calendar
_LEARNING = 182  # days of sales that are kept back to learn from, if there are twice as many
_SHORTEST_HISTORY = 28  # two weeks to learn from, and two to play


class Window(NamedTuple):
    """The days to play, and whether they have real sales."""

    start: date
    days: int
    is_real: bool


def replay(
    network: Network,
    calendar: Calendar | str,
    start: date | str | None = None,
    days: int | None = None,
    *,
    seed: int = 0,
) -> Replay:
    """Play a calendar day by day, by lot and best-before date, and count what happened.

    Each morning's forecast and orders use only the sales before it. For a fair test the calendar
    must not have seen later sales either: choose it by `plan_network(network, start=start)`.

    Parameters
    ----------
    network : with daily `sales`, those are played. With none, or from a `start` after the last of
        them, demand is drawn round the forecast.
    calendar : a plan's `calendar`, your own, or `"today"`.
    start : by default the last year of the sales, after at least half a year, or half of them.
    days : by default up to 364, in whole periods of the calendar.
    seed : of the drawn demand. Two calendars with one seed meet the same demand.
    """
    data = data_of(network)
    calendar = checked_calendar(calendar, data)
    window = window_of(network, start, days)
    seed = check_count("seed", seed, 0, 2**32)
    # A stock table is today's count, so it says nothing of a day in the past.
    if data.stock is not None and window.start == default_start(network):
        chain, notes = counted_chain(network, calendar, window.start, window.days)
    else:
        chain, notes = running_chain(network, calendar, window.start, window.days), []
    opening = stock_by_place(chain)
    played = (
        _real_days(network, chain, window)
        if window.is_real
        else _drawn(network, chain, window, seed)
    )
    record = play(chain, played)
    if not record.shelves.demand.any():
        raise InputError(
            f"there is no demand from {window.start}; choose another {option('start')}"
        )

    idle = Idle.of(chain, record, typical_week(network, window.start))
    accounts = Accounts(chain, record, opening, idle)
    evaluate = partial(_expected, network, calendar, window.start)
    cap = evaluate().carbon_cap if data.cut_from_today is not None else None
    cost, emissions, permits = price(data, accounts.activities(), cap)
    places = accounts.by_place()
    by_item = places.drop(columns=["buyer", "received"]).groupby("item", sort=False).sum()
    by_buyer = places.drop(columns=["item", "made"]).groupby("buyer", sort=False).sum()
    return Replay(
        calendar=calendar,
        start=window.start,
        days=window.days,
        seed=None if window.is_real else seed,
        cost=cost,
        emissions=emissions,
        service_level=float(places["served"].sum() / places["spans"].sum()),
        **{name: float(places[name].sum()) for name in TOTALS},
        by_pair=with_service(places),
        by_item=with_service(by_item.reset_index()),
        by_buyer=with_service(by_buyer.reset_index()),
        daily=accounts.daily(),
        events=events_of(chain, record, window.days),
        warnings=[
            *data.warnings,
            *calendar_warnings(chain, calendar, record),
            *_over_caps(data, emissions, permits, cap),
        ],
        notes=[
            *_about(data, window, chain.timetable.period, seed),
            *notes,
            *_about_idle(idle),
            *_unlisted_holidays(data, window, record),
        ],
        _evaluate=evaluate,
    )


def window_of(network: Network, start: date | str | None, days: int | None) -> Window:
    data = data_of(network)
    sales, period = data.sales, 7 * data.weeks
    days = checked_days(days)
    first = None if start is None else check_start(start)
    if not sales or sales.period_days > 1:
        return Window(first or default_start(network), days or _YEAR, False)

    history = (sales.end - sales.first).days
    if first is None and history >= _SHORTEST_HISTORY:
        available = min(history - min(_LEARNING, history // 2), _YEAR)
        first = sales.end - timedelta(days or available // period * period or available)
    if first is None or first >= sales.end:
        return Window(first or sales.end, days or _YEAR, False)
    available = (sales.end - first).days
    if first <= sales.first and not forecast_from(network, first, 7).mean.any():
        raise InputError(
            f"a replay from {first} has no earlier sales to learn from, as they begin on "
            f"{sales.first}; choose a later {option('start')} or fewer {option('days')}"
        )
    if first < sales.first or (days or 0) > available:
        raise InputError(
            f"the sales run from {sales.first} to {sales.end - timedelta(1)}, and the replay must "
            f"stay within them; change {option('start')} or {option('days')}"
        )
    return Window(first, days or min(available, _YEAR) // period * period or available, True)


def _real_days(network: Network, chain: Chain, window: Window) -> Iterator[tuple[Outlook, Floats]]:
    sales = chain.data.sales
    assert sales is not None
    forecasts = daily_forecasts(network, window.start, window.days, chain.timetable.horizon)
    for day, forecast in enumerate(forecasts):
        sold = sales.units[:, (window.start - sales.first).days + day]
        yield outlook_on(chain, day, forecast, day), np.nan_to_num(sold)


def _drawn(
    network: Network, chain: Chain, window: Window, seed: int
) -> Iterator[tuple[Outlook, Floats]]:
    """A day's demand is gamma, with the forecast's mean and error: skewed, and never negative."""
    forecast = forecast_from(network, window.start, window.days + chain.timetable.horizon)
    random = np.random.default_rng(seed)
    for day in range(window.days):
        demand, sigma = forecast.mean[:, day].copy(), forecast.sigma(day, day + 1)
        noisy = (demand > 0) & (sigma > 0)
        scale = sigma[noisy] ** 2 / demand[noisy]
        demand[noisy] = random.gamma(demand[noisy] / scale, scale)
        yield outlook_on(chain, day, forecast, 0), demand


def _expected(network: Network, calendar: Calendar, start: date) -> "NetworkEvaluation":
    from carbonlot.network.planning import evaluate_network  # only this needs Pyomo

    return evaluate_network(before(network, start), calendar, start=start)


def _about(data: NetworkData, window: Window, period: int, seed: int) -> Iterator[Finding]:
    if not window.is_real:
        why = "there are no sales for these days"
        if data.sales and data.sales.period_days > 1:
            why = "the sales are totals for weeks or months"
        words = f"{why}, so demand is drawn round the forecast (seed {seed})"
        yield Finding(f"{words}; that tests the plan against chance, but not the forecast", "drawn")
    if window.days % period:
        words = (
            f"{window.days} days are not whole periods of {period}, which tilts the yearly figures"
        )
        yield Finding(words, "part_period")


def _about_idle(idle: Idle) -> Iterator[Finding]:
    which = [f"runs of {item}" for item in dict.fromkeys(idle.runs)]
    which += [f"deliveries to {buyer}" for buyer in dict.fromkeys(idle.deliveries)]
    if which:
        words = f"some {first_few(which, 3)} serve no demand, so they are not among the events"
        yield Finding(f"{words}; they are paid for as long as the calendar has them", "idle")


def _unlisted_holidays(data: NetworkData, window: Window, record: Record) -> Iterator[Finding]:
    """Only hindsight shows that a buyer was closed, so goods are sent for such a day."""
    if window.is_real and data.sales:
        first = (window.start - data.sales.first).days
        closed = np.isnan(data.sales.units[:, first : first + window.days]).T
        days = np.flatnonzero((closed & (record.shelves.forecast > 0)).any(axis=1)).tolist()
        if days:
            dates = first_few([str(window.start + timedelta(day)) for day in days], 3)
            words = f"a buyer sold nothing on {dates}, which the orders did not foresee"
            yield Finding(f"{words}; put past holidays in the table closed", "unlisted_holidays")


def _over_caps(
    data: NetworkData, emissions: Emissions, permits: Permits, cut_cap: float | None
) -> Iterator[Finding]:
    """A calendar meets a cap on average. The days that really came may not."""
    used = cap_usage(emissions.vendor, emissions.buyer, permits.bought, permits.sold)
    for key, tonnes in used.items():
        cap = cut_cap if key == "carbon_cap" and cut_cap is not None else getattr(data.p, key)
        if not is_absent(cap) and to_float(tonnes) > cap * (1 + 1e-6):
            emitted, allowed = told_apart(to_float(tonnes), cap)
            words = f"the replay emits {emitted} t a year against the {key} of {allowed}"
            yield Finding(f"{words}; plan for a lower cap to leave room", "over_cap", (key,))
