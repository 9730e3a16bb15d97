"""Which pod a robot fetches for a pick station."""

from collections.abc import Callable

from controller.policies.choices import PodChoice
from controller.policies.rule import rule
from controller.policies.views import Pod, Slot


@rule("pick-pod", "random")
def random(choice: PodChoice) -> Pod:
    """Any pod that has a unit which the station wants."""
    return choice.any()


@rule("pick-pod", "nearest")
def nearest(choice: PodChoice) -> Pod:
    """The pod that the robot can fetch and bring to the station soonest."""
    return choice.random.choice(choice.soonest)


@rule("pick-pod", "pile-on")
def pile_on(choice: PodChoice) -> Pod:
    """The pod with the most units for the station's orders, and then that completes the most."""
    wanted = [(slot.open, sum(slot.open.values())) for slot in choice.station.slots if slot.open]

    def score(pod: Pod) -> tuple[int, int]:
        offers = [(pod.offers(lines), units) for lines, units in wanted]
        return sum(n for n, _ in offers), sum(n == units for n, units in offers)

    return choice.best(score)


@rule("pick-pod", "demand")
def demand(choice: PodChoice) -> Pod:
    """The pod with the most units that any order wants, in the backlog or at a station."""
    wanted = choice.view.demand
    return choice.best(lambda pod: pod.offers(wanted))


@rule("pick-pod", "lateness")
def lateness(choice: PodChoice) -> Pod:
    """The pod that does most for the station's late orders, or else for those due soonest."""
    now_s = choice.view.now_s
    late = _weighted(choice, lambda slot: max(now_s - slot.order.due_s, 0.0))
    to_spare = _weighted(choice, lambda slot: slot.order.due_s - now_s)
    return choice.best(lambda pod: (late(pod), -to_spare(pod)))


@rule("pick-pod", "age")
def age(choice: PodChoice) -> Pod:
    """The pod that does most for the orders that have been at the station longest."""
    now_s = choice.view.now_s
    return choice.best(_weighted(choice, lambda slot: now_s - slot.since_s))


def _weighted(choice: PodChoice, weight: Callable[[Slot], float]) -> Callable[[Pod], float]:
    """Sums each order's weight, times the share of its open units that a pod can give."""
    slots = [slot for slot in choice.station.slots if slot.open]
    per_unit = [(slot.open, weight(slot) / sum(slot.open.values())) for slot in slots]
    return lambda pod: sum([pod.offers(lines) * each for lines, each in per_unit])
