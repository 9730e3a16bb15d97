"""The monitor's words and figures, each as lines of at most a given width."""

from collections import Counter

from rich.segment import Segment
from rich.text import Text

from podfleet.monitor import symbols
from podfleet.monitor.drawing import flow, key
from podfleet.monitor.robots import doing
from podfleet.monitor.symbols import AMBER, GREEN, GREY, RED, badge
from podfleet.words import clock_time, counted, printable
from protocol.warehouse import RobotStatus, Status, Verdict

_TITLE = 10
"""The width of the word that begins a panel's line."""
_LISTED_ROBOTS = 16


def header(scenario: str, status: Status | None, speed: float | None, width: int) -> Text:
    """The names give way to the figures, and a figure is left out rather than cut."""
    figures = Text()
    if status:
        done = status.measures
        time = (clock_time(done.duration_s), "bold")
        entries = [
            Text.assemble(time, (f" at {speed:g}×" if speed else "", GREY)),
            Text(counted(done.units_picked, "unit")),
            Text(counted(done.orders_completed, "order")),
            Text(f"backlog {status.backlog:,}"),
        ]
        figures = flow(entries, width)[0]
    names = Text.assemble(("podfleet", f"bold {AMBER}"), "  ", printable(scenario))
    room = width - figures.cell_len - 2
    if room < 1:
        return figures
    names.truncate(room, overflow="ellipsis", pad=True)
    return Text.assemble(names, "  ", figures)


def measures(status: Status, width: int) -> list[Text]:
    """The names on one line and the values under them, again as often as the width demands."""
    done = status.measures
    values = {
        "score": f"{done.throughput_score:.1%}",
        "units/h": f"{done.units_per_hour:,.0f}",
        "orders/h": f"{done.orders_per_hour:,.0f}",
        "turnover": f"{done.turnover_s:,.0f} s",
        "offset": f"{done.order_offset_s:+,.0f} s",
        "late": f"{done.late_fraction:.1%}",
        "pile-on": f"{done.pile_on:.2f}",
        "m/robot": f"{done.distance_per_robot_m:,.0f}",
        "idle": f"{done.station_idle_fraction:.1%}",
    }
    # A fixed least width keeps the columns still while the figures change.
    least = {"score": 6, "offset": 8, "late": 5, "idle": 6}
    sizes = {name: max(len(name), len(text), least.get(name, 0)) for name, text in values.items()}
    gap = min(max((width - sum(sizes.values())) // (len(sizes) - 1), 1), 6)
    names = flow((Text(name.ljust(size), GREY) for name, size in sizes.items()), width, gap)
    figures = flow((Text(values[name].ljust(n), "bold") for name, n in sizes.items()), width, gap)
    return [line for pair in zip(names, figures, strict=True) for line in pair]


def stations(status: Status, tags: dict[str, Segment], width: int, height: int) -> list[Text]:
    """In full if there is room, and else as bare numbers."""
    known = [(tags[each.name], each) for each in status.stations if each.name in tags]
    full = [
        _tagged(tag, f"{counted(each.orders, 'order')}, {counted(each.robots, 'robot')}")
        for tag, each in known
    ]
    lines = _titled("stations", full, width)
    if len(lines) > height:
        brief = [_tagged(tag, f"{each.orders}/{each.robots}") for tag, each in known]
        lines = _titled("stations", [Text("orders/robots", GREY), *brief], width)
    return _at_most(lines, height, width)


def robots(status: Status, width: int) -> list[Text]:
    """Each robot of a small fleet."""
    if not 0 < len(status.robots) <= _LISTED_ROBOTS:
        return []
    names = [printable(robot.name)[:24] for robot in status.robots]
    # Padded, so that entries stay where they are while their words change.
    entries = [
        Text.assemble(
            (name.ljust(max(map(len, names))), "bold"),
            f" {_charge(robot)}{doing(robot):<12}",
        )
        for name, robot in zip(names, status.robots, strict=True)
    ]
    return _titled("robots", entries, width)


def referee(verdict: Verdict | None, width: int) -> list[Text]:
    if verdict is None:
        return _titled("referee", [Text("no word yet", GREY)], width)
    counts = {
        "collision": verdict.collisions,
        "overlap": verdict.release_overlaps,
        "stock error": verdict.stock_error,
    }
    entries = [Text(counted(n, noun), f"bold {RED}" if n else GREEN) for noun, n in counts.items()]
    stall = Text.assemble(("longest stall ", GREY), f"{verdict.longest_stall_s:,.0f} s")
    return _titled("referee", [*entries, stall], width)


def rules(status: Status, width: int) -> list[Text]:
    entries = [
        Text.assemble((f"{printable(decision)}=", GREY), printable(rule))
        for decision, rule in status.policies.items()
    ]
    return _titled("rules", entries, width)


def alerts(trouble: str | None, others: list[str], broker: str, width: int) -> Text:
    """The most pressing, and how many more there are. With none, the broker's address."""
    texts = [trouble, *others] if trouble else others
    keys = Text.assemble("  ", ("q", "bold"), (" quit", GREY))
    more = f" (+{len(texts) - 1} more)" if len(texts) > 1 else ""
    room = max(width - keys.cell_len, 1)
    if texts:
        words = Text(f" ! {printable(texts[0])} ", badge(RED if trouble else AMBER))
    else:
        words = Text(f"{'broker':<{_TITLE}}{printable(broker)}", GREY)
    words.truncate(max(room - len(more), 1), overflow="ellipsis")
    line = Text.assemble(words, (more, GREY))
    line.truncate(room, pad=True)
    return line.append(keys)


def rule(status: Status, width: int) -> Text:
    """A line across. It counts the robots that are not at work, and is their symbols' legend."""
    counts = Counter(map(doing, status.robots))
    entries = [
        key(symbol, f"{counts[word]:,} {word}")
        for word, symbol in symbols.CONDITIONS.items()
        if counts[word]
    ]
    if counts["absent"]:
        entries.append(Text(f"{counts['absent']:,} absent", GREY))
    charges = [r.charge for r in status.robots if r.charge is not None and r.activity != "absent"]
    if charges:
        entries.append(Text(f"charge {min(charges):.0%} to {max(charges):.0%}", GREY))
    # The least pressing give way.
    words = Text.assemble(" ", flow(entries, width - 2)[0], " ") if entries else Text()
    left = max(min(width - words.cell_len, 2), 0)
    line = Text.assemble(("─" * left, symbols.FAINT), words, ("─" * width, symbols.FAINT))
    line.truncate(width)
    return line


def _charge(robot: RobotStatus) -> str:
    return "" if robot.charge is None else f"{robot.charge:4.0%} "


def _tagged(tag: Segment, words: str) -> Text:
    return Text.assemble((tag.text, tag.style or ""), " ", words)


def _titled(title: str, entries: list[Text], width: int) -> list[Text]:
    return [
        Text.assemble((("" if number else title).ljust(_TITLE), GREY), line)
        for number, line in enumerate(flow(entries, width - _TITLE) or [Text()])
    ]


def _at_most(lines: list[Text], height: int, width: int) -> list[Text]:
    if len(lines) > height:
        lines[height - 1].truncate(max(width - 2, 1))
        lines[height - 1].append(" …", GREY)
    return lines[:height]
