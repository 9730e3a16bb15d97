"""A sweep's means and intervals, drawn."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import ceil, floor, isfinite
from xml.etree.ElementTree import Element

from podfleet.report.axes import Axis, round_step
from podfleet.report.charts import Plot, legend, percent
from podfleet.report.markup import tag
from podfleet.sweep.estimates import Estimate
from podfleet.sweep.factors import Factor
from podfleet.sweep.ranking import Findings
from podfleet.sweep.wording import heading, short, shown, unit_of

_MOST_SERIES = 8
"""The style sheet has so many."""
_MOST_POINTS = 100
_SPREAD = 0.007
"""The share of the width by which series stand apart, so that their intervals do not hide."""


def axis_for(key: str, estimates: Iterable[Estimate], steps: int = 4) -> Axis:
    ends = [end for each in estimates for end in _ends(each)]
    unit = 0.01 if unit_of(key) == "%" else 1.0
    low, high = min(ends), max(ends)
    step = round_step((high - low if high - low > 1e-6 else max(abs(high), unit)) / steps)
    first = floor(low / step)
    return Axis(heading(key), step * first, step * max(ceil(high / step), first + 1), step, unit)


def scale(axis: Axis) -> Element:
    """The heading of a column of `interval`s."""
    labels = (
        tag("text", label, x=percent(axis.share(value)), y=12, class_="x")
        for value, label in axis.ticks()
    )
    return tag("svg", *labels, class_="interval")


def interval(axis: Axis, found: Estimate) -> Element:
    """For a cell of a table."""
    low, high = (percent(axis.share(end)) for end in _ends(found))
    ticks = (percent(axis.share(value)) for value, _ in axis.ticks())
    return tag(
        "svg",
        *(tag("line", x1=x, x2=x, y1=-7, y2=23, class_="grid") for x in ticks),
        tag("line", x1=low, x2=high, y1=8, y2=8, class_="whisker series-0"),
        tag("circle", cx=percent(axis.share(found.mean)), cy=8, r=4, class_="point series-0"),
        class_="interval",
        aria_hidden="true",
    )


def trends(found: Findings) -> Iterator[Element]:
    """The measure along each key whose values are numbers, with a line for each rule.

    Where no rule is varied, the other keys give the lines.
    """
    varied = found.design.varied
    for along in (key for key in varied if key in found.design.keys and _is_numeric(key)):
        others = [each for each in varied if each != along and len(each.values) <= _MOST_SERIES]
        rules = [each for each in others if each in found.design.rules]
        for by in rules or others:
            lines: dict[str, dict[float, Estimate]] = {value: {} for value in by.values}
            for (value, x), mean in found.grouped(by.name, along.name).items():
                lines[value][float(x)] = mean
            yield _chart(found.key, along, lines, f"By {along.name} and {by.name}")
        if not others:
            line = {float(x): mean for (x,), mean in found.grouped(along.name).items()}
            yield _chart(found.key, along, {"": line}, f"By {along.name}")


def _is_numeric(factor: Factor) -> bool:
    try:
        numbers = set(map(float, factor.values))
    except ValueError:
        return False
    is_drawable = all(map(isfinite, numbers)) and max(numbers) - min(numbers) > 1e-9
    return is_drawable and len(numbers) <= _MOST_POINTS


def _chart(
    key: str, along: Factor, lines: Mapping[str, Mapping[float, Estimate]], caption: str
) -> Element:
    xs = sorted(map(float, along.values))
    width = xs[-1] - xs[0]
    step = max(round_step(width / 6), 1 if all(x.is_integer() for x in xs) else 0)
    plot = Plot(
        Axis(along.name, xs[0] - 0.04 * width, xs[-1] + 0.04 * width, step),
        axis_for(key, (mean for line in lines.values() for mean in line.values()), 5),
    )
    layers = []
    for number, (name, line) in enumerate(lines.items()):
        aside = (number - (len(lines) - 1) / 2) * _SPREAD * width
        points = [
            (plot.across(x + aside), mean, f"{short(name)} at {x:g}: {shown(key, mean)}".strip())
            for x, mean in sorted(line.items())
        ]
        layers.append(tag("g", *_series(plot, points, f"series-{number}")))
    kinds = [(f"line series-{number}", short(name)) for number, name in enumerate(lines)]
    return plot.figure(caption, *layers, key=legend(kinds) if len(lines) > 1 else None)


def _series(
    plot: Plot, points: Sequence[tuple[str, Estimate, str]], kind: str
) -> Iterator[Element]:
    before = None
    for x, mean, tip in points:
        y, (low, high) = plot.down(mean.mean), map(plot.down, _ends(mean))
        if before:
            yield tag("line", x1=before[0], y1=before[1], x2=x, y2=y, class_=f"line {kind}")
        yield tag("line", x1=x, x2=x, y1=low, y2=high, class_=f"whisker {kind}")
        yield tag("circle", tag("title", tip), cx=x, cy=y, r=3.5, class_=f"point {kind}")
        before = x, y


def _ends(found: Estimate) -> tuple[float, float]:
    return found.mean - (found.margin or 0), found.mean + (found.margin or 0)
