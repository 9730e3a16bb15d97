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
from controller.work import Phase, Slot, Station

_TURNING_SLOTS = 2
"""With so many free, one takes an order while the other's is packed, and the pod need not leave."""


@rule("pick-order", "lookahead", needs="pod")
def pick_order(choice: OrderChoice) -> views.Order | None:
    """Orders that the pod at the station fills, and one that calls the best pod to fetch next."""
    warehouse, station, room = choice.view._warehouse, choice.station._it, choice.station.room
    # Followed at each of these many calls, the demand never leaves one of them much to catch up on.
    warehouse.pod_table.wanted()
    balance = Balance(warehouse, station)
    first, second = _for_pod_at_hand, _for_next_pod
    if warehouse.pods_meet_orders:
        # The pod at hand can wait for slots to come free, and the next has a way to go.
        first, second = second, first
    order = (
        balance.long_order()
        or first(warehouse, station, room, balance)
        or second(warehouse, station, room, balance)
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


def _for_pod_at_hand(
    warehouse: Warehouse, station: Station, room: int, balance: Balance
) -> Order | None:
    if (pod := _pod_at_hand(warehouse, station)) is None:
        return None
    slots = station.slots.values()
    if any(_serves(pod, slot) for slot in slots):
        # It could have taken that line, so it is not staying for more.
        return None
    orders = dict.fromkeys(order for sku in pod.free for order in wanting(warehouse, sku))
    if not (by_due := sorted(filter(balance.allows, orders), key=lambda order: order.due_s)):
        return None
    first = by_due[0]
    # A late order goes first even if it needs other pods too, but only one at a time.
    if first.due_s <= warehouse.out.now and not any(s.open and _is_begun(s) for s in slots):
        return first
    # A small station cannot keep slots free and still fill orders of several lines.
    kept = min(_TURNING_SLOTS, warehouse.settings.slots // 4)
    in_part = first if room > kept else None
    return next((order for order in by_due if completes(pod, order)), in_part)


def _pod_at_hand(warehouse: Warehouse, station: Station) -> Pod | None:
    """The one at the station, or the next to come if pods take no more work once they are there."""
    if warehouse.rule("reuse").name == "never":
        coming = (t for t in warehouse.bound_for(station) if t.phase is not Phase.AT_STATION)
        task = next(coming, None)
    else:
        task = warehouse.standing_at(station)
    return warehouse.inventory.pods[task.pod] if task else None


def _is_begun(slot: Slot) -> bool:
    return slot.picked > 0 or slot.left > sum(slot.open.values())


def _for_next_pod(
    warehouse: Warehouse, station: Station, room: int, balance: Balance
) -> Order | None:
    """A robot fetches only what a slot's order wants, so one such order stands in for the pod."""
    roadmap = travel.any_roadmap(warehouse)
    outlook = Outlook(warehouse, station)
    if roadmap is None or (room < _TURNING_SLOTS and _will_go_on(outlook, station)):
        return None
    waiting = [slot for slot in station.slots.values() if _awaits_robot(outlook, slot)]
    if not all(map(_is_begun, waiting)):
        return None
    pod = outlook.best_stored(roadmap)
    if pod is None or any(_serves(pod, slot) for slot in waiting):
        return None
    lines = [line for sku in pod.free for line in outlook.unserved(sku) if balance.allows(line[0])]
    now_s = warehouse.out.now
    suited = [line for line in lines if line[0].due_s <= now_s or completes(pod, line[0])]
    return max(suited or lines, key=lambda line: line[1])[0] if lines else None


def _will_go_on(outlook: Outlook, station: Station) -> bool:
    """Orders that wait for stock, or for a pod that is out of reach, bring no pod to use a slot."""
    slots = station.slots.values()
    has_work = any(not slot.left or any(map(outlook.can_fetch, slot.open)) for slot in slots)
    return has_work or bool(station.slots and station.robots)


def _awaits_robot(outlook: Outlook, slot: Slot) -> bool:
    """Whether a pod could be fetched for it, and no robot means to do so."""
    can_fetch = any(map(outlook.can_fetch, slot.open))
    return can_fetch and not any(_serves(pod, slot) for pod in outlook.intended)


def _serves(pod: Pod, slot: Slot) -> bool:
    return not pod.free.keys().isdisjoint(slot.open)
