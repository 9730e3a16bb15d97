"""Means with their confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

from scipy.special import stdtrit


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    margin: float | None
    """Half the width of its 95% confidence interval. One value gives none."""

    def shown(self, digits: int, scale: float = 1) -> str:
        margin = "" if self.margin is None else f" ± {scale * self.margin:.{digits}f}"
        return f"{scale * self.mean:.{digits}f}{margin}"


def estimate(values: Sequence[float]) -> Estimate:
    count = len(values)
    if count < 2:
        return Estimate(values[0], None)
    return Estimate(fmean(values), float(stdtrit(count - 1, 0.975)) * stdev(values) / sqrt(count))
