"""Convergence curves in the terminal, side by side."""

from collections.abc import Mapping, Sequence

from podfleet.cli.output import print_table

_ROWS = 6
_COLUMNS = 24


def print_curves(curves: Mapping[str, Sequence[float]]) -> None:
    """Each search's best value by iteration, on a scale of its own."""
    headings, *rows = zip(*(_chart(*each) for each in curves.items()), strict=True)
    print_table(headings, rows)


def _chart(search: str, curve: Sequence[float]) -> list[str]:
    first, last, end = curve[0], curve[-1], _COLUMNS - 1
    # Sums of times differ in their last digits, which is no gain to draw.
    span = first - last if first - last > 1e-9 * abs(first) else float("inf")
    heights = [
        round((_ROWS - 1) * (curve[column * (len(curve) - 1) // end] - last) / span)
        for column in range(_COLUMNS)
    ]
    rows = [
        "|" + "".join("*" if height == row else " " for height in heights)
        for row in reversed(range(_ROWS))
    ]
    heading = f"{search}: {first:,.1f} to {last:,.1f}"
    if len(heading) > _COLUMNS + 1:
        heading = f"{search}: {first:,.0f} to {last:,.0f}"
    return [heading, *rows, "+" + "-" * _COLUMNS, f" 1{len(curve):>{end}}"]
