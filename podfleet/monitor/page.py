"""The console's screen: a header, the floor as big as it can be, the panels, and a bottom line."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from podfleet.monitor import legend
from podfleet.monitor.board import board, least_height
from podfleet.monitor.drawing import Scene
from podfleet.monitor.feed import View
from podfleet.monitor.lines import Line, apart, centred, first_line, length, line, sized, wrapped
from podfleet.monitor.outlook import Outlook
from podfleet.monitor.robots import Route
from podfleet.monitor.steps import Steps, finished
from podfleet.monitor.symbols import AMBER, CYAN, GREY, RED, badge
from podfleet.monitor.viewport import Viewport
from podfleet.words import clock_time, counted, printable
from protocol.warehouse import OVERLOAD_S, Site, Status

_SUMMARY, _TALLEST_BOARD = 5, 20
_HEAT = {"traffic": "where robots work", "waiting": "where robots are held up"}


class Page:
    """Robots move in every frame. All else is worked out again only when its source changes."""

    def __init__(self, view: View, console: Console, width: int, height: int) -> None:
        self.view, self.outlook, self._console = view, Outlook(), console
        self.width, self.height = width, height
        self.viewport: Viewport | None = None
        self._site: Site | None = None
        self._board: tuple[object, list[Line]] = None, []
        self._floor: tuple[object, list[Line]] = None, []

    def lines(self, notice: str | None) -> list[Line]:
        return finished(self.frame(notice))

    def frame(
        self,
        notice: str | None,
        hints: Sequence[tuple[str, str]] = (),
        own_line: Text | None = None,
    ) -> Steps[list[Line]]:
        """The whole screen. `notice` goes before the site's own alerts."""
        view, width = self.view, max(self.width - 2, 1)
        site, status, trouble, top = view.site, view.status, view.trouble(), self._header(width)
        # Text.render leaves out the style of a text that has no spans.
        own = [] if own_line is None else [list(Text.assemble(own_line).render(self._console))]
        height = max(self.height - 2 - len(own), 1)
        # The bus logs its own loss, in the same words.
        is_news = notice and notice.casefold() != (trouble or "").casefold()
        notice = printable(notice, 1000) if notice and is_news else None
        if site and status:
            warning = centred(line(f"! {printable(trouble or '')}"), self.width)
            body = [self._banner(warning, RED)] if trouble else []
            body += yield from self._body(site, status, height - len(body))
        else:
            body = [[]] * height
            words = printable(trouble or "waiting for the floor")
            body[height // 2] = centred(line((words, "bold")), self.width)
        if notice and len(notice) > width - 12:
            # It may say what went wrong with a request, so none of it is cut.
            rows = [self._banner(line(" ", row), CYAN) for row in wrapped(notice, width)][:height]
            body[height - len(rows) :], notice = rows, None
        return [line(" ", top), *body, *own, line(" ", self._footer(notice, hints, width))]

    def _banner(self, words: Line, colour: str) -> Line:
        return line(("".join(part.text for part in sized(words, self.width)), badge(colour)))

    def _body(self, site: Site, status: Status, height: int) -> Steps[list[Line]]:
        view, outlook, width = self.view, self.outlook, max(self.width - 2, 1)
        if self.viewport is None or (site is not self._site and site != self._site):
            self.viewport = Viewport(site.floor, outlook)
            self._floor = None, []
        self._site, viewport = site, self.viewport
        below = self._board_height(viewport, height)
        above = max(height - below - 1, 0)
        viewport.resize(self.width, above)
        route = outlook.route(view)
        chosen = outlook.selection, outlook.answer, outlook.asking, outlook.silence, route
        sources = status, view.verdict, view.history, chosen, width, below
        if sources != self._board[0]:
            panels = (yield from board(view, site, status, outlook, width, below)) if below else []
            self._board = sources, [line(" ", each) for each in panels]
        floor = (yield from self._draw_floor(viewport, site, status, route, above)) if above else []
        return [*floor, *self._board[1], *[[]] * height][:height]

    def _board_height(self, viewport: Viewport, height: int) -> int:
        """It does not depend on what the panels hold, so that the floor keeps still."""
        if self.outlook.layout != "both":
            return height if self.outlook.layout == "panels" else 0
        least = least_height(self.width - 2)
        for wanted in (least, _SUMMARY - 1):
            if needed := viewport.height_needed(self.width, height - 1 - wanted):
                spare = height - 1 - needed
                return min(spare - (spare > 14), _TALLEST_BOARD if spare >= least else _SUMMARY)
        return max(least, height // 4) if height >= 4 * least else min(_SUMMARY, height // 3)

    def _draw_floor(
        self, viewport: Viewport, site: Site, status: Status, route: Route | None, height: int
    ) -> Steps[list[Line]]:
        """With its legend."""
        view, outlook = self.view, self.outlook
        yield
        order, robots = outlook.order(view), view.robots()
        chosen = order.robots if order else (outlook.robot,) if outlook.robot else ()
        camera = outlook.zoom, outlook.centre, outlook.following, self.width, height
        sources = status, robots, chosen, route, outlook.heat, camera
        if sources == self._floor[0]:
            return self._floor[1]
        seconds = {"traffic": view.congestion.busy_s, "waiting": view.congestion.held_s}
        heat, of = seconds.get(outlook.heat), _HEAT.get(outlook.heat)
        # The view may have gone on to another site in a pause.
        heat = heat if view.site is site else None
        yield
        lines = yield from viewport.lines(
            Scene(status.stored, robots, status.closed, chosen, route or Route(), heat)
        )
        where = viewport.whereabouts()
        keys = [line((where, "bold"))] if where else []
        keys += [legend.heat(of)] if of else []
        keys += legend.conditions(status) + (legend.route() if route else [])
        keys += legend.robots(real=any(spec.outside for spec in site.robots))
        keys += legend.places(viewport.survey.roles)
        self._floor = sources, [*lines, centred(first_line(keys, self.width - 2), self.width)]
        return self._floor[1]

    def _header(self, width: int) -> Line:
        """Long names give way to the figures, and a figure is left out rather than cut."""
        site, status, speed = self.view.site, self.view.status, self.view.speed
        names = line(("podfleet", f"bold {AMBER}"), "  ", printable(site.scenario) if site else "")
        if status is None:
            return names
        done, verdict = status.measures, self.view.verdict
        entries = [
            line((clock_time(done.duration_s), "bold"), (f" at {speed:g}×" if speed else "", GREY)),
            line(counted(done.units_picked, "unit")),
            line(counted(done.orders_completed, "order")),
            line(counted(len(status.robots), "robot")),
        ]
        if width >= 110:
            entries.append(line(f"backlog {status.backlog:,}"))
        if (lag := status.lag) and lag.worst_s > OVERLOAD_S:
            who = "robots" if lag.robots_s > lag.dispatcher_s else "dispatcher"
            entries.insert(1, line((f" {who} {lag.worst_s:,.1f} s behind ", badge(AMBER))))
        elif lag and width >= 110:
            entries.append(line((f"lag {lag.worst_s:.2f} s", GREY)))
        if status.late_orders:
            entries.insert(2, line((f"{status.late_orders:,} overdue", f"bold {RED}")))
        if verdict and not verdict.clean:
            entries.insert(1, line((" referee: violations ", badge(RED))))
        elif verdict and width >= 110:
            entries.append(line(("referee: no violations", GREY)))
        room = width - min(length(names), width // 3) - 2
        return apart(names, first_line(entries, room, 3 if width > 70 else 2), width)

    def _footer(self, notice: str | None, hints: Sequence[tuple[str, str]], width: int) -> Line:
        """The most pressing news and how much more there is, or else the source. Then the keys."""
        alerts = self.view.alerts()
        others = len(alerts) - (notice is None)
        more = line((f" (+{others:,} more)" if others > 0 else "", GREY))
        if notice or alerts:
            words, colour = (notice, CYAN) if notice else (f"! {alerts[0]}", AMBER)
            news = line((f" {words} ", badge(colour)))
        else:
            news = line((printable(self.view.source), GREY))
        entries = [line((key, "bold"), (f" {word}", GREY)) for key, word in hints]
        room = width - length(news) - length(more) - 2
        keys = first_line(entries, room if notice or alerts or width >= 110 else width)
        room = max(width - length(keys) - length(more) - 2, 0)
        if length(news) > room:
            news = sized(news, room) if notice or alerts else []
        return apart(line(news, more), keys, width)
