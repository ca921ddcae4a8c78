"""The forecast and the replay on real demand: 765 days of seven dishes at a restaurant.

    python scripts/checks/real_sales.py FOLDER

FOLDER holds yaz_data.csv and yaz_target.csv, the Yaz data of the ddop package (BSD licence), which
are not part of this project. The first half year is only learnt from. Exits with 1 on a miss.
"""

import argparse
import sys
from datetime import timedelta
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

import carbonlot as cl
from carbonlot.network.forecast import daily_forecasts
from carbonlot.network.network import data_of

LEARNING_DAYS = 182
MOST_ERROR = 0.8  # of the error of repeating last week
COVERS = (1, 3, 8)  # days


def restaurant(folder: Path, **settings: object) -> cl.Network:
    """The real demand, with invented costs."""
    sales = pd.read_csv(folder / "yaz_target.csv")
    items = pd.DataFrame({"item": sales.columns})
    sales.insert(0, "date", pd.read_csv(folder / "yaz_data.csv")["date"])
    costs = {"P": "200 per hour", "s": 20, "r_c": 15, "h_v": 2, "h_b": 3}
    buyers = pd.DataFrame({"buyer": ["Yaz"]})
    return cl.Network(items=items, buyers=buyers, sales=sales, **costs | settings)  # type: ignore[arg-type]


def forecast_is_good(network: cl.Network) -> bool:
    """Prints the error of each morning's forecast, and how often 95% safety stock would do."""
    sales = data_of(network).sales
    assert sales is not None
    sold, last_week = sales.units[:, LEARNING_DAYS:], sales.units[:, LEARNING_DAYS - 7 : -7]
    start = sales.first + timedelta(LEARNING_DAYS)
    forecasts = list(daily_forecasts(network, start, sold.shape[1], max(COVERS)))
    ours, naive = sold - np.array([each.mean[:, 0] for each in forecasts]).T, sold - last_week
    is_open = ~np.isnan(naive)
    absolute = np.abs(ours[is_open]).sum() / np.abs(naive[is_open]).sum()
    squared = np.linalg.norm(ours[is_open]) / np.linalg.norm(naive[is_open])
    print(
        f"the forecast's error over {sold.shape[1]} days, as a share of repeating last week: "
        f"{absolute:.3f} (mean absolute), {squared:.3f} (root mean square); at most {MOST_ERROR}"
    )
    z = NormalDist().inv_cdf(0.95)
    for k in COVERS:
        enough = [
            np.nansum(sold[:, t : t + k], axis=1) <= each.total(0, k) + z * each.sigma(0, k)
            for t, each in enumerate(forecasts[:-k])
        ]
        print(f"safety stock for 95% covers {np.mean(enough):.1%} of the totals over {k} days")
    return bool(max(absolute, squared) <= MOST_ERROR)


def service_is_good(folder: Path, life: int) -> bool:
    """Plans from the first half year, and prints how a 95% target fares on all the other days."""
    losses = {"vendor_spoilage_cost": 2, "buyer_spoilage_cost": 2, "lost_sale_cost": 5}
    network = restaurant(folder, shelf_life_days=life, service_level=0.95, **losses)
    sales = data_of(network).sales
    assert sales is not None
    start = sales.first + timedelta(LEARNING_DAYS)
    calendar = cl.plan_network(network, start=start).calendar
    played = cl.replay(network, calendar, start, (sales.end - start).days)
    lost, expired = played.lost / played.demand, played.expired / played.demand
    print(
        f"a life of {life} days: {played.service_level:.1%} service (93 to 97%), "
        f"{lost:.2%} of sales lost (under 1.5%), {expired:.2%} expired"
    )
    return 0.93 <= played.service_level <= 0.97 and lost < 0.015


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    met = [forecast_is_good(restaurant(folder)), *(service_is_good(folder, n) for n in (6, 12))]
    sys.exit(0 if all(met) else 1)
