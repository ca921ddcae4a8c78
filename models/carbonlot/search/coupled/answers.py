"""What items or routes answer to a carbon price."""

from typing import NamedTuple

from carbonlot.arrays import Floats, Rows
from carbonlot.search.coupled.tree import runs


class Answers(NamedTuple):
    """A plan for each of some parts. `sizes`, the items in each part, says how the lines lie."""

    plans: Floats  # by item and decision
    cost: Floats  # without the price; infinite where no plan was found
    tonnes: Floats
    bound: Floats  # on cost + price × tonnes; infinite if it is proved that there is no plan

    def take(self, sizes: Rows, parts: Rows) -> "Answers":
        return Answers(self.plans[runs(sizes, parts)], *(field[parts] for field in self[1:]))

    def replaced(self, sizes: Rows, parts: Rows, new: "Answers") -> "Answers":
        """A copy in which these parts have the new answers."""
        copy = Answers._make(field.copy() for field in self)
        copy.plans[runs(sizes, parts)] = new.plans
        copy.cost[parts], copy.tonnes[parts], copy.bound[parts] = new[1:]
        return copy
