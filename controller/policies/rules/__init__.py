"""The built-in rules, one module for each decision."""

from controller.policies.registry import Rule
from controller.policies.rules import allocation, pick_order, pick_pod, replenish, reuse, storage

BUILT_IN = tuple(
    value
    for module in (pick_order, pick_pod, replenish, storage, reuse, allocation)
    for value in vars(module).values()
    if isinstance(value, Rule)
)
