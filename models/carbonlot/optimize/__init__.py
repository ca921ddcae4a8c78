"""From a scenario to its best plan: the bound says where to look, and a solver gets there."""
