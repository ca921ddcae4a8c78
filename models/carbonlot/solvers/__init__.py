"""The way from a Pyomo model to Ipopt, Bonmin and other solvers."""

EMBEDDED_IPOPT = "carbonlot.ipopt"
EMBEDDED_BONMIN = "carbonlot.bonmin"
