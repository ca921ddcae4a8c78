"""Each row solved by itself: by the NumPy engine where it can, and otherwise by Ipopt."""

from concurrent.futures import Executor

import numpy as np

from carbonlot.arrays import Mask, Rows
from carbonlot.catalogue.inputs import ItemColumns
from carbonlot.catalogue.results import Results, RowResult
from carbonlot.equations.number import Inputs
from carbonlot.files.source import Progress
from carbonlot.findings import Finding
from carbonlot.scenario import by_symbol
from carbonlot.search.columns import as_slice, blocks, column, some_rows
from carbonlot.search.rows import solve_groups, with_cuts_in_tonnes
from carbonlot.search.rows.diagnosis import why_no_plan
from carbonlot.search.rows.problems import Problems
from carbonlot.workers import Lost, map_tasks

_LARGE_BLOCK_BYTES = 31 * 2**20  # just under the most to which glibc raises its threshold
_ZERO_WHEN_IDLE = ("n", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions", "trucks")
_NOTHING_MADE = RowResult(
    "optimal", "no demand, so nothing is made", figures=dict.fromkeys(_ZERO_WHEN_IDLE, 0.0)
)


class RowSolver:
    """`p` has every row's inputs, with a `carbon_cut` in tonnes once the engine has been used."""

    def __init__(self, inputs: ItemColumns, progress: Progress | None) -> None:
        self.results, self.p = Results(len(inputs)), by_symbol(inputs.columns)
        self._inputs, self._progress = inputs, progress
        self._open: Mask = np.ones(len(inputs), dtype=bool)
        self._done = 0
        for row, message in inputs.messages.items():
            self.results.record(row, RowResult("invalid", message))
        for row in np.flatnonzero(inputs.idle).tolist():
            self.results.record(row, _NOTHING_MADE)
        self._finish(np.flatnonzero(~inputs.valid))

    def use_engine(self) -> None:
        """Solve the open rows, but for those on which the search does not converge."""
        # Once glibc has freed a block this large, it reuses the memory of smaller arrays instead of
        # asking the system for fresh pages each time, which saves a sixth of the run.
        np.empty(_LARGE_BLOCK_BYTES, dtype=np.uint8)
        self.p = p = with_cuts_in_tonnes(self.p, self._open)
        cap_unknown = np.isnan(column(p.carbon_cap)) & ~np.isnan(column(p.carbon_cut))
        no_plan = np.zeros_like(self._open)
        for rows, problems, (plans, value) in solve_groups(p, self._open):
            no_plan[rows] = np.isinf(value)
            solved = np.isfinite(value) & ~np.broadcast_to(cap_unknown, len(no_plan))[rows]
            if not solved.all():
                rows, plans = rows[solved], plans.take(np.flatnonzero(solved))
            self.results.record_plans(rows, problems.formulation, self._at(rows), plans)
            self._finish(rows)

        for formulation, rows in blocks(p.formulation, no_plan):
            reasons = why_no_plan(Problems.of(formulation, self._at(rows), len(rows)))
            explained = rows[list(reasons)]
            for row, why in zip(explained.tolist(), reasons.values(), strict=True):
                self._record(row, RowResult("infeasible", why, "numpy"))
            self._finish(explained)

    def use_ipopt(self, jobs: int, executor: Executor | None) -> None:
        if rows := np.flatnonzero(self._open).tolist():
            from carbonlot.catalogue.ipopt import solve_row  # Pyomo is slow to load

            tasks = map(self._inputs.scenario_values, rows)
            results = map_tasks(solve_row, tasks, len(rows), jobs=jobs, executor=executor)
            for row, result in zip(rows, results, strict=True):
                if isinstance(result, Lost):
                    result = RowResult("failed", result.message, "ipopt")
                self._record(row, result)
                self._finish(np.array([row]))

    def _at(self, rows: Rows) -> Inputs:
        return some_rows(self.p, as_slice(rows))

    def _record(self, row: int, result: RowResult) -> None:
        if why := result.message:
            keys = why.keys if isinstance(why, Finding) else ()
            result = result._replace(message=f"{self._inputs.place(row, *keys)}: {why}")
        self.results.record(row, result)

    def _finish(self, rows: Rows) -> None:
        if self._done and not len(rows):
            return
        self._open[rows] = False
        self._done += len(rows)
        if self._progress is not None:
            self._progress(self._done, len(self._open))
