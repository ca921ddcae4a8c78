"""Items that share a truck. Start at `model.py` for the problem, and `table.py` for the steps."""

from carbonlot.catalogue.routes.grouping import require_exact, route_names
from carbonlot.catalogue.routes.loading import check_period
from carbonlot.catalogue.routes.table import share_trucks

__all__ = ["check_period", "require_exact", "route_names", "share_trucks"]
