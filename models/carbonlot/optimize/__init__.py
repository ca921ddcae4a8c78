"""From a scenario to its best plan, in four steps. Each runs once, and none calls an earlier one.

    step    module                 takes                    gives
    bound   bounding, guard        a `Problem`              a lower bound, and points to start from
    solve   solving                those points             the solver's optimum near each
    check   checking, prices       each answer              its fault, if it has one
    read    reading, review,       the best that passed     a `Plan`
            certifying

`steps` strings the first three together, and `solve.best_plan` all four. A study, the price of a
limit and the explanation of infeasibility each ask the same of another `Problem` on the same model.
"""
