"""Charts as inline SVG.

Everything is placed by percentages, so a chart fits any width while its type keeps its size.
Colours come from the style sheet, by class.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from podfleet.report.axes import Axis
from podfleet.report.markup import Child, tag

Values = NDArray[np.float64]

_BOX = 1000
_MARK_GAP = 0.06
"""The share of an axis that a mark's label needs."""


@dataclass(frozen=True, slots=True)
class Plot:
    x: Axis
    y: Axis

    def figure(self, caption: str, *layers: Element, key: Child = None) -> Element:
        grid = (self._line(y=value, kind="grid") for value, _ in self.y.ticks())
        drawing = tag("svg", *grid, *layers, *self.labels(), role="img", aria_label=caption)
        return self.framed(caption, tag("div", drawing, class_="plot"), key)

    def framed(self, caption: str, body: Element, key: Child) -> Element:
        y, x = (
            tag("div", self.y.title, class_="y-title"),
            tag("div", self.x.title, class_="x-title"),
        )
        return tag("figure", tag("figcaption", caption), tag("div", y, body, x, class_="axes"), key)

    def labels(self) -> Iterable[Element]:
        for value, label in self.y.ticks():
            yield tag("text", label, x=-7, y=self.down(value), dy=4, class_="y")
        for value, label in self.x.ticks():
            x = self.across(value)
            yield tag("svg", tag("line", y2=4, class_="tick"), x=x, y="100%")
            yield tag("text", label, x=x, y="100%", dy=17, class_="x")

    def across(self, x: float) -> str:
        return percent(self.x.share(x))

    def down(self, y: float) -> str:
        return percent(1 - self.y.share(y))

    def bars(self, edges: Values, tops: Values, kind: str, tips: Sequence[str]) -> Element:
        """A bar between each two edges, with a tip for the pointer."""
        return self.stack(edges, tops[:, None], [(kind, "")], tips)

    def stack(
        self,
        edges: Values,
        parts: Values,
        kinds: Sequence[tuple[str, str]],
        tips: Sequence[str] = (),
    ) -> Element:
        """Each row of `parts` as one bar. Each column has a kind: a class and a name."""
        tops = np.cumsum(parts, axis=1)
        drawing = tag("g", class_="bars" if tips else "areas")
        for column, (kind, name) in enumerate(kinds):
            group = tag("g", None if tips else tag("title", name), class_=kind)
            for row in np.flatnonzero(parts[:, column]).tolist():
                top, part = tops[row, column], parts[row, column]
                left, right = (round(self.x.share(edge), 4) for edge in edges[row : row + 2])
                low, high = (round(self.y.share(value), 4) for value in (top - part, top))
                corner = {"x": percent(left), "y": percent(1 - high)}
                size = {"width": percent(right - left), "height": percent(high - low)}
                tip = tag("title", tips[row]) if tips else None
                group.append(tag("rect", tip, **corner, **size))
            drawing.append(group)
        return drawing

    def steps(self, edges: Values, values: Values, kind: str) -> Element:
        """A line that holds each value from one edge to the next."""
        xs = [f"{_BOX * self.x.share(edge):.1f}" for edge in edges]
        ys = [f"{_BOX * (1 - self.y.share(value)):.0f}" for value in values]
        stairs = "".join(f"V{y}H{x}" for x, y in zip(xs[1:], ys, strict=True))
        line = tag("path", d=f"M{xs[0]} {ys[0]}{stairs}", class_=f"line {kind}")
        return tag("svg", line, viewBox=f"0 0 {_BOX} {_BOX}", preserveAspectRatio="none")

    def marks(self, marks: Iterable[tuple[float, str, str]]) -> Element:
        """Upright lines, each with a label and a tip. Where they crowd, most become ticks."""
        group, last = tag("g", class_="marks"), -1.0
        for x, label, tip in marks:
            line = self._line(x=x, kind="mark")
            line.append(tag("title", tip))
            group.append(line)
            if self.x.share(x) - last >= _MARK_GAP:
                group.append(tag("text", label, x=self.across(x), y=-5, class_="x"))
                last = self.x.share(x)
            else:
                line.set("y2", "6")
        return group

    def _line(self, *, kind: str, x: float | None = None, y: float = 0.0) -> Element:
        if x is None:
            return tag("line", x1=0, x2="100%", y1=self.down(y), y2=self.down(y), class_=kind)
        return tag("line", x1=self.across(x), x2=self.across(x), y1=0, y2="100%", class_=kind)


def percent(share: float) -> str:
    return f"{round(100 * share, 2):g}%"


def strip(parts: Iterable[tuple[float, str, str]]) -> Element:
    """Shares of a whole, side by side, each with its class and name. For a cell of a table."""
    drawing, left = tag("svg", class_="strip"), 0.0
    for share, kind, name in parts:
        if share > 0:
            tip = tag("title", f"{name}: {share:.1%}") if name else None
            size = {"width": percent(share), "height": "100%"}
            drawing.append(tag("rect", tip, x=percent(left), **size, class_=kind))
            left += share
    return drawing


def swatch(kind: str) -> Element:
    is_line = kind.split()[0] in ("line", "mark")
    shape = tag("path", d="M0 7H18") if is_line else tag("rect", width=18, height=14)
    shape.set("class", kind)
    return tag("svg", shape, width=18, height=14, class_="swatch", aria_hidden="true")


def legend(kinds: Iterable[tuple[str, str]]) -> Element:
    return tag("ul", *(tag("li", swatch(kind), name) for kind, name in kinds), class_="legend")


def hatching(kinds: Iterable[str]) -> Element:
    """The striped fills, which tell neighbouring colours apart without colour."""
    patterns = (
        tag(
            "pattern",
            tag("rect", width=6, height=6, class_=f"under-{kind}"),
            tag("rect", width=1.5, height=6, class_="stripe"),
            id=f"hatch-{kind}",
            width=6,
            height=6,
            patternUnits="userSpaceOnUse",
            patternTransform=f"rotate({45 if number % 2 else -45})",
        )
        for number, kind in enumerate(kinds)
    )
    return tag("svg", tag("defs", *patterns), class_="unseen", aria_hidden="true")
