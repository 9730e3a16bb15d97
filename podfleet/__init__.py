"""A real-time controller and emulator for robotic mobile fulfilment warehouses.

The names below are the whole public interface. docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.policies.choices import (
        AllocationChoice,
        ModeChoice,
        OrderChoice,
        PodChoice,
        ReplenishPodChoice,
        ReplenishStationChoice,
        ReuseChoice,
        SequenceChoice,
        StorageChoice,
        Visit,
    )
    from controller.policies.rule import Rule, rule
    from controller.policies.views import Order, Pod, Replenishment, Robot, Slot, Station, View
    from podfleet.api import load_scenario, make_env, simulate
    from podfleet.errors import InputError
    from podfleet.result import Period, Result, Wave
    from podfleet.scenario import Scenario
else:
    # Loaded on first use, so that commands such as `policy set` need not wait for SciPy.
    _HOMES = (
        "podfleet.errors",
        "podfleet.result",
        "controller.policies.rule",
        "controller.policies.choices",
        "controller.policies.views",
        "podfleet.api",
    )

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(home), name):
                return getattr(module, name)
        raise AttributeError(f"module 'podfleet' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "AllocationChoice",
    "InputError",
    "ModeChoice",
    "Order",
    "OrderChoice",
    "Period",
    "Pod",
    "PodChoice",
    "ReplenishPodChoice",
    "ReplenishStationChoice",
    "Replenishment",
    "Result",
    "ReuseChoice",
    "Robot",
    "Rule",
    "Scenario",
    "SequenceChoice",
    "Slot",
    "Station",
    "StorageChoice",
    "View",
    "Visit",
    "Wave",
    "load_scenario",
    "make_env",
    "rule",
    "simulate",
]
