"""Interval branch and bound: the search that proves that no plan costs less.

It needs only NumPy, and knows nothing of lot sizes beyond the functions in `equations/phi.py`,
which `functions.py` extends to intervals. Start at `branching.py`.
"""

from carbonlot.search.intervals.enclosure import Enclosure
from carbonlot.search.intervals.functions import FUNCTIONS

__all__ = ["FUNCTIONS", "Enclosure"]
