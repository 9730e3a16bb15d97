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
    waves,
)
from controller.policies.rules.lookahead import fleet, picking, shelving

_MODULES = (pick_order, pick_pod, replenish_order, replenish_pod, storage, reuse, allocation, waves)
_LOOKAHEAD = (picking, shelving, fleet)
BUILT_IN = tuple(each for module in (*_MODULES, *_LOOKAHEAD) for each in rules_in(module))
