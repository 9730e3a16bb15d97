"""Where the panels go, in whatever room they have."""

from collections.abc import Callable
from typing import NamedTuple

from podfleet.monitor import charts
from podfleet.monitor.feed import View
from podfleet.monitor.lines import Line, beside, first_line, heading, line
from podfleet.monitor.outlook import Outlook
from podfleet.monitor.panels import Panels
from podfleet.monitor.steps import Steps
from podfleet.monitor.symbols import GREY, WHITE, badge
from podfleet.words import printable
from protocol.warehouse import Site, Status

_GAP = 3
_TITLE = 9


class _Panel(NamedTuple):
    title: Line
    body: Callable[[int, int], list[Line]]


def least_height(width: int) -> int:
    """With fewer lines than this, panels side by side give way to a summary."""
    return 6 if width >= 160 else 8 if width >= 110 else 14


def board(
    view: View, site: Site, status: Status, outlook: Outlook, width: int, height: int
) -> Steps[list[Line]]:
    panels = Panels(view, site, status, outlook)
    measures, stations, orders, robots, rules, alerts = (
        _Panel(line((title, "bold")), body)
        for title, body in (
            ("measures", panels.measures),
            ("stations", panels.stations),
            ("orders", panels.orders),
            ("robots", panels.robots),
            ("rules", panels.rules),
            ("alerts and referee", panels.alerts),
        )
    )
    fleet = [robots]
    if chosen := outlook.selection:
        title = f" {chosen.kind} {printable(chosen.name, 30)} "
        fleet.insert(0, _Panel(line((title, badge(WHITE))), panels.selection))
    if height < least_height(width):
        if chosen:
            return [heading(fleet[0].title, width), *panels.selection(width, height - 1)][:height]
        return _summary(panels, view, status, width)[:height]
    # Where only one of the two has room, an alert goes first.
    news = [alerts, orders] if view.alerts() else [orders, alerts]
    shares: tuple[int, ...]
    if width >= 160:
        shares, columns = (28, 23, 25, 24), [[measures], [stations, rules], news, fleet]
    elif width >= 110:
        shares = 36, 31, 33
        columns = [[measures, rules], [stations, alerts], [fleet[0], orders]]
    else:
        shares, columns = (50, 50), [[measures, stations, rules], [fleet[0], *news]]
    widths = [max((width - _GAP * (len(shares) - 1)) * share // 100, 1) for share in shares]
    stacks = []
    for column, each in zip(columns, widths, strict=True):
        stacks.append(_stack(column, each, height))
        yield
    return beside(stacks, widths, _GAP)


def _stack(panels: list[_Panel], width: int, height: int) -> list[Line]:
    """Each gets an even share, and what one leaves goes to the others. The last may be left out."""
    panels = panels[: max(height // 4, 1)]
    gap = int(height >= 8 * len(panels))
    room = height - len(panels) - gap * (len(panels) - 1)
    bodies = [panel.body(width, room) for panel in panels]
    for done, number in enumerate(sorted(range(len(panels)), key=lambda n: len(bodies[n]))):
        share = room // (len(panels) - done)
        if len(bodies[number]) > share:
            bodies[number] = panels[number].body(width, share)[:share]
        room -= len(bodies[number])
    lines: list[Line] = []
    for panel, body in zip(panels, bodies, strict=True):
        lines += [*[[]] * (gap if lines else 0), heading(panel.title, width), *body]
    return lines


def _summary(panels: Panels, view: View, status: Status, width: int) -> list[Line]:
    half = width // 2
    rest = width - half - 2
    turnover = charts.figure("turnover", f"{status.measures.turnover_s:,.0f} s")
    others = charts.figures(status)
    figures = [first_line(others[:3], rest), first_line([turnover, *others[3:]], rest)]
    room, counts, waves = width - _TITLE, panels.order_counts(), panels.waves()
    titled = {
        "stations": panels.station_counts(room, 1)[0],
        "orders": first_line([*counts[1:], *waves[0]] if waves else counts, room),
        "referee": first_line(panels.referee(), room),
    }
    return [
        *beside([charts.trends(status, view.history, half, 2), figures], [half, rest], 2),
        *(line((title.ljust(_TITLE), GREY), body) for title, body in titled.items()),
    ]
