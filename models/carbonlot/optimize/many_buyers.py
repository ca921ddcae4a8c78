"""The survey of a chain with more buyers than the branch and bound can search together."""

from carbonlot.bound.branching import TOLERANCE
from carbonlot.optimize.survey import Survey, survey
from carbonlot.optimize.task import Task

MOST_BUYERS_TOGETHER = 3


def has_many_buyers(task: Task) -> bool:
    """Whether more buyers have something left to decide than can be searched together."""

    def is_open(variable: object) -> bool:
        low, high = task.ranges.get(variable, (0, 1))
        return low < high

    undecided = sum(any(map(is_open, choice.values())) for choice in task.problem.parts.choices)
    return undecided > MOST_BUYERS_TOGETHER


def survey_many(task: Task, tolerance: float = TOLERANCE) -> Survey:
    return survey(task, max(tolerance, 1e-4))
