"""Every vehicle as the operator sees it: what it does, and what is wrong with it."""

from controller.fleet.fleet import Fleet
from controller.fleet.robot import Robot
from controller.fleet.strangers import Strangers
from controller.warehouse import Warehouse
from controller.work import Phase
from protocol.warehouse import Activity, RobotStatus


class Roster:
    def __init__(self, warehouse: Warehouse, fleet: Fleet, strangers: Strangers) -> None:
        self._warehouse, self._fleet, self._strangers = warehouse, fleet, strangers
        self._plans = warehouse.traffic.plans

    def robots(self) -> list[RobotStatus]:
        strangers = (
            RobotStatus(name, "not admitted", node=self._node(name))
            for name in self._strangers.present()
        )
        return [*map(self._status, self._fleet.robots.values()), *strangers]

    def alerts(self) -> list[str]:
        robots, found = self._fleet.robots.values(), []
        # Emulated robots appear only once the outside ones are found.
        outside = [name for name in self._fleet.awaited if self._fleet.specs[name].outside]
        if awaited := outside or self._fleet.awaited:
            found.append(f"no robot moves until these are located: {', '.join(awaited)}")
        if unseen := [robot.name for robot in robots if not (robot.seen or robot.absent)]:
            unseen = [name for name in unseen if name in outside] or unseen
            found.append(f"no word yet from {', '.join(unseen)}")
        if not robots:
            found.append("the fleet has no robots; raise robots.count, or admit one with --robot")
        found += [f"{r.name} {r.trouble}" for r in robots if r.seen and r.trouble]
        return found + [self._strangers.known[name].alert for name in self._strangers.present()]

    def _status(self, robot: Robot) -> RobotStatus:
        name, plan = robot.name, self._plans.get(robot.name)
        task = self._warehouse.tasks.get(name)
        pod, station = (task.pod, task.station) if task else (None, None)
        activity: Activity = task.phase.value if task else "idle"
        waiting_for = None
        if robot.absent and plan is None:
            activity = "absent"
        elif robot.trouble:
            activity = "halted" if robot.seen else "unseen"
        elif (access := self._warehouse.access) and name in access.trapped and not robot.charging:
            activity = "trapped"
        elif task and task.phase is Phase.WAITING:
            waiting_for = station
        else:
            activity = activity if robot.charger is None else "charging"
            waiting_for = self._warehouse.traffic.waiting_for(name)
        charge = robot.charge if self._fleet.specs[name].battery else None
        loaded = plan is not None and plan.loaded
        return RobotStatus(
            name,
            activity,
            pod,
            station,
            waiting_for,
            self._node(name),
            loaded,
            robot.paused,
            charge,
        )

    def _node(self, name: str) -> int | None:
        return self._plans[name].visits[0].node if name in self._plans else None
