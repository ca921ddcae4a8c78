"""Whole catalogues: one scenario per row. Only `ipopt` loads Pyomo and CasADi."""
