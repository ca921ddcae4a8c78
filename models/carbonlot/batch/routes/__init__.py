"""Items that share a truck. Start at `model.py` for the problem, and `table.py` for the steps."""

from carbonlot.batch.routes.grouping import require_exact, route_names
from carbonlot.batch.routes.loading import check_period
from carbonlot.batch.routes.table import share_trucks

__all__ = ["check_period", "require_exact", "route_names", "share_trucks"]
