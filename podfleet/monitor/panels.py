"""The console's words and figures. Each panel fills at most so many columns and lines."""

from collections import Counter

from podfleet.monitor import charts, reasons
from podfleet.monitor.drawing import station_tags
from podfleet.monitor.feed import View
from podfleet.monitor.lines import (
    Line,
    apart,
    at_most,
    first_line,
    flow,
    length,
    line,
    sized,
    wrapped,
)
from podfleet.monitor.outlook import Outlook
from podfleet.monitor.robots import doing
from podfleet.monitor.symbols import AMBER, CYAN, FAINT, GREEN, GREY, RED
from podfleet.words import clock_time, counted, period_names, printable
from protocol.warehouse import Activity, OrderProgress, RobotStatus, Site, Status

_COLOURS = {
    "fetching": CYAN,
    "carrying": AMBER,
    "waiting": AMBER,
    "at station": GREEN,
    "storing": AMBER,
    "idle": GREY,
    "charging": GREEN,
    "paused": GREY,
    "absent": GREY,
}
"""Whatever else a robot does is a fault, and red."""
_QUEUE: dict[Activity, str] = {"at station": "●", "carrying": "◀", "waiting": "‖", "fetching": "◁"}
_LONGEST_NAME = 24
_WAVES = 2
_WHY = 30
"""With less room than this, why an order waits takes a line of its own."""


class Panels:
    """What one status gives."""

    def __init__(self, view: View, site: Site, status: Status, outlook: Outlook) -> None:
        self._view, self._site, self._status, self._outlook = view, site, status, outlook
        tags = station_tags(site.floor)
        self._stations = [(tags[each.name], each) for each in status.stations if each.name in tags]

    def measures(self, width: int, height: int) -> list[Line]:
        return charts.measures(self._status, self._view.history, width, height)

    def stations(self, width: int, height: int) -> list[Line]:
        """Each with its queue drawn if there is room, and else as bare numbers."""
        status, known = self._status, self._stations
        if len(known) > height:
            return self.station_counts(width, height)
        queues = Counter((robot.station, robot.activity) for robot in status.robots)
        lines = []
        for tag, station in known:
            marks = [
                (mark * min(queues[station.name, activity], width), _COLOURS[activity])
                for activity, mark in _QUEUE.items()
            ]
            work = " " * (station.orders < 10) + counted(station.orders, "order")
            bound = counted(station.robots, "robot")
            left = line(sized(tag, 4), f"{work:<10} {bound:<9} ", *marks)
            pod = line((f"pod {printable(station.pod, 12)}", GREY)) if station.pod else []
            lines.append(apart(left, pod if width > 42 else [], width))
        key = [
            line((m, _COLOURS[a]), (f" {a.removeprefix('at ')}", GREY)) for a, m in _QUEUE.items()
        ]
        return (lines + flow(key, width, 1))[:height]

    def station_counts(self, width: int, height: int) -> list[Line]:
        brief = [line(tag, f" {each.orders}/{each.robots}") for tag, each in self._stations]
        title = line(("orders/robots" if brief else "none", GREY))
        if height > 1 and brief:
            size = max(map(length, brief))
            rows = flow((sized(each, size) for each in brief), width - 2)
            return at_most([title, *rows], height)
        return at_most(flow([title, *brief], width - 2), height)

    def orders(self, width: int, height: int) -> list[Line]:
        lines = [first_line(self.order_counts(), width)]
        lines += [first_line(wave, width) for wave in self.waves()]
        urgent = self._status.urgent[: max(height - 1, 0)]
        size = min(max((len(order.id) for order in urgent), default=0), max(width - 23, 6), 24)
        for order in urgent:
            # Ids differ most at their ends.
            name = printable(order.id if len(order.id) <= size else f"…{order.id[1 - size :]}")
            chosen = self._outlook.selection == ("order", order.id)
            start = line(sized(line((name, "bold reverse" if chosen else "bold")), size), "  ")
            start += line(f"{order.picked}/{order.units}".ljust(5), " ", self._due(order))
            why = line("  ", (printable(order.why), GREY))
            if width - length(start) >= _WHY:
                lines.append(start + why)
            else:
                lines += [start, why] if height > 6 else [start]
        return lines[:height]

    def order_counts(self) -> list[Line]:
        status = self._status
        overdue = line((f"{status.late_orders:,} overdue", f"bold {RED}"))
        return [
            charts.figure("open", f"{status.open_orders:,}"),
            charts.figure("backlog", f"{status.backlog:,}"),
            overdue if status.late_orders else line(("none overdue", GREEN)),
        ]

    def waves(self) -> list[list[Line]]:
        """The latest of those under way, each with its time so far beside its plan's."""
        now_s = self._status.measures.duration_s
        return [
            [
                line(
                    (f"wave {wave.number:,}: ", f"bold {CYAN}"),
                    clock_time(max(now_s - wave.start_s, 0)),
                    (f" (plan {clock_time(wave.planned_s)})", GREY),
                ),
                line(counted(wave.orders, "order")),
                line((f"by {'greedy' if wave.fallback else printable(wave.method, 12)}", GREY)),
            ]
            for wave in [each for each in self._status.waves if each.achieved_s is None][-_WAVES:]
        ]

    def robots(self, width: int, height: int) -> list[Line]:
        """Each one if there is room, and else how many do what."""
        robots = self._status.robots
        if 0 < len(robots) <= height:
            names = [printable(robot.name, _LONGEST_NAME) for robot in robots]
            size = max(map(len, names))
            return [
                line(sized(line((name, "bold")), size), " ", _brief(robot))
                for name, robot in zip(names, robots, strict=True)
            ]
        counts = Counter(map(doing, robots))
        words = [*(w for w in counts if w not in _COLOURS), *(w for w in _COLOURS if counts[w])]
        held = sum(r.waiting_for is not None and r.activity != "waiting" for r in robots)
        notes = [line((f"{held:,} held up by another", GREY))]
        if charges := [r.charge for r in robots if r.charge is not None and r.activity != "absent"]:
            notes.append(line((f"charge {min(charges):.0%} to {max(charges):.0%}", GREY)))
        if len(words) > height:
            entries = [line((f"{counts[w]:,} ", "bold"), (w, _colour(w))) for w in words]
            return at_most(flow(entries + notes, width - 2), height)
        bars = [
            line(
                (word.ljust(12), GREY),
                (f"{counts[word]:>5,} ", "bold"),
                ("■" * max(round((width - 18) * counts[word] / len(robots)), 1), _colour(word)),
            )
            for word in words
        ]
        return (bars + flow(notes, width))[:height]

    def selection(self, width: int, height: int) -> list[Line]:
        outlook = self._outlook
        lines = self._robot(outlook.robot, width) if outlook.robot else self._order(width)
        return at_most(lines, height)

    def alerts(self, width: int, height: int) -> list[Line]:
        lines = [
            line(("  " if number else "! ", f"bold {AMBER}"), row)
            for alert in self._view.alerts()[:height]
            for number, row in enumerate(wrapped(alert, width - 4, AMBER))
        ]
        return at_most(lines + flow(self.referee(), width - 2), height)

    def referee(self) -> list[Line]:
        verdict = self._view.verdict
        if verdict is None:
            return [line(("no word from the referee", GREY))]
        counts = {
            "collision": verdict.collisions,
            "overlap": verdict.release_overlaps,
            "stock error": verdict.stock_error,
        }
        found = [
            line((counted(n, noun), f"bold {RED}" if n else GREEN)) for noun, n in counts.items()
        ]
        return [*found, line(("longest stall ", GREY), f"{verdict.longest_stall_s:,.0f} s")]

    def rules(self, width: int, height: int) -> list[Line]:
        """The latest periods with what each has changed, and then the rules in force."""
        status, periods = self._status, self._status.periods
        changes = period_names(period.policies for period in periods)
        swaps = [
            line(
                (f"{number:<2} ", AMBER),
                (f"{clock_time(period.start_s)} ", GREY),
                (f"{period.measures.units_per_hour:>5,.0f}", "bold"),
                ("/h ", GREY),
                change,
            )
            for number, (period, change) in enumerate(zip(periods, changes, strict=True), 1)
        ]
        entries = [
            line((f"{printable(decision)}=", GREY), printable(rule))
            for decision, rule in status.policies.items()
        ]
        in_force = flow(entries, width - 2)
        shown = swaps[-max(height - len(in_force), 2) :] if len(swaps) > 1 else []
        if len(shown + in_force) > height:
            in_force = flow([entry[1:] for entry in entries], width - 2)
        return at_most(shown + in_force, height)

    def _robot(self, name: str, width: int) -> list[Line]:
        first, *rest = reasons.explain(name, self._status)
        lines = wrapped(first, width - 2, "bold")
        for words in rest:
            lines += wrapped(words, width - 2, AMBER)
        robot = next((each for each in self._status.robots if each.name == name), None)
        if robot is None:
            return lines
        outlook, nodes, facts = self._outlook, self._site.floor.nodes, []
        route = outlook.route(self._view)
        goal = route.goal if route and route.goal != robot.node else None
        for word, node in (("at", robot.node), ("goal", goal)):
            if node is not None and node < len(nodes):
                facts.append(charts.figure(word, printable(nodes[node].id, _LONGEST_NAME)))
        if route and (route.released[1:] or route.planned):
            facts.append(charts.figure("released", f"{max(len(route.released) - 1, 0):,}"))
            facts.append(charts.figure("planned", f"{len(route.planned):,}"))
        if robot.charge is not None:
            facts.append(charts.figure("charge", f"{robot.charge:.0%}"))
        if not any(spec.name == name and not spec.outside for spec in self._site.robots):
            facts.append(line(("a real vehicle", "bold")))
        if outlook.answer and outlook.answer.error:
            facts.append(line((printable(outlook.answer.error), GREY)))
        elif not (outlook.answer or outlook.asking):
            source = "path as the robot reports it" if route else "no path until it reports"
            facts.append(line((source, GREY)))
        return lines + flow(facts, width - 2)

    def _order(self, width: int) -> list[Line]:
        outlook = self._outlook
        if order := outlook.order(self._view):
            done = round(10 * min(order.picked / max(order.units, 1), 1))
            bar = line(("■" * done, GREEN), ("□" * (10 - done), FAINT))
            progress = line(bar, f" {order.picked:,} of {counted(order.units, 'unit')} picked")
            lines = flow([progress, self._due(order)], width - 2)
            lines += wrapped(printable(order.why, 1000), width - 2, "bold")
            held = {robot.name for robot in self._status.robots if reasons.is_held(robot)}
            for name in [each for each in order.robots if each in held][:1]:
                lines += wrapped(" ".join(reasons.explain(name, self._status)), width - 2, AMBER)
            if any(name not in order.why for name in order.robots):
                lines += wrapped(f"Robots: {reasons.listed([*order.robots])}", width - 2)
            return lines
        if outlook.answer:
            return wrapped(printable(outlook.answer.error or "It is not open."), width - 2)
        if outlook.asking:
            return [line(("Asking the dispatcher…", GREY))]
        words = "It is not among the orders that are due first, so the dispatcher must be asked."
        return wrapped(f"{words} {outlook.silence}", width - 2)

    def _due(self, order: OrderProgress) -> Line:
        left_s = order.due_s - self._status.measures.duration_s
        if left_s < 0:
            return line((f"late by {clock_time(-left_s)}", f"bold {RED}"))
        return line(("due in ", GREY), clock_time(left_s))


def _colour(word: str) -> str:
    return _COLOURS.get(word, RED)


def _brief(robot: RobotStatus) -> Line:
    charge = "" if robot.charge is None else f"{robot.charge:4.0%} "
    word, station = doing(robot), printable(robot.station or "", _LONGEST_NAME)
    start = line(charge, (f"{word:<11} ", _colour(word)), (station.ljust(12), GREY))
    if robot.waiting_for is None or robot.activity == "waiting":
        return start
    return line(start, f" behind {printable(robot.waiting_for, _LONGEST_NAME)}")
