"""Which order takes a station's free slot."""

from collections import Counter

from controller.policies.choices import OrderChoice
from controller.policies.rule import rule
from controller.policies.views import Order


@rule("pick-order", "random")
def random(choice: OrderChoice) -> Order:
    """Any order."""
    return choice.any()


@rule("pick-order", "fcfs")
def fcfs(choice: OrderChoice) -> Order:
    """The order that was submitted first."""
    return choice.options[0]


@rule("pick-order", "due-time")
def due_time(choice: OrderChoice) -> Order:
    """The order that is due first."""
    return choice.random.choice(choice.due_first)


@rule("pick-order", "fast-lane")
def fast_lane(choice: OrderChoice) -> Order | None:
    """Any order, but the last free slot is kept for one that the pod at the station completes."""
    station, pod = choice.station, choice.station.pod
    # A station with a single slot has none to keep: no pod would ever come.
    if station.room > 1 or not station.busy:
        return choice.any()
    if pod is None:
        return None
    wanting = (order for sku in sorted(pod.units) for order in choice.view.orders_wanting(sku))
    fast = [o for o in dict.fromkeys(wanting) if pod.offers(o.lines) == sum(o.lines.values())]
    return choice.random.choice(fast) if fast else None


@rule("pick-order", "common-lines")
def common_lines(choice: OrderChoice) -> Order:
    """The order with the most lines in common with the station's orders."""
    skus = (sku for slot in choice.station.slots for sku in slot.order.lines)
    return _most(choice, Counter(o for sku in skus for o in choice.view.orders_wanting(sku)))


@rule("pick-order", "pod-match")
def pod_match(choice: OrderChoice) -> Order:
    """The order with the most units on the pods that are bound for the station."""
    matches: Counter[Order] = Counter()
    for pod in choice.station.inbound:
        for sku, units in pod.units.items():
            for order in choice.view.orders_wanting(sku):
                matches[order] += min(units, order.lines[sku])
    return _most(choice, matches)


def _most(choice: OrderChoice, counts: Counter[Order]) -> Order:
    return choice.best(counts.__getitem__, among=counts) if counts else choice.any()
