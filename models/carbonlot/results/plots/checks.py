"""Whether a plot was given the result that it draws."""

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.formatting import listed


def check_result(value: object, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"this plot needs a {kind.__name__}, not {type(value).__name__}; "
            f"pass the result of {source}(scenario)"
        )


def check_table(table: pd.DataFrame, study: str, columns: list[str]) -> None:
    """Refuse anything but a table from `study` with `columns`, a cost and at least one plan."""
    check_result(table, pd.DataFrame, study)
    if missing := [name for name in [*columns, "cost"] if name not in table]:
        raise InputError(
            f"this table lacks {listed(missing)}, so it cannot be drawn by this plot; "
            f"pass the result of {study}(scenario)"
        )
    if table["cost"].isna().all():
        raise InputError(
            "no row of this table has a feasible plan, so there is nothing to plot; "
            f"loosen the caps and limits, or give {study} a wider range"
        )
