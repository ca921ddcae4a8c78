"""The benchmark's baseline: one `exact` scenario on plain floats, as a careful person would loop.

The rates are added up once, SciPy's bounded search finds T for each n, and the loop stops at the
first n that costs more than the one before. It checks no input and knows no operating limit.
"""

import math
from collections.abc import Mapping
from types import SimpleNamespace

from scipy.optimize import minimize_scalar

from carbonlot.scenario import KEYS
from carbonlot.scenario.scenario import by_symbol


def _phi2(x: float) -> float:
    if x < 1e-3:
        return 1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))
    return (math.expm1(x) - x) / (x * x)


def least_cost(values: Mapping[str, float]) -> float:
    p: SimpleNamespace = by_symbol(values)
    D, P, theta, tax = p.D, p.P, p.theta, p.tx / 1000
    per_litre = p.t_v + tax * p.V
    per_batch = p.s + p.o
    per_delivery = p.r_c + p.t_f + 2 * p.d * p.c1 * per_litre
    per_unit = p.d * p.c2 * p.b / 1000 * per_litre
    at_vendor = p.h_v + tax * p.w * p.E + theta * (p.d_cv + tax * p.v_de)
    at_buyer = p.h_b + tax * p.w * p.E + theta * (p.d_cb + tax * p.b_de)

    def cost(log_T: float, n: int) -> float:
        T = math.exp(log_T)
        tau = T / n
        phi2_tau, phi2_T = _phi2(theta * tau), _phi2(theta * T)
        Q, I_b = D * tau * (1 + theta * tau * phi2_tau), D * tau * phi2_tau
        grown = D * T * (1 + theta * T * phi2_T) / (P - theta * Q)
        run = math.log1p(theta * grown) / theta if theta else grown
        I_v = (D * T * T * phi2_T - P * run * run * _phi2(theta * run) + Q * grown) / T - I_b
        fixed = (per_batch + n * (per_delivery + per_unit * Q)) / T
        return fixed + at_vendor * I_v + at_buyer * I_b

    best = math.inf
    for n in range(1, KEYS["max_deliveries"].default + 1):
        longest = KEYS["max_cycle_years"].default
        if theta:
            longest = min(longest, 5 / theta, n * math.log(P / D) / theta)
        bounds = math.log(1e-5 * longest), math.log(longest)
        # The loosest power of ten that gives the cost to 1e-7. The search never reaches a bound.
        found = minimize_scalar(cost, bounds=bounds, args=(n,), options={"xatol": 1e-3})
        here = min(float(found.fun), cost(bounds[1], n))
        if here >= best:
            break
        best = here
    return best
