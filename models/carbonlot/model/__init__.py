"""The Pyomo program: the equations stated on Pyomo's variables, and users' ways to extend it."""
