"""Wave mode: gathering orders, having them planned elsewhere, and giving the plan to stations."""

from collections import Counter
from itertools import groupby

from controller.events import Notice, Solve, Solved
from controller.picking import Picking
from controller.policies.choices import ONLINE
from controller.policies.lineup import Lineup
from controller.policies.policy import Policy
from controller.warehouse import Warehouse
from controller.waves.check import faults
from controller.waves.greedy import greedy
from controller.waves.on_floor import wave_on_floor
from controller.waves.overlaps import robots_for
from controller.waves.problem import Effort, Wave, WavePlan
from controller.work import PlannedVisit, Station, WaveRecord
from protocol.floor import Role
from protocol.warehouse import WaveReport

REMEMBERED_WAVES = 100
MAX_WAVE_LINES = 20_000
_UNDER_WAY = 2
"""A station's next wave is planned while the one before it ends, and no further ahead."""
_PATIENCE_S = 120.0
"""How long a picker stands idle for a pod that another station has, before it goes on without."""


class WaveMode:
    def __init__(
        self, warehouse: Warehouse, lineup: Lineup, policy: Policy, picking: Picking
    ) -> None:
        self._warehouse, self._lineup = warehouse, lineup
        self._policy, self._picking = policy, picking
        self._book, self._records = warehouse.orders, warehouse.waves
        self._stations = [s for s in warehouse.stations.values() if s.kind is Role.PICK]
        self._asked: Solve | None = None
        """Not saved: its orders stay in the backlog, so after a restart it is asked anew."""
        self._sequence_rule, self._mode_rule = policy.sequence_rule, lineup.rule("mode")

    @property
    def reports(self) -> tuple[WaveReport, ...]:
        return tuple(record.report() for record in self._records.values())

    @property
    def alerts(self) -> list[str]:
        last = next(reversed(self._records.values()), None)
        return [_fell_back(last)] if last and last.fallback and last.ended_s is None else []

    def forget_request(self) -> None:
        self._asked = None

    def review(self) -> None:
        """Follow a change of rules, and ask for the next wave's plan if it is due."""
        if self._sequence_rule is not self._policy.sequence_rule:
            self._sequence_rule = self._policy.sequence_rule
            for station in self._stations:
                waves = [list(v) for _, v in groupby(station.planned, lambda visit: visit.wave)]
                station.planned.clear()
                for visits in waves:
                    self._append(station, visits)
        if self._records:
            self._pass_over_held_pods()
        method = self._policy.mode()
        # Only another rule ends a solve. One whose answer wavers would never let any finish.
        if self._mode_rule is not (rule := self._lineup.rule("mode")):
            self._mode_rule = rule
            if self._asked and self._asked.method != method:
                self._asked = None
        if method != ONLINE and not self._asked and self._is_due() and (wave := self._gather()):
            out = self._warehouse.out
            self._asked = Solve(out.new_id(), method, wave, self._warehouse.settings.seed)
            out.send(self._asked)

    def accept(self, solved: Solved) -> None:
        asked = self._asked
        if asked is None or asked.request != solved.request:
            return
        self._asked, wave, plan, failure = None, asked.wave, solved.plan, solved.failure
        if plan and (found := faults(wave, plan)):
            plan, failure = None, f"gave a wrong plan, where {found[0]:.200}"
        number = max(map(int, self._records), default=0) + 1
        record = WaveRecord(number, asked.method, self._warehouse.out.now, fallback=failure)
        if plan is None:
            plan = greedy(wave, Effort(asked.seed))
            self._warehouse.out.send(Notice(_fell_back(record)))
        self._start(record, wave, plan)

    def note_ends(self) -> None:
        for record in self._records.values():
            if record.ended_s is None:
                slots = (slot for station in self._stations for slot in station.slots.values())
                if all(slot.wave != record.number for slot in slots):
                    record.ended_s = self._warehouse.out.now

    def _pass_over_held_pods(self) -> None:
        """A pod may stay at another station for good, as when the picker there is away."""
        warehouse = self._warehouse

        def holder(visit: PlannedVisit) -> str | None:
            task = warehouse.tasks.get(warehouse.inventory.pods[visit.pod].robot or "")
            return task.station if task else None

        held: set[PlannedVisit] = set()
        for station in self._stations:
            if station.planned and not station.robots and (other := holder(station.planned[0])):
                start_s = self._records[str(station.planned[0].wave)].start_s
                if warehouse.out.now > max(start_s, station.picked_s) + _PATIENCE_S:
                    held.update(visit for visit in station.planned if holder(visit) == other)
        if held and any(robot not in warehouse.tasks for robot in warehouse.usable_robots()):
            self._picking.unplan(lambda _, visit, __: visit in held)

    def _is_due(self) -> bool:
        book, settings = self._book, self._warehouse.settings.waves
        if not book.backlog or all(station.planned for station in self._served()):
            return False
        oldest = book.open[next(iter(book.backlog))]
        waited_s = self._warehouse.out.now - oldest.submitted_s
        return len(book.backlog) >= settings.size or waited_s >= settings.wait_s

    def _served(self) -> list[Station]:
        """The stations that a wave may be planned for. All of them can get the same pods."""
        if (access := self._warehouse.access) is None:
            return self._stations
        zones: dict[int, list[Station]] = {}
        for station in self._stations:
            if zone := access.served.get(station.name):
                zones.setdefault(id(zone), []).append(station)
        return max(zones.values(), key=len, default=[])

    def _takers(self) -> list[Station]:
        """Those that are not a wave behind. The least busy is first, and so wins a method's tie."""
        ready = (s for s in self._served() if len({v.wave for v in s.planned}) < _UNDER_WAY)
        return sorted(ready, key=self._work_s)

    def _work_s(self, station: Station) -> float:
        seconds = self._warehouse.settings.waves.seconds
        return self._picking.seconds_ahead(station) + sum(seconds(v.items) for v in station.planned)

    def _gather(self) -> Wave | None:
        """The oldest orders that the pods within reach cover."""
        warehouse, stations = self._warehouse, self._takers()
        robots, settings = warehouse.usable_robots(), warehouse.settings.waves
        if not robots:
            return None
        pods = {
            pod.id: (warehouse.node_of(pod), pod.free)
            for pod in warehouse.inventory.pods.values()
            if warehouse.can_bring(pod, stations[0])
        }
        left = Counter[str]()
        for _, units in pods.values():
            left.update(units)
        for station in self._stations:
            for slot in station.slots.values():
                left.subtract(slot.open)
        orders, lines = {}, 0
        for order in (self._book.open[name] for name in self._book.backlog):
            if all(left[sku] >= units for sku, units in order.lines.items()):
                left.subtract(order.lines)
                orders[order.id], lines = dict(order.lines), lines + len(order.lines)
                if len(orders) == settings.size or lines >= MAX_WAVE_LINES:
                    break
        if not orders:
            return None
        return wave_on_floor(
            warehouse.traffic.bodies[robots[0]].roadmap,
            orders,
            pods,
            {station.name: station.node for station in stations},
            robots=len(robots),
            setup_s=settings.setup_s,
            unit_s=settings.unit_s,
        )

    def _start(self, record: WaveRecord, wave: Wave, plan: WavePlan) -> None:
        """Orders may have left the backlog while the solver worked. The rest go to stations."""
        book, seconds = self._book, self._warehouse.settings.waves.seconds
        names = [name for name in wave.orders if name in book.backlog]
        taken = {name for name in names if book.open[name].lines == wave.orders[name]}
        if not taken:
            return
        for name in taken:
            book.leave_backlog(book.open[name])
        rows = {pod: row for row, pod in enumerate(wave.pods)}
        record.orders, record.gap = len(taken), plan.gap
        for column, name in enumerate(wave.stations):
            station, visits = self._warehouse.stations[name], []
            ahead_s = self._work_s(station)
            for visit in plan.visits[name]:
                picks = [pick for pick in visit.picks if pick.order in taken]
                if items := self._picking.reserve(station, visit.pod, picks, record.number):
                    travel_s = float(wave.travel_s[rows[visit.pod], column])
                    visits.append(PlannedVisit(record.number, visit.pod, items, travel_s))
            if visits := self._append(station, visits):
                times = [(seconds(visit.items), visit.travel_s) for visit in visits]
                busy_s = max(ahead_s, visits[0].travel_s) + sum(time_s for time_s, _ in times)
                record.planned_s = max(record.planned_s, busy_s)
                record.planned_robots += robots_for(times)
                record.pod_visits += len(visits)
        self._records[str(record.number)] = record
        ended = [key for key, each in self._records.items() if each.ended_s is not None]
        for key in ended[:-REMEMBERED_WAVES]:
            del self._records[key]

    def _append(self, station: Station, visits: list[PlannedVisit]) -> list[PlannedVisit]:
        visits = self._policy.sequence(station, visits) if visits else []
        station.planned += visits
        return visits


def _fell_back(record: WaveRecord) -> str:
    return f"{record.method} {record.fallback}, so wave {record.number} has a greedy plan"
