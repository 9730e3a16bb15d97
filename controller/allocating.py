"""Offering work to the robots that have none."""

from collections.abc import Callable

from controller.policies.policy import Policy
from controller.tasks import Tasks
from controller.warehouse import Warehouse
from controller.work import Station, WorkState

_AT_ONCE = 16
"""So many free robots are offered work in one event. More take turns, in a sweep each second."""
_TASKS_A_SLICE = 2


class Allocating:
    def __init__(
        self, warehouse: Warehouse, policy: Policy, tasks: Tasks, state: WorkState
    ) -> None:
        self._warehouse, self._policy, self._tasks, self._state = warehouse, policy, tasks, state

    @property
    def is_sweeping(self) -> bool:
        return bool(self._state.unoffered)

    def allocate(self) -> None:
        """With many robots free, only those that have just become so are offered work now."""
        warehouse, meant = self._warehouse, self._tasks.meant
        if self._are_many():
            free = [r for r in meant if r not in warehouse.tasks and warehouse.is_usable(r)]
        else:
            free = warehouse.free_robots()
        self._offer(free, len(free))
        meant.clear()

    def begin_sweep(self) -> None:
        if not self.is_sweeping and self._are_many():
            self._state.unoffered = self._warehouse.free_robots()

    def go_on(self) -> None:
        warehouse, unoffered = self._warehouse, self._state.unoffered
        turn = unoffered[:_AT_ONCE]
        free = [r for r in turn if r not in warehouse.tasks and warehouse.is_usable(r)]
        left = self._offer(free, _TASKS_A_SLICE)
        unoffered[:_AT_ONCE] = left

    def _are_many(self) -> bool:
        return len(self._warehouse.ranks) - len(self._warehouse.tasks) > _AT_ONCE

    def _offer(self, robots: list[str], most: int) -> list[str]:
        """Returns those that were not asked, because `most` tasks had been given."""
        tasks, known = self._tasks, dict[str, bool]()

        def has_work(station: Station) -> bool:
            if station.name not in known:
                known[station.name] = tasks.side(station).has_work(station)
            return known[station.name]

        for asked, robot in enumerate(robots):
            if not most:
                return robots[asked:]
            if not any(map(has_work, self._warehouse.stations.values())):
                break
            if (station := self._station_for(robot, has_work)) is None:
                continue
            pod = tasks.side(station).choose_pod(station, robot, tasks.meant.get(robot))
            if pod and pod.node is not None:
                tasks.begin(robot, pod, pod.node, station)
                known.clear()
                most -= 1
        return []

    def _station_for(self, robot: str, has_work: Callable[[Station], bool]) -> Station | None:
        access, stations = self._warehouse.access, self._warehouse.stations.values()
        if access is None:
            return self._policy.allocation(robot, stations, has_work)
        if not (near := [s for s in stations if has_work(s) and access.can_serve(robot, s)]):
            return None
        chosen = self._policy.allocation(robot, near)
        busy = (s for s in stations if s.slots or s.bundles)
        if chosen is None and not all(access.can_serve(robot, s) for s in busy):
            # The rule may be keeping the robot for a station that it cannot get to.
            return min(near, key=lambda station: station.served_s)
        return chosen
