"""The second phase of Merschformann et al. (2019): sets of rules in 360 warehouses."""

from collections.abc import Sequence
from dataclasses import dataclass

from podfleet.errors import InputError
from podfleet.sweep.design import Design, Values, as_overrides, design
from podfleet.sweep.estimates import Estimate
from podfleet.sweep.factors import SET_OF_RULES, Factor, key_factors, rule_factors
from podfleet.sweep.ranking import Findings
from podfleet.sweep.trial import Shared

STATIONS, ROBOTS = "stations.pick", "robots_per_station"
TABLE_6 = (
    Factor(STATIONS, ("1", "2", "3", "4", "5", "6")),
    Factor(ROBOTS, ("2", "3", "4", "5", "6")),
    Factor("stock.skus", ("1000", "10000")),
    Factor("orders.size", ("small", "mixed", "large")),
    Factor("orders.returns", ("0", "0.3")),
)
TABLE_11 = {
    "1": (0.31, 0.61, 0.77, 0.87, 0.92),
    "2": (0.43, 0.68, 0.81, 0.89, 0.93),
    "3": (0.45, 0.70, 0.82, 0.89, 0.93),
    "4": (0.46, 0.69, 0.79, 0.87, 0.91),
    "5": (0.44, 0.68, 0.78, 0.86, 0.91),
    "6": (0.44, 0.67, 0.78, 0.86, 0.90),
}
"""The row of the paper's best combination, `paper-best`: by stations, for 2 to 6 robots each."""

_BEST = "paper-best"


@dataclass(frozen=True, slots=True)
class Row:
    """A mean over the twelve kinds of stock and demand."""

    policy: str
    stations: int
    robots_per_station: int
    throughput_score: Estimate
    published: float | None


def warehouses(
    sets: Sequence[str], seeds: int, first_seed: int, duration_s: float, overrides: Sequence[str]
) -> Design:
    if any("=" in each for each in sets):
        raise InputError("--policy: this study takes sets of rules, like paper-best,greedy")
    keys = key_factors(overrides)
    for key in keys:
        if key.name in ("robots.count", *(factor.name for factor in TABLE_6)):
            raise InputError(f"--set: this study varies {key.name} itself. Use podfleet sweep")
    return design(
        "merschformann",
        rule_factors([",".join(sets or [_BEST])]),
        [*TABLE_6, *keys],
        Shared(duration_s),
        seeds=seeds,
        first_seed=first_seed,
        overrides_for=_overrides,
    )


def beside_table_11(found: Findings) -> list[Row]:
    (sets,), is_papers = found.design.rules, found.design.keys == TABLE_6
    by_set = [SET_OF_RULES] if sets in found.design.varied else []
    rows = []
    for (*which, stations, robots), score in found.grouped(*by_set, STATIONS, ROBOTS).items():
        name = (which or sets.values)[0]
        published = TABLE_11[stations][int(robots) - 2] if is_papers and name == _BEST else None
        rows.append(Row(name, int(stations), int(robots), score, published))
    return rows


def _overrides(values: Values) -> list[str]:
    keys = {key: value for key, value in values.items() if key != ROBOTS}
    return [*as_overrides(keys), f"robots.count={int(values[STATIONS]) * int(values[ROBOTS])}"]
