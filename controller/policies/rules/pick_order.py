"""Which order takes a station's free slot."""

from collections import Counter

from controller.policies.choices import OrderChoice
from controller.policies.registry import rule
from controller.policies.views import Order


@rule("pick-order", "pod-match")
def pod_match(choice: OrderChoice) -> Order:
    """The order with the most units on the pods that are bound for the station."""
    matches: Counter[Order] = Counter()
    for pod in choice.station.inbound:
        for sku, units in pod.units.items():
            for order in choice.view.orders_wanting(sku):
                matches[order] += min(units, order.lines[sku])
    return choice.best(matches.__getitem__, among=matches) if matches else choice.any()
