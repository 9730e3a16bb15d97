"""The controller: one event in, the commands that follow from it out."""

from collections.abc import Callable

from msgspec.structs import replace

from controller import aisles, reports
from controller.allocating import Allocating
from controller.charging import Charging
from controller.events import (
    BadOrder,
    Command,
    Embargo,
    Event,
    FromFactsheet,
    FromRobot,
    Latency,
    Linked,
    Outbox,
    Relinked,
    Reload,
    Solved,
    Swap,
    Tick,
    TickAt,
)
from controller.fleet.fleet import Fleet
from controller.fleet.robot import News
from controller.fleet.strangers import Strangers
from controller.inspecting import Inspector
from controller.leftovers import GRACE_S
from controller.operator import Operator
from controller.policies.lineup import Lineup
from controller.policies.policy import Policy
from controller.policies.registry import Registry
from controller.policies.rule import PolicyError
from controller.queueing import release
from controller.records import Record, Recorder
from controller.recovery import Recovery
from controller.roster import Roster
from controller.settings import Settings, clearance_m
from controller.shortages import Shortages
from controller.snapshot import Snapshot
from controller.tasks import Tasks
from controller.traffic.control import Traffic
from controller.traffic.layout import Layout
from controller.traffic.planner import SEARCHES_A_SLICE, TrafficSettings
from controller.warehouse import Warehouse
from controller.wave_mode import WaveMode
from protocol.warehouse import (
    AisleRequest,
    Confirmation,
    InspectAnswer,
    InspectRequest,
    Order,
    Removal,
    Replenishment,
    RobotRequest,
    Status,
    StockRequest,
)

_REVIEW_S = 10
"""How often decisions are put again when nothing has happened, since rules may defer."""
_SLICE_GAP_S = 0.05


class Controller:
    def __init__(
        self, settings: Settings, layout: Layout, saved: bytes, registry: Registry, id_prefix: str
    ) -> None:
        """Start from a saved `Snapshot`. `id_prefix` must differ at each start."""
        state = self._state = Snapshot.from_bytes(saved)
        site, out = settings.site, Outbox(id_prefix)
        out.now, out.ids_used = state.now_s, state.ids_used
        traffic = Traffic(
            layout,
            {spec.name: (spec.limits, clearance_m(spec, site)) for spec in site.robots},
            state.traffic,
            TrafficSettings(),
        )
        traffic.latency_s = settings.latency_s
        for spec in site.robots:
            if spec.start and not (state.robots[spec.name].seen or state.robots[spec.name].absent):
                traffic.place(spec.name, [site.floor.index[spec.start]], 0.0, False, out.now)
        self._out, self._traffic = out, traffic
        self._warehouse = Warehouse(
            settings, out, traffic, state.inventory, state.orders, state.work, state.totals
        )
        self._lineup = Lineup(self._warehouse, registry, state.lineup)
        self._fleet = Fleet(self._warehouse, state.robots)
        policy = Policy(self._warehouse, self._lineup)
        self._tasks = Tasks(self._warehouse, policy, self._fleet, state.leftovers)
        self._allocating = Allocating(self._warehouse, policy, self._tasks, state.work)
        self._waves = WaveMode(self._warehouse, self._lineup, policy, self._tasks.picking)
        self._shortages = Shortages(
            self._warehouse, state.work.short_picks, self._tasks.picking, self._tasks.take_back
        )
        self._strangers = Strangers(self._warehouse, state.strangers, self._fleet.finder)
        self._recovery = Recovery(self._warehouse, self._fleet, self._tasks)
        self._operator = Operator(self._warehouse, self._fleet, self._strangers, self._recovery)
        self._charging = Charging(self._warehouse, self._fleet, self._tasks.take_back)
        self._inspector = Inspector(self._warehouse, self._lineup)
        self._recorder = Recorder(state, self._warehouse, self._lineup.state)
        self._is_holding = self._owes_ends = False

    def handle(self, event: Event, now: float) -> list[Command]:
        out = self._out
        before_s, out.commands = out.now, []
        if now > before_s:
            out.now = now
        is_review = before_s // _REVIEW_S != out.now // _REVIEW_S
        if type(event) is not FromRobot:
            waiting = self._waiting()
            self._react(event)
            self._follow_up(event, waiting, is_review)
            self._send(None)
            return out.commands
        # Most events are states that only show progress, and those touch no order.
        news = self._observe(event)
        if news or is_review or out.now >= self._tasks.picking.next_ready_s:
            waiting = self._waiting()
            self._act_on(event, news)
            self._follow_up(event, waiting, is_review)
        elif not event.state.driving:
            waiting = self._waiting()
            self._tasks.arrived(event.robot)
            if self._waiting() != waiting:
                self._decide()
                self._follow_up(event, waiting, is_review)
        self._send(event.robot)
        return out.commands

    def status(self, run_id: str, now: float) -> Status:
        roster = Roster(self._warehouse, self._fleet, self._strangers)
        alerts = [*roster.alerts(), *self._recovery.alerts, *self._charging.alerts]
        alerts = [*filter(None, [self._out.embargo]), *alerts, *self._shortages.alerts]
        alerts += self._waves.alerts
        status = reports.status(self._warehouse, self._lineup, roster.robots(), alerts, run_id, now)
        status = replace(status, waves=self._waves.reports)
        return self._inspector.with_orders(aisles.with_closed(status, self._warehouse, self._fleet))

    def inspect(self, request: InspectRequest) -> InspectAnswer:
        """Not an event: to look changes nothing, not even when the next decision is made."""
        return self._inspector.answer(request)

    def save(self) -> bytes:
        state = self._state
        state.now_s, state.ids_used = self._out.now, self._out.ids_used
        traffic, lineup = self._traffic.state(), self._lineup.state()
        return replace(state, traffic=traffic, lineup=lineup).to_bytes()

    def changes(self, *, notes: bool) -> list[Record]:
        return self._recorder.changes(notes=notes)

    def _react(self, event: Event) -> None:
        out, picking, replenishing = self._out, self._tasks.picking, self._tasks.replenishing
        match event:
            case Tick():
                if event.asked is None or event.asked.whole:
                    self._tick()
                self._go_on(event.asked)
            case Confirmation():
                self._tasks.confirm(event, self._shortages)
                station = self._warehouse.stations.get(event.station)
                restocked = event.short or (station and station.job == "put")
                self._decide(*((picking.assign, replenishing.assign) if restocked else ()))
            case FromFactsheet():
                is_ours = event.robot in self._fleet.robots
                (self._fleet if is_ours else self._strangers).learn(event.robot, event.facts)
            case AisleRequest():
                out.send(aisles.obey(event, self._warehouse, self._fleet, self._recovery))
                self._decide()
            case RobotRequest():
                out.send(self._operator.obey(event))
                self._decide()
            case Order() | BadOrder() | Replenishment() if out.embargo:
                pass
            case Order():
                self._warehouse.orders.submit(event)
                # If it is a repeat, word of what it claimed was lost with the first answer.
                self._warehouse.inventory.tell_of(line.sku for line in event.lines)
                self._decide(picking.assign)
            case BadOrder(is_replenishment=True):
                replenishing.refuse(event.id, event.reason)
            case BadOrder():
                self._warehouse.orders.refuse(event.id, event.reason)
            case Replenishment():
                replenishing.submit(event)
                self._decide(replenishing.assign)
            case Swap() | Reload() if out.embargo and event.wanted:
                out.send(reports.policy_answer(self._lineup, event.request, out.embargo))
            case Swap() | Reload():
                self._change_rules(event)
                self._ask_new_rules()
            case Solved():
                self._waves.accept(event)
                self._decide()
            case Linked():
                self._waves.forget_request()
                self._owes_ends = bool(self._state.orders.ended)
                self._catch_up()
            case Relinked() if self._owes_ends:
                self._warehouse.orders.repeat_ends()
                self._owes_ends = not event.is_last
            case Embargo():
                out.embargo = event.reason
                if event.reason is None:
                    self._catch_up()
            case Latency():
                self._warehouse.settings.latency_s = self._traffic.latency_s = event.seconds
            case StockRequest():
                out.send(reports.stock(self._warehouse, event))

    def _follow_up(self, event: Event, waiting: int, is_review: bool) -> None:
        """`waiting` is the size of the backlogs before the event."""
        out, picking, replenishing = self._out, self._tasks.picking, self._tasks.replenishing
        if picking.free_slots():
            self._waves.note_ends()
            self._decide(picking.assign)
        if is_review:
            if not (out.embargo or self._owes_ends):
                self._warehouse.orders.forget_ends(out.now - self._warehouse.settings.silence_s)
            self._warehouse.untold.update(each.station for each in self._tasks.leftovers)
            self._recovery.review()
            if not self._tasks.leftovers and self._shortages.give_up_waiting():
                picking.assign()
            self._warehouse.orders.give_up_waiting()
            self._decide(picking.ask_again, replenishing.assign)
        if isinstance(event, (Order, Replenishment)):
            out.send(reports.backlog(self._warehouse, replenishing, answers=event.id))
        elif is_review or self._waiting() != waiting or isinstance(event, (Linked, StockRequest)):
            out.send(reports.backlog(self._warehouse, replenishing))

    def _catch_up(self) -> None:
        """Others may have missed what we sent, and we what they did."""
        warehouse = self._warehouse
        warehouse.untold.update(warehouse.stations)
        warehouse.orders.repeat_ends()
        warehouse.inventory.changed.update(warehouse.inventory.sizes)
        for leftover in self._tasks.leftovers:
            leftover.until_s = self._out.now + GRACE_S
        self._fleet.roll_call.begin()

    def _observe(self, event: FromRobot) -> list[News]:
        if event.robot in self._fleet.robots:
            return self._fleet.observe(*event)
        self._strangers.observe(*event)
        return []

    def _act_on(self, event: FromRobot, news: list[News]) -> None:
        for each in news:
            self._hear(event.robot, each)
        if not event.state.driving:
            self._tasks.arrived(event.robot)
        if news:
            self._decide()

    def _hear(self, robot: str, news: News) -> None:
        match news:
            case News.LIFTED:
                self._tasks.lifted(robot)
            case News.DROPPED:
                self._tasks.dropped(robot)
            case News.GIVEN_UP:
                self._recovery.give_up_on(robot)
            case News.LEFT:
                self._out.send(Removal(robot))
                self._recovery.abandon(robot, None)

    def _change_rules(self, event: Swap | Reload) -> None:
        error = None
        try:
            if isinstance(event, Reload):
                self._lineup.reload(event.registry)
            if event.wanted:
                self._lineup.swap(event.wanted)
                # Somebody is at the controls, and has had the chance to read them.
                self._lineup.alerts.clear()
        except PolicyError as refusal:
            error = str(refusal)
        self._out.send(reports.policy_answer(self._lineup, event.request, error))

    def _ask_new_rules(self) -> None:
        self._decide(
            self._waves.review, self._tasks.picking.assign, self._tasks.replenishing.assign
        )

    def _tick(self) -> None:
        warehouse, now = self._warehouse, self._out.now
        if self._lineup.swap_on_schedule():
            self._ask_new_rules()
        news = self._fleet.tick()
        for robot, each in news:
            self._hear(robot, each)
        if self._recovery.watch() or any(each is not News.GIVEN_UP for _, each in news):
            self._decide()
        self._waves.review()
        if warehouse.waves:
            self._waves.note_ends()
            self._tasks.call_in_turn()
        self._traffic.tick(now)
        self._allocating.begin_sweep()
        overdue_s = 2 * warehouse.settings.handle_s + warehouse.settings.resend_s
        for station in warehouse.stations.values():
            if now > station.told_s + overdue_s:
                warehouse.untold.add(station.name)

    def _go_on(self, asked: TickAt | None) -> None:
        """Do the next slice of what is too much for one event, and ask for a tick for the rest.

        In between, robots are answered. Slices come often enough to reach each once a second.
        """
        state, now = self._state, self._out.now
        if state.slice_s is not None:
            # The tick for it may have been lost with a restart. If it is only late, it is ignored.
            is_overdue = asked is None and now > state.slice_s
            if not (is_overdue or (asked and asked.when_s == state.slice_s)):
                return
            self._traffic.go_on(now)
            self._allocating.go_on()
        state.slice_s = None
        if self._traffic.is_busy or self._allocating.is_sweeping:
            state.slice_s = now + min(SEARCHES_A_SLICE / len(self._warehouse.ranks), _SLICE_GAP_S)
            self._out.send(TickAt(state.slice_s, whole=False))

    def _decide(self, *assignments: Callable[[], None]) -> None:
        """Give out work to stations, and then to robots."""
        for assign in assignments:
            assign()
        if self._charging.enabled:
            self._charging.review()
        self._recovery.fetch_strays()
        self._allocating.allocate()

    def _waiting(self) -> int:
        return len(self._warehouse.orders.backlog) + len(self._tasks.replenishing.backlog)

    def _send(self, reporter: str | None) -> None:
        warehouse, now = self._warehouse, self._out.now
        was_holding, self._is_holding = self._is_holding, self._fleet.is_holding
        if not self._is_holding:
            robots = release(warehouse) if self._traffic.changed else []
            if was_holding:
                robots = sorted(self._traffic.plans)
            if reporter not in robots and reporter in self._traffic.plans:
                robots.append(reporter)
            for robot in robots:
                self._fleet.send_route(robot)
        if warehouse.untold:
            for name in sorted(warehouse.untold):
                work = reports.work(warehouse, warehouse.stations[name], self._tasks.leftovers)
                warehouse.stations[name].told(now, has_items=bool(work.items))
                self._out.send(work)
            warehouse.untold.clear()
