"""Daryanto and Wee's model on one screen, in plain Pyomo. It prints their Table 1.

A vendor produces for T_v1 years and rests for T_v2. Each batch goes to the buyer in n equal
deliveries, and stock decays all the while. Equation numbers are the paper's.
"""

import pyomo.environ as pyo

import carbonlot  # noqa: F401  (only so that Pyomo knows the solver "carbonlot.ipopt")

# The data of section 4.
D, P = 500_000, 2_000_000  # demand and production, units a year
theta = 0.1  # deterioration rate, per year
s, o = 100_000, 2_000  # vendor's setup and buyer's order, $ a cycle
t_f, r_c = 500, 500  # vendor's trip and buyer's receiving, $ a delivery
h_v, h_b = 40, 60  # holding, $ a unit-year
d_cv, d_cb = 400, 600  # deterioration, $ a unit lost
d, b, t_v = 100, 4, 0.75  # km one way, kg a unit, $ a litre
c_1, c_2 = 0.30, 0.0045  # litres a km when empty, and extra litres a tonne-km
e_1, e_2 = 0.048, 2.89e-6  # carbon, $ a km and $ a unit-km
w_e, d_ev, d_eb = 3.09, 0.25, 0.31  # carbon, $ a unit-year in store and $ a unit lost

# The decisions, in years. n is held at each value in turn.
m = pyo.ConcreteModel("Daryanto and Wee")
m.n = pyo.Param(initialize=1, mutable=True)
m.T_v1 = pyo.Var(bounds=(0, 1), initialize=0.025)
m.T_v2 = pyo.Var(bounds=(0, 1), initialize=0.075)
m.T = pyo.Var(bounds=(1e-4, 1), initialize=0.1)
n, T_v1, T_v2, T = m.n, m.T_v1, m.T_v2, m.T

# Misra's two constraints. In print, the last term of Eq. 19 lacks its D; Table 1 was made with it.
m.eq_18 = pyo.Constraint(expr=T_v1 == D / (P - D) * T_v2 * (1 + theta * T_v2 / 2))
m.eq_19 = pyo.Constraint(expr=T == T_v2 / (P - D) * (P + D * theta * T_v2 / 2))

# The buyer.
Q = D * T / n * (1 + theta * T / (2 * n))  # units in a delivery, Eq. 5
I_b = D * T / (2 * n) * (1 + theta * T / (3 * n))  # average stock, Eq. 23
L_b = D * theta * T / (2 * n)  # units lost a year
TC_b = o / T + r_c * n / T + (h_b + w_e) * I_b + (d_cb + d_eb) * L_b  # Eq. 9

# The vendor. Eq. 12 is as printed: it applies c_2, a rate per tonne, to b in kilograms.
producing = (P - D) * T_v1**2 / 2 * (1 - theta * T_v1 / 3)  # the area under Eq. 15
resting = D * T_v2**2 / 2 * (1 + theta * T_v2 / 3)  # the area under Eq. 16
I_v = (producing + resting) / T - I_b  # average stock, Eq. 14
L_v = P * T_v1 / T - D - L_b  # units lost a year, Eq. 20
trip = t_f + d * t_v * (2 * c_1 + c_2 * b * Q) + d * (2 * e_1 + e_2 * Q)  # Eq. 12
TC_v = s / T + trip * n / T + (h_v + w_e) * I_v + (d_cv + d_ev) * L_v  # Eq. 25

m.TC_E = pyo.Objective(expr=TC_v + TC_b, sense=pyo.minimize)  # Eq. 26

# Enumerate n, as in section 3.3.
ipopt = pyo.SolverFactory("carbonlot.ipopt")
costs = {}
print(f"{'n':>2}{'T_v2':>9}{'T_v1':>9}{'T':>9}{'TC_b':>11}{'TC_v':>11}{'TC_E':>11}")
for deliveries in range(1, 26):
    n.set_value(deliveries)
    pyo.assert_optimal_termination(ipopt.solve(m))
    costs[deliveries] = pyo.value(m.TC_E)
    times = "".join(f"{pyo.value(time):9.5f}" for time in (T_v2, T_v1, T))
    money = "".join(f"{pyo.value(cost):11,.0f}" for cost in (TC_b, TC_v, m.TC_E))
    print(f"{deliveries:2}{times}{money}")

best = min(costs, key=costs.__getitem__)
print(f"The best is n = {best}, at {costs[best]:,.0f} dollars a year.")
