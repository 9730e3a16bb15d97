"""When robots charge, and which work their batteries allow.

Decisions rest on the charge that each robot reports. What work will cost is bounded from above,
by the floor's longest trip and the stations' work in hand.
"""

from collections.abc import Callable

import numpy as np

from controller.fleet.fleet import Fleet
from controller.fleet.robot import Robot
from controller.traffic.plan import Purpose
from controller.warehouse import Warehouse
from protocol.floor import Role
from protocol.motion import Limits
from protocol.warehouse import Battery

_DETOURS = 1.5
"""What traffic may make of a trip's time on an empty floor."""
_TRIPS_IN_A_TASK = 4
"""To the pod, to the station, to storage and to a charger."""
_TRIPS_TO_GET_AWAY = 2
_FULL = 0.99
_TURN = 0.05
"""A robot gives up its charger only to one that has this much less, so that they do not dither."""


class Charging:
    def __init__(self, warehouse: Warehouse, fleet: Fleet, take_back: Callable[[str], None]):
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._fleet, self._take_back, self._levels = fleet, take_back, warehouse.settings.charge
        self._batteries = {name: s.battery for name, s in fleet.specs.items() if s.battery}
        self._chargers = warehouse.floor.having(Role.CHARGER)
        self._trips_s: dict[Limits, float] = {}
        self.alerts: list[str] = []
        self.enabled = bool(self._batteries)

    def review(self) -> None:
        """Call this before work is given out."""
        warehouse, levels = self._warehouse, self._levels
        warehouse.drained.clear()
        self.alerts.clear()
        work_s, wanting = self._longest_stay_s(), []
        for name, battery in self._batteries.items():
            robot, plan = self._fleet.robots[name], self._traffic.plans.get(name)
            if plan is None or robot.charge is None:
                continue
            trip = self._trip(name, battery)
            needed = levels.reserve + _TRIPS_IN_A_TASK * trip + work_s / battery.standing_s
            low = max(levels.low, needed)
            if needed > _FULL - _TURN:
                low = levels.low
                self.alerts.append(f"{name} gets no work: a full battery might not last a task")
            elif robot.charge < levels.reserve:
                self.alerts.append(f"{name} is down to {robot.charge:.0%} charge")
            if robot.charger is not None:
                self._mind(robot, robot.charger, until=max(levels.enough, low + _TURN))
            if robot.charger is not None or robot.charge < needed:
                warehouse.drained.add(name)
            if name in warehouse.tasks:
                if robot.charge < levels.reserve + _TRIPS_TO_GET_AWAY * trip:
                    self._take_back(name)
            elif robot.charger is None and not plan.halted and robot.charge < low:
                wanting.append((robot.charge, name, robot.charge < levels.reserve + trip))
        for charge, name, is_urgent in sorted(wanting):
            self._find_charger(self._fleet.robots[name], charge if is_urgent else None)

    def _mind(self, robot: Robot, charger: int, *, until: float) -> None:
        plan = self._traffic.plans[robot.name]
        is_there = plan.visits[0].node == charger
        is_cut_off = not (plan.halted or self._warehouse.can_reach(robot.name, charger))
        if (
            (robot.charge or 0.0) >= min(until, _FULL)
            or is_cut_off
            or (plan.halted and not is_there)
        ):
            self._let_go(robot)
        elif is_there and robot.idle and not plan.halted and self._traffic.arrived(robot.name):
            self._fleet.instant.set_charging(robot, True)

    def _let_go(self, robot: Robot) -> None:
        robot.charger = robot.charging_wanted = None
        self._traffic.park(robot.name, self._out.now)

    def _find_charger(self, robot: Robot, urgent_charge: float | None) -> None:
        """With none free, a robot in need takes that of the fullest, so that all stay alive."""
        users = {r.charger: r for r in self._fleet.robots.values() if r.charger is not None}
        usable = [node for node in self._chargers if self._warehouse.can_reach(robot.name, node)]
        free = [node for node in usable if node not in users]
        if not free and usable and urgent_charge is not None:
            node = max(usable, key=lambda node: users[node].charge or 0.0)
            other, battery = users[node], self._batteries[users[node].name]
            spare = (other.charge or 0.0) - _TRIPS_TO_GET_AWAY * self._trip(other.name, battery)
            if spare > urgent_charge + _TURN:
                self._let_go(other)
                free = [node]
        if free:
            roadmap = self._traffic.bodies[robot.name].roadmap
            here = self._traffic.plans[robot.name].visits[0].node
            robot.charger = min(free, key=lambda node: roadmap.seconds_to(node, False)[here])
            self._warehouse.drained.add(robot.name)
            self._traffic.send(robot.name, robot.charger, Purpose.VISIT, self._out.now)

    def _trip(self, name: str, battery: Battery) -> float:
        """The share of a full charge that one trip may take."""
        roadmap, floor = self._traffic.bodies[name].roadmap, self._warehouse.floor
        if roadmap.limits not in self._trips_s:
            places = list(floor.having(Role.STORAGE, Role.PARKING))
            seconds = np.array(
                [
                    way(end, loaded=True)[places]
                    for end in (*(station.node for station in floor.stations), *self._chargers)
                    for way in (roadmap.seconds_to, roadmap.seconds_from)
                ]
            )
            longest_s = float(seconds[np.isfinite(seconds)].max(initial=0.0))
            self._trips_s[roadmap.limits] = _DETOURS * longest_s + roadmap.limits.lift_s
        return self._trips_s[roadmap.limits] / battery.driving_s

    def _longest_stay_s(self) -> float:
        """How long a pod that is fetched now may stand in a queue and at its station."""
        warehouse, settings, longest_s = self._warehouse, self._warehouse.settings, 0.0
        # A unit takes at least one measure of space.
        on_a_pod = warehouse.inventory.used // len(warehouse.inventory.pods) + 1
        for station in warehouse.stations.values():
            pods = len(station.robots) + 1
            units = min(sum(slot.left for slot in station.slots.values()), pods * on_a_pod)
            handling_s = (units + len(station.bundles)) * settings.handle_s
            longest_s = max(longest_s, handling_s + pods * settings.waves.setup_s)
        return longest_s
