"""A forecast in words and cells, for the command and the console alike."""

from math import ceil

from podfleet.words import clock_time, printable
from protocol.warehouse import Forecast, Interval

HEADINGS = ("Rank", "Rules", "Units an hour", "From the present", "Late, %", "Stock, points")


def extent(forecast: Forecast) -> str:
    span = f"{clock_time(forecast.start_s)} to {clock_time(forecast.start_s + forecast.duration_s)}"
    return f"From {span}, with {forecast.seeds} seeds; ± is the 95% confidence interval"


def rows(forecast: Forecast, longest_name: int) -> list[tuple[str, ...]]:
    return [
        (
            str(rank),
            "(present)" if each.candidate is None else printable(each.candidate, longest_name),
            _shown(each.units_per_hour),
            _shown(each.from_present, sign="+"),
            _shown(each.late_fraction, 100),
            _shown(each.stock_change, 100, sign="+"),
        )
        for rank, each in enumerate(forecast.ranking, 1)
    ]


def remarks(forecast: Forecast) -> list[str]:
    notes = (f"Note: {printable(note, 300)}." for note in forecast.notes)
    return [*filter(None, [_verdict(forecast)]), *notes]


def _verdict(forecast: Forecast) -> str | None:
    """Which candidates differ from the present rules by more than chance explains."""
    gains = [(p.candidate, p.from_present) for p in forecast.ranking if p.from_present]
    if not gains:
        return None
    better = [printable(name or "") for name, gain in gains if gain.mean > gain.margin]
    if better:
        return f"Likely to pick more than the present rules: {'; '.join(better)}."
    return "No candidate is clearly ahead of the present rules."


def _shown(found: Interval | None, scale: float = 1, sign: str = "") -> str:
    if found is None:
        return "-"
    # Upwards, so that what is uncertain never looks exact.
    margin = ceil(round(10 * scale * found.margin, 6)) / 10
    return f"{scale * found.mean:{sign}z.1f} ± {margin:.1f}"
