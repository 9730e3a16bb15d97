"""What a robot is doing, why it waits and for whom, in words, from a status alone."""

import re

from podfleet.words import counted, printable
from protocol.prose import first_few
from protocol.warehouse import RobotStatus, Status

_NAMED = 3
"""Of a longer line of robots, only the first few and the last are named."""
_QUEUED = ("carrying", "at station")
_DOING = {
    "unseen": "has not reported yet",
    "absent": "is off the floor",
    "idle": "has no task",
    "fetching": "is fetching {pod} for {station}",
    "waiting": "holds {pod} until the queue at {station} has room",
    "carrying": "is carrying {pod} to {station}",
    "at station": "stands at {station} while {pod} is worked on",
    "storing": "is taking {pod} back to storage",
    "charging": "is charging, or on its way to a charger",
    "halted": "is halted",
    "trapped": "is trapped: closed nodes or halted robots cut it off",
    "not admitted": "is not admitted, so it gets no work",
}


def explain(name: str, status: Status) -> list[str]:
    """Sentences: what it does, whom it waits for, and the alerts that bear on either."""
    robots = {robot.name: robot for robot in status.robots}
    if name not in robots:
        return [f"{_short(name)} is not in this site's fleet."]
    robot = robots[name]
    told = [f"{_short(name)} {_doing(robot)}."]
    if robot.activity == "waiting" and not robot.paused:
        queue = [r for r in status.robots if r.station == robot.station and r.activity in _QUEUED]
        queue.sort(key=lambda each: each.activity != "at station")
        if queue:
            told.append(f"In that queue or on the way: {listed([r.name for r in queue])}.")
        concerned = [robot, *queue]
    else:
        ahead, again = _ahead(robot, robots)
        told += [_waiting(ahead, again)] if ahead or again else []
        concerned = [robot, *ahead[-1:]]
    names = "|".join(re.escape(each.name) for each in concerned[:_NAMED])
    named = re.compile(rf"(?<![\w/-])(?:{names})(?![\w/-])")
    return told + [f"Alert: {printable(text)}" for text in status.alerts if named.search(text)]


def is_held(robot: RobotStatus) -> bool:
    """Whether something keeps it from its work."""
    stopped = robot.paused or robot.activity in ("halted", "trapped", "not admitted")
    return stopped or robot.waiting_for is not None


def listed(names: list[str]) -> str:
    return first_few(names, 2 * _NAMED, _short)


def _ahead(
    robot: RobotStatus, robots: dict[str, RobotStatus]
) -> tuple[list[RobotStatus], str | None]:
    """The robots ahead, nearest first, and whom the last waits for if that is not a new one."""
    ahead = {robot.name: robot}
    # A robot that is "waiting" names a station, and a paused one would not move in any case.
    while (name := robot.waiting_for) and robot.activity != "waiting" and not robot.paused:
        if name in ahead or name not in robots:
            return [*ahead.values()][1:], name
        robot = ahead[name] = robots[name]
    return [*ahead.values()][1:], None


def _waiting(ahead: list[RobotStatus], again: str | None) -> str:
    names = [_short(robot.name) for robot in ahead] + ([_short(again)] if again else [])
    if len(names) > _NAMED + 1:
        rest = f"and so on through {counted(len(names) - _NAMED, 'more robot')} to {names[-1]}"
        names[_NAMED - 2 :] = [f"{names[_NAMED - 2]}, {rest}"]
    chain = ", which waits for ".join(names)
    return (
        f"It waits for {chain}." if again else f"It waits for {chain}, which {_doing(ahead[-1])}."
    )


def _doing(robot: RobotStatus) -> str:
    if robot.paused:
        return "is paused until it is resumed"
    pod = f"pod {_short(robot.pod)}" if robot.pod else "a pod"
    return _DOING[robot.activity].format(pod=pod, station=_short(robot.station or "a station"))


def _short(name: str) -> str:
    return printable(name, 40)
