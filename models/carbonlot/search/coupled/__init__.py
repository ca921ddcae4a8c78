"""One search for parts that would be independent, but for a few things that they share.

    minimise    Σ_j  cost_j(y, x_j)
    subject to  Σ_j  use_rj(y, x_j)  ≤  allowed_r     for each coupling constraint r
                x_j meets part j's own limits

                    part j      shared y               its own x_j    coupling constraints
    many buyers     a buyer     the cycle T            n, f           caps, shelf life, P
    a route         an item     interval and trucks    k, n, f        the trucks' load
    a shared cap    an item,    none                   its plan       the cap
                    or a route

Give each coupling constraint a multiplier λ_r ≥ 0, and hold y. Each part can then minimise its
cost + λ·use alone, which is the subproblem. The sum, less λ·allowed, is a lower bound whatever the
multipliers are (Lagrangian relaxation). Branch and bound does the rest.

    tree          nodes, the incumbent and the loop of branch and bound
    master        HiGHS sets the multipliers, by column generation, and makes the last whole choice
    relaxation    the subproblem while y is a range: each part picks the cheapest of some lines
    branching     what is done with a node that has a shared cycle

    buyers        many buyers, with their equations in `chain_parts` and bounds in `chain_floors`
    routes        shared trucks, with their equations in `route_model`
    cap           one carbon cap, over the items or the routes of `cap_parts`
    allowances    its last gap where parts have finitely many plans

Nothing here loads Pyomo.
"""
