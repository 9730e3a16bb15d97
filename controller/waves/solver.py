"""Integer programs on HiGHS, within a limit of seconds or of counted work."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Solution:
    values: list[float] | None
    """The best found, if any."""
    bound: float
    """No solution costs less. It is infinite if there is none."""
    spent_s: float


@dataclass(slots=True)
class Program:
    """Minimise a cost over variables from 0 up."""

    costs: list[float] = field(default_factory=list)
    tops: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    lows: list[float] = field(default_factory=list)
    highs: list[float] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)

    def variable(self, top: float, *, cost: float = 0.0, whole: bool = True) -> int:
        self.costs.append(cost)
        self.tops.append(top)
        self.whole.append(whole)
        return len(self.costs) - 1

    def require(
        self, terms: Iterable[tuple[int, float]], *, low: float = -inf, high: float = inf
    ) -> None:
        """Keep a sum of (variable, factor) within limits. A variable may stand in it once."""
        for column, factor in terms:
            self.columns.append(column)
            self.factors.append(factor)
        self.starts.append(len(self.columns))
        self.lows.append(low)
        self.highs.append(high)

    def solve(
        self, *, steps: int, limit_s: float | None = None, start: Sequence[float] | None = None
    ) -> Solution:
        """Stop after `limit_s` or, without one, after `steps` of the solver's search."""
        import highspy

        solver: Any = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("mip_rel_gap", 0.0)
        if limit_s is None:
            solver.setOptionValue("mip_max_nodes", steps)
        else:
            solver.setOptionValue("time_limit", max(limit_s, 0.0))
        solver.passModel(
            len(self.costs),
            len(self.lows),
            len(self.columns),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.array(self.costs, float),
            np.zeros(len(self.costs)),
            np.array(self.tops, float),
            np.array(self.lows, float),
            np.array(self.highs, float),
            np.array(self.starts, np.int32),
            np.array(self.columns, np.int32),
            np.array(self.factors, float),
            np.array(self.whole, np.int32),
        )
        if start is not None:
            known = highspy.HighsSolution()
            known.col_value = list(start)
            solver.setSolution(known)
        solver.run()
        info, spent_s = solver.getInfo(), solver.getRunTime()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Solution(None, inf, spent_s)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = list(solver.getSolution().col_value) if found else None
        return Solution(values, info.mip_dual_bound, spent_s)
