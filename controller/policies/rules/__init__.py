"""The built-in rules, one module for each decision."""

from controller.policies.rule import rules_in
from controller.policies.rules import (
    allocation,
    pick_order,
    pick_pod,
    replenish_order,
    replenish_pod,
    reuse,
    storage,
)

BUILT_IN = tuple(
    each
    for module in (pick_order, pick_pod, replenish_order, replenish_pod, storage, reuse, allocation)
    for each in rules_in(module)
)
