"""The pod is chosen first, and its orders take their slots only once it stands at the station."""

from controller.inventory import Pod
from controller.orders import Order
from controller.policies import views
from controller.policies.choices import OrderChoice, PodChoice
from controller.policies.rule import rule
from controller.policies.rules.lookahead import travel
from controller.policies.rules.lookahead.balance import Balance
from controller.policies.rules.lookahead.outlook import Outlook, completes, wanting
from controller.warehouse import Warehouse
from controller.work import Slot, Station

_TURNING_SLOTS = 2
"""With so many free, one takes an order while the other's is packed, and the pod need not leave."""


@rule("pick-order", "lookahead", needs="pod")
def pick_order(choice: OrderChoice) -> views.Order | None:
    """Orders that the pod at the station fills, and one that calls the best pod to fetch next."""
    warehouse, station, room = choice.view._warehouse, choice.station._it, choice.station.room
    balance = Balance(warehouse, station)
    order = (
        balance.long_order()
        or _for_standing_pod(warehouse, station, room, balance)
        or _for_next_pod(warehouse, station, room, balance)
    )
    if order is not None and warehouse.orders.is_on_offer(order):
        return views.Order(warehouse, order)
    return None if station.slots else choice.due_first[0]


@rule("pick-pod", "lookahead")
def pick_pod(choice: PodChoice) -> views.Pod:
    """The pod that fills most, at the station and in the backlog, for each second of its trip."""
    warehouse, robot = choice.view._warehouse, choice.robot
    stored = (pod._it for pod in choice.options if pod.stored)
    pod = Outlook(warehouse, choice.station._it).best_of(stored, robot._roadmap, robot.node)
    return views.Pod(warehouse, pod) if pod else choice.options[0]


def _for_standing_pod(
    warehouse: Warehouse, station: Station, room: int, balance: Balance
) -> Order | None:
    if (task := warehouse.standing_at(station)) is None:
        return None
    pod = warehouse.inventory.pods[task.pod]
    if any(not pod.free.keys().isdisjoint(slot.open) for slot in station.slots.values()):
        # It could have taken that line, so it is not staying for more.
        return None
    orders = dict.fromkeys(order for sku in pod.free for order in wanting(warehouse, sku))
    by_due = sorted(filter(balance.allows, orders), key=lambda order: order.due_s)
    in_part = by_due[0] if by_due and room > _TURNING_SLOTS else None
    return next((order for order in by_due if completes(pod, order)), in_part)


def _for_next_pod(
    warehouse: Warehouse, station: Station, room: int, balance: Balance
) -> Order | None:
    """A robot fetches only what a slot's order wants, so one such order stands in for the pod."""
    roadmap = travel.any_roadmap(warehouse)
    if roadmap is None or (station.slots and room < _TURNING_SLOTS):
        return None
    outlook = Outlook(warehouse, station)
    waiting = [slot for slot in station.slots.values() if _awaits_robot(outlook, slot)]
    if any(not slot.picked and slot.left == sum(slot.open.values()) for slot in waiting):
        return None
    pod = outlook.best_stored(roadmap)
    if pod is None or any(not pod.free.keys().isdisjoint(slot.open) for slot in waiting):
        return None
    return _caller(outlook, pod, balance)


def _awaits_robot(outlook: Outlook, slot: Slot) -> bool:
    """Whether a pod could be fetched for it, and no robot means to do so."""
    return any(map(outlook.can_fetch, slot.open)) and all(
        pod.free.keys().isdisjoint(slot.open) for pod in outlook.intended
    )


def _caller(outlook: Outlook, pod: Pod, balance: Balance) -> Order | None:
    lines = (line for sku in pod.free for line in outlook.unserved(sku) if balance.allows(line[0]))
    best = max(lines, key=lambda line: (completes(pod, line[0]), line[1]), default=None)
    return best[0] if best else None
