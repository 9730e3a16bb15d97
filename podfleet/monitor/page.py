"""The monitor's screen: the floor as big as it can be, with the panels under it."""

from rich.console import Console
from rich.segment import Segment
from rich.text import Text

from podfleet.monitor import panels, symbols
from podfleet.monitor.drawing import Drawing, Line, fit, flow, key, place_keys, station_tags
from podfleet.monitor.feed import View
from podfleet.monitor.raster import Raster
from podfleet.words import printable
from protocol.warehouse import Site, Status, Verdict

_WIDEST_TEXT = 120
_ROBOT_KEYS = (
    key(symbols.robot(0, loaded=False), "robot"),
    key(symbols.robot(0, loaded=True), "with pod"),
)


class Page:
    """Robots move in every frame. All else is worked out again only when its source changes."""

    def __init__(self, feed: View, console: Console, width: int, height: int) -> None:
        self._feed, self._console = feed, console
        self._width, self._height = width, height
        self._text_width = max(min(width - 2, _WIDEST_TEXT), 1)
        self._floor: _FloorPart | None = None
        self._sources: object = None
        self._above: list[Line] = []
        self._below: list[Line] = []

    def lines(self, notice: str | None) -> list[Line]:
        """The whole screen. `notice` goes before the site's own alerts."""
        feed = self._feed
        site, status, trouble = feed.site, feed.status, feed.trouble()
        if not (site and status):
            return self._waiting(trouble or "waiting for the floor", notice)
        if self._floor is None or self._floor.site is not site:
            self._floor = _FloorPart(site, self._text_width)
        sources = (site, status, feed.verdict, feed.speed, trouble, notice)
        if sources != self._sources:
            self._sources = sources
            self._lay_out(self._floor, status, feed.verdict, trouble, notice)
        floor = self._floor.drawing.lines(status.stored, feed.robots(), status.closed)
        return [*self._above, *floor, *self._below]

    def _lay_out(
        self,
        floor: "_FloorPart",
        status: Status,
        verdict: Verdict | None,
        trouble: str | None,
        notice: str | None,
    ) -> None:
        feed, width = self._feed, self._text_width
        measures, referee = panels.measures(status, width), panels.referee(verdict, width)
        # The header, the rule, the stations and the alerts take a line each.
        spare = self._height - 4 - len(floor.legend) - len(measures) - len(referee)
        floor.resize(self._width, spare)
        spare = max(spare - floor.drawing.height, 0)
        stations = panels.stations(status, floor.stations, width, 1 + spare)
        spare -= len(stations) - 1
        robots = panels.robots(status, width)
        robots = robots if len(robots) <= spare else []
        spare -= len(robots)
        rules = panels.rules(status, width)
        rules = rules if len(rules) <= spare else []
        spare -= len(rules)
        gap = [Text()] * (spare >= 4)
        spare -= 2 * len(gap)
        alerts = [notice, *feed.alerts()] if notice else feed.alerts()
        self._above = self._set(
            panels.header(floor.site.scenario, status, feed.speed, width),
            *[Text()] * ((spare + 1) // 2),
        )
        self._below = self._set(
            *gap,
            *floor.legend,
            *[Text()] * (spare // 2),
            panels.rule(status, width),
            *measures,
            *gap,
            *stations,
            *robots,
            *referee,
            *rules,
            panels.alerts(trouble, alerts, feed.source, width),
        )

    def _waiting(self, words: str, notice: str | None) -> list[Line]:
        texts = [Text()] * max(self._height, 3)
        texts[0] = panels.header("", None, None, self._text_width)
        texts[len(texts) // 2] = _centred(Text(printable(words), "bold"), self._text_width)
        texts[-1] = panels.alerts(
            None, [notice] if notice else [], self._feed.source, self._text_width
        )
        return self._set(*texts)

    def _set(self, *texts: Text) -> list[Line]:
        margin = Segment(" " * ((self._width - self._text_width) // 2))
        # Text.render leaves out the style of a text that has no spans.
        return [[margin, *Text.assemble(text).render(self._console)] for text in texts]


class _FloorPart:
    """What follows from the site alone."""

    drawing: Drawing

    def __init__(self, site: Site, text_width: int) -> None:
        self.site = site
        self.stations = station_tags(site.floor)
        keys = flow([*_ROBOT_KEYS, *place_keys(site.floor)], text_width)
        self.legend = [_centred(line, text_width) for line in keys]
        self._whole = Raster.of(site.floor)
        self._fit: object = None

    def resize(self, width: int, height: int) -> None:
        raster, scale = fit(self._whole, width, height, enlarge=True)
        margin = (width - scale.span(raster.columns.size)) // 2
        if (raster, scale, margin) != self._fit:
            self._fit = raster, scale, margin
            self.drawing = Drawing(self.site.floor, raster, scale, margin=margin)


def _centred(text: Text, width: int) -> Text:
    return Text.assemble(" " * ((width - text.cell_len) // 2), text)
