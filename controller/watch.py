"""Deciding what has become an obstacle."""

from msgspec.structs import replace

from controller.access import is_homeless
from controller.fleet.fleet import Fleet
from controller.fleet.robot import LONG_AGO
from controller.inventory import Pod
from controller.traffic.detours import Obstacles
from controller.traffic.plan import Plan
from controller.warehouse import Warehouse
from controller.work import Phase

_JAM_S = 120.0
_RETRY_S = 900.0


class Watch:
    def __init__(self, warehouse: Warehouse, fleet: Fleet) -> None:
        self._warehouse, self._traffic, self._fleet = warehouse, warehouse.traffic, fleet
        self._out, self._settings = warehouse.out, warehouse.settings
        self._standstill_s = LONG_AGO
        """When the whole fleet last stood still, as in a pause. Time counts only from then."""
        self._jammed_s: dict[str, float] = {}

    def jammed(self) -> set[str]:
        """Those that lately had a way to a pod, and no room in which others could let them by."""
        plans, now = self._traffic.plans, self._out.now
        for task in self._warehouse.tasks.values():
            plan = plans[task.robot]
            is_late = now > max(plan.record_at_s, self._standstill_s) + _JAM_S
            if task.phase is Phase.FETCHING and is_late and not (plan.halted or plan.complete):
                self._jammed_s[task.robot] = now
        return {robot for robot, at_s in self._jammed_s.items() if now < at_s + _RETRY_S}

    def forget_jams(self) -> None:
        self._jammed_s.clear()

    def obstacles(self, strays: list[Pod]) -> Obstacles:
        plans, robots, now = self._traffic.plans, self._fleet.robots, self._out.now
        old, settings = self._traffic.detours.obstacles, self._settings
        still = [p for p in plans.values() if p.halted or (p.released > 1 and self._is_mute(p))]
        if not (still or strays or old.are_firm or old.doubtful):
            return old
        ours = sum(name in robots for name in plans)
        if self._fleet.is_holding or sum(plan.robot in robots for plan in still) == ours:
            self._standstill_s = now

        covered: dict[int, str] = {}
        doubtful, dead = [], set(old.covered.values())
        for plan in still:
            held, robot = plan.visits[: plan.released], robots.get(plan.robot)
            if robot is None:
                # A stranger that moves is left to the reservations, as any robot is.
                is_dead = now >= held[0].start_s + settings.probe_s
            else:
                for_s = now - max(robot.halted_s if plan.halted else LONG_AGO, self._standstill_s)
                is_dead = plan.halted and (plan.robot in dead or for_s > settings.give_up_s)
                was_doubted = held[-1].node in old.doubtful
                if not is_dead and (was_doubted or for_s >= settings.probe_s):
                    doubtful += [visit.node for visit in held]
            if is_dead:
                places = (p for v in held for p in (v.node, v.crossing) if p is not None)
                covered |= dict.fromkeys(places, plan.robot)
        return replace(
            old,
            covered=covered,
            strays={pod.node: pod.id for pod in strays if pod.node is not None},
            stuck=self._stuck(),
            doubtful=tuple(sorted(doubtful)),
        )

    def _is_mute(self, plan: Plan) -> bool:
        """Whether a robot that should be driving has left two questions unanswered."""
        since_s = self._out.now - 2 * (self._settings.probe_s + self._settings.resend_s)
        heard_s = self._fleet.robots[plan.robot].heard_s
        return heard_s < since_s and (plan.visits[1].released_s or 0.0) < since_s

    def _stuck(self) -> tuple[int, ...]:
        plans, detours = self._traffic.plans, self._traffic.detours
        homeless = (plans[t.robot] for t in self._warehouse.tasks.values() if is_homeless(t))
        nodes = (plan.hold.node for plan in homeless if len(plan.visits) == 1 and not plan.halted)
        return tuple(
            sorted(n for n in nodes if detours.zones and not detours.leads_to_work(n, True))
        )
