"""For which station a free robot works."""

from collections import Counter

from controller.policies.choices import AllocationChoice
from controller.policies.rule import rule
from controller.policies.views import Robot, Station, View

_PICKING_SHARE = 2 / 3
_REBALANCE_S = 30.0
_LONG_M = 100.0


@rule("allocation", "balanced")
def balanced(choice: AllocationChoice) -> Station | None:
    """Each robot works for one station: two thirds pick, spread evenly over the busy stations."""
    memory, now_s = choice.memory, choice.view.now_s
    names, homes = choice.view.busy, memory.get("homes", {})
    is_due = not homes or names != memory["busy"] or now_s >= memory["until_s"]
    if is_due or choice.robot.name not in homes:
        # A newcomer ends no station's turn. Live robots first report one by one, and each would
        # send the one before it elsewhere, with its task begun and others left to wait for it.
        busy = [station for station in choice.view.stations if station.busy]
        staffed = set() if is_due else set(homes.values())
        homes = memory["homes"] = _reassign(choice.view, homes, busy, staffed)
    if is_due:
        memory.update(busy=names, until_s=now_s + _REBALANCE_S)
    if len(homes) == 1:
        # One robot cannot be divided, so the stations take turns.
        return choice.best(lambda station: -station.served_s)
    return choice.option(homes[choice.robot.name])


@rule("allocation", "pooled")
def pooled(choice: AllocationChoice) -> Station:
    """Any robot serves the station with the fewest on their way; picking gets two for one."""
    share = {"pick": _PICKING_SHARE, "replenish": 1 - _PICKING_SHARE}

    def need(station: Station) -> tuple[float, float]:
        # With none on their way anywhere, as with a single robot, the longest wait decides.
        return -round(len(station.inbound) / share[station.kind], 6), -station.served_s

    return choice.best(need)


def _quotas(busy: list[Station], robots: int, staffed: set[str]) -> Counter[str]:
    picking = [station for station in busy if station.kind == "pick"]
    replenishing = [station for station in busy if station.kind == "replenish"]
    pickers = round(robots * _PICKING_SHARE) if picking and replenishing else robots * bool(picking)
    quotas: Counter[str] = Counter()
    for stations, count in ((picking, pickers), (replenishing, robots - pickers)):
        if count < len(stations):
            # There are not enough to go round, so the stations take turns.
            stations.sort(key=lambda station: (station.name not in staffed, station.served_s))
        quotas.update(stations[turn % len(stations)].name for turn in range(count))
    return quotas


def _reassign(
    view: View, old: dict[str, str], busy: list[Station], staffed: set[str]
) -> dict[str, str]:
    """Meet the quotas by moving as few robots as possible, and free ones rather than busy ones."""
    robots = view.robots
    homes, quotas = {}, _quotas(busy, len(robots), staffed)
    for robot in sorted(robots, key=lambda robot: robot.free):
        if quotas[home := old.get(robot.name, "")] > 0:
            homes[robot.name] = home
            quotas[home] -= 1
    homeless, vacant = [robot for robot in robots if robot.name not in homes], [*quotas.elements()]
    if homeless:
        _line_up(view, homeless, vacant, busy)
    return homes | {robot.name: name for robot, name in zip(homeless, vacant, strict=True)}


def _line_up(view: View, robots: list[Robot], vacant: list[str], stations: list[Station]) -> None:
    """On a long floor, sort both from end to end. Each kind of station draws on all of it."""
    places = {station.name: view.position(station.node) for station in stations}
    spans = [max(along) - min(along) for along in zip(*places.values(), strict=True)]
    if max(spans) > _LONG_M:
        axis, picking = spans.index(max(spans)), {s.name for s in stations if s.kind == "pick"}
        robots.sort(key=lambda robot: view.position(robot.node)[axis])
        vacant.sort(key=lambda name: places[name][axis])
        kinds = [[name for name in vacant if (name in picking) == pick] for pick in (True, False)]
        shares = [((n + 0.5) / len(kind), name) for kind in kinds for n, name in enumerate(kind)]
        vacant[:] = [name for _, name in sorted(shares)]
