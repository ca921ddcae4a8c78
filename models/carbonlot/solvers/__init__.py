"""From a Pyomo model to a `Plan`: the routes to Ipopt and Bonmin, and the search over n."""
