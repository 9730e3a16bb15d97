"""A sweep's findings in words and cells, for the terminal and the page alike."""

from collections.abc import Sequence

from podfleet.sweep.design import label
from podfleet.sweep.estimates import Estimate
from podfleet.sweep.ranking import Findings, Run
from podfleet.words import MEASURES, counted, printable

_UNITS = {"_s": "s", "_m": "m", "_score": "%", "_fraction": "%"}
_LONGEST_VALUE = 40


def unit_of(key: str) -> str | None:
    return next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), None)


def heading(key: str) -> str:
    return ", ".join(filter(None, (MEASURES[key][0], unit_of(key))))


def shown(key: str, found: Estimate | None) -> str:
    if found is None:
        return "-"
    return found.shown(2 if key == "pile_on" else 1, 100 if unit_of(key) == "%" else 1)


def short(value: str) -> str:
    """The end of a long path says more than its beginning."""
    return printable(value[::-1], _LONGEST_VALUE)[::-1]


def extent(found: Findings) -> str:
    design = found.design
    seeds = counted(len(design.seeds), "seed")
    margins = "± is the 95% confidence interval" if len(design.seeds) > 1 else "so no intervals"
    return f"{counted(len(design.combinations), 'combination')} with {seeds}; {margins}"


def ranking_table(found: Findings, most: int) -> tuple[Sequence[str], list[Sequence[str]]]:
    factors = [short(factor.name) for factor in found.design.varied]
    return ("Rank", *factors, heading(found.key), "From the best", "Runs"), [
        (
            str(rank),
            *map(short, place.values.values()),
            shown(found.key, place.measure),
            shown(found.key, place.from_best),
            str(place.runs),
        )
        for rank, place in enumerate(found.ranking[:most], 1)
    ]


def means_table(found: Findings, most: int) -> tuple[Sequence[str], list[Sequence[str]]]:
    return ("Mean with", "Value", heading(found.key), "Runs"), [
        (short(mean.factor), short(mean.value), shown(found.key, mean.measure), f"{mean.runs:,}")
        for mean in found.means[:most]
    ]


def describe(run: Run) -> str:
    """Which run it is, and what went wrong in it."""
    name = ", ".join(filter(None, (label(run.values), f"seed {run.seed}")))
    return printable(f"{name}: {'; '.join(run.outcome.failures or run.outcome.alerts)}", 1000)
