"""Turnover classes, in which SKUs, pods and places are ranked from the busiest, class 0."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from controller.policies.choices import Question, ReplenishPodChoice, StorageChoice
from controller.policies.views import Pod

THREE = (0.1, 0.3)
"""Where each class but the last ends, as a share of the ranking."""
SIX = (1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6)

_REVIEW_S = 600.0


def pod_class(question: Question, pod: Pod, borders: Sequence[float]) -> int:
    """Pods rank by the turnover of the SKUs that they hold."""
    _review(question, borders)
    found: int = question.memory["pods"][pod.id]
    return found


def option_classes(choice: ReplenishPodChoice, borders: Sequence[float]) -> NDArray[np.intp]:
    _review(choice, borders)
    names = choice.replenishment._warehouse.inventory.pods
    return np.fromiter(map(choice.memory["pods"].get, names), np.intp)[choice._numbers()]


def sku_class(question: Question, sku: str, borders: Sequence[float]) -> int:
    """SKUs rank by turnover, and each class has the share of the flow that it has of the pods."""
    _review(question, borders)
    found: int = question.memory["skus"].get(sku, len(borders))
    return found


def off_class(trip: StorageChoice, borders: Sequence[float]) -> NDArray[np.intp]:
    """How many classes each place is from the pod's. Places rank by the time to a pick station."""
    shares = trip.robot._warehouse.ground(trip.robot.name).rank[trip.places]
    return np.abs(np.searchsorted(borders, shares, "right") - pod_class(trip, trip.pod, borders))


def _review(question: Question, borders: Sequence[float]) -> None:
    view, memory = question.view, question.memory
    if view.now_s < memory.get("review_s", 0.0):
        return
    turnover = view.turnover
    speeds = {pod.id: sum([turnover[sku] for sku in pod.units]) for pod in view.pods}
    flow = {sku: units * view.unit_size(sku) for sku, units in turnover.items()}
    memory["pods"] = _classes(speeds, dict.fromkeys(speeds, 1.0), borders)
    memory["skus"] = _classes(turnover, flow, borders)
    memory["review_s"] = view.now_s + _REVIEW_S


def _classes(
    rank_by: Mapping[str, float], weights: Mapping[str, float], borders: Sequence[float]
) -> dict[str, int]:
    names = sorted(rank_by, key=lambda name: -rank_by[name])
    running = np.cumsum([0.0, *(weights[name] for name in names)])
    shares = running[:-1] / (running[-1] or 1.0)
    return dict(zip(names, np.searchsorted(borders, shares, "right").tolist(), strict=True))
