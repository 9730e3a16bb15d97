"""On which pod a replenishment is put."""

from collections.abc import Callable

from controller.policies.choices import ReplenishPodChoice
from controller.policies.rule import rule
from controller.policies.rules.classes import THREE, option_classes, sku_class
from controller.policies.views import Pod


@rule("replenish-pod", "random")
def random(choice: ReplenishPodChoice) -> Pod:
    """Any pod that has room."""
    return choice.any()


@rule("replenish-pod", "emptiest")
def emptiest(choice: ReplenishPodChoice) -> Pod:
    """The emptiest pod, and then the same one until it is full or has been replenished."""
    return _same_pod_or(choice, "pod", lambda: choice.cheapest(-choice.rooms))


@rule("replenish-pod", "nearest", needs="station")
def nearest(choice: ReplenishPodChoice) -> Pod:
    """The pod that is nearest to the replenishment's station."""
    station, robots = choice.replenishment.station, choice.view.robots
    if station is None or not robots:
        return choice.any()
    seconds = robots[0].seconds_to(station.node, loaded=True)
    return choice.cheapest(seconds[choice.nodes].astype(float).round(3), -choice.incoming)


@rule("replenish-pod", "least-demand")
def least_demand(choice: ReplenishPodChoice) -> Pod:
    """The pod with the fewest units that orders want; of equals, one already to be replenished."""
    return choice.cheapest(choice.wanted, -choice.incoming)


@rule("replenish-pod", "class")
def by_class(choice: ReplenishPodChoice) -> Pod:
    """As `emptiest`, among the pods in the SKU's turnover class, or the nearest class with room."""
    wanted = sku_class(choice, choice.replenishment.sku, THREE)

    def choose() -> Pod:
        return choice.cheapest(abs(option_classes(choice, THREE) - wanted), -choice.rooms)

    return _same_pod_or(choice, f"pod of class {wanted}", choose)


def _same_pod_or(choice: ReplenishPodChoice, key: str, choose: Callable[[], Pod]) -> Pod:
    if key in choice.memory:
        pod = choice.view.pod(choice.memory[key])
        if pod.incoming and pod.room >= choice.replenishment.volume:
            return pod
    pod = choose()
    choice.memory[key] = pod.id
    return pod
