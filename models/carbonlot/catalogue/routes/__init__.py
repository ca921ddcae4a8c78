"""Items that share a truck. `table.py` has the steps, and `search/coupled/routes.py` the search."""

from carbonlot.catalogue.routes.grouping import require_exact, route_names
from carbonlot.catalogue.routes.loading import check_period
from carbonlot.catalogue.routes.table import share_trucks

__all__ = ["check_period", "require_exact", "route_names", "share_trucks"]
