"""Integer programs on HiGHS, within a limit of seconds or of counted work."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count
from math import inf
from typing import Any

import numpy as np

MOST_STEPS = 1_000
"""A step is a round of cuts, a heuristic or a node: the solver then asks whether to go on."""
WORK = 6 * 10**8
"""Steps times the square of the program's terms, which is about how the cost of a step grows."""
_UNCOUNTED = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""These turn off the searches within a step, which can take minutes."""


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
    known: list[float] = field(default_factory=list)
    lows: list[float] = field(default_factory=list)
    highs: list[float] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)

    def variable(
        self, top: float, *, cost: float = 0.0, whole: bool = True, start: float = 0
    ) -> int:
        """`start` is its value in a solution that is already known, if there is one."""
        self.known.append(start)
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

    def solve(self, limit_s: float | None = None) -> Solution:
        """Stop after `limit_s` or, without one, after a number of steps that the size sets."""
        steps = min(MOST_STEPS, WORK // max(len(self.columns), 1) ** 2)
        if (steps if limit_s is None else limit_s) <= 0:
            return Solution(None, -inf, 0.0)
        import highspy

        solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("mip_rel_gap", 0.0)
        # Sifting the default 10,000 cuts costs more than they save.
        solver.setOptionValue("mip_pool_soft_limit", 50)
        if limit_s is None:
            for option, value in _UNCOUNTED.items():
                solver.setOptionValue(option, value)
            taken = count()
            solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(next(taken) >= steps))
        else:
            solver.setOptionValue("time_limit", float(limit_s))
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
        if any(self.known):
            known = highspy.HighsSolution()
            known.col_value = self.known
            solver.setSolution(known)
        _run(solver)
        info, spent_s = solver.getInfo(), solver.getRunTime()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Solution(None, inf, spent_s)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = list(solver.getSolution().col_value) if found else None
        return Solution(values, info.mip_dual_bound, spent_s)


def _run(solver: Any) -> None:
    """On this thread HiGHS would hold a Ctrl-C back until its limit, or lose it in a callback."""
    abandoned = False

    def heed(event: Any) -> None:
        if abandoned:
            event.interrupt()

    def run() -> None:
        solver.run()
        # As highspy does on its own thread, which could otherwise hang on Windows as it ends.
        solver.resetThreadScheduler(False)

    # Not `startSolve`, whose lock lets a process have only one solver at work.
    solver.cbMipInterrupt.subscribe(heed)
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(run)
            while not running.done():
                wait([running], timeout=0.1)
        finally:
            abandoned = True
    running.result()
