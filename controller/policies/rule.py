"""A rule: a function, with the decision that it makes and the name that it goes by."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from inspect import getdoc, unwrap
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias, TypeVar, overload

if TYPE_CHECKING:
    from controller.policies import choices, views

Q = TypeVar("Q")
A = TypeVar("A")

DECISIONS = (
    "pick-order",
    "pick-pod",
    "replenish-order",
    "replenish-pod",
    "storage",
    "reuse",
    "allocation",
    "mode",
    "sequence",
)

Needs = Literal["pod", "station"] | None


class PolicyError(ValueError):
    """The rules asked for do not exist, or do not go together."""


@dataclass(frozen=True, slots=True, eq=False)
class Rule:
    decision: str
    name: str
    decide: Callable[[Any], Any]
    needs: Needs = None
    """What must be chosen first: a replenishment's pod or station, or the pods for orders."""
    key: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "key", f"{self.decision}={self.name}")

    def __call__(self, choice: Any) -> Any:
        return self.decide(choice)

    def __str__(self) -> str:
        return self.key

    def __reduce__(self) -> tuple[Any, ...]:
        # A decorated function's name leads to its rule, so pickle could not find the function.
        module, name = self.decide.__module__, getattr(self.decide, "__name__", "")
        if module and name and getattr(import_module(module), name, None) is self:
            return _imported, (module, name)
        return Rule, (self.decision, self.name, self.decide, self.needs)

    @property
    def built_in(self) -> bool:
        module = getattr(self.decide, "__module__", None) or ""
        return module.startswith("controller.policies.rules.")

    @property
    def summary(self) -> str:
        return (getdoc(self._function) or "").partition("\n")[0]

    @property
    def source(self) -> tuple[str, int]:
        """The file and line where it is defined."""
        if data_file := getattr(unwrap(self.decide), "data_file", None):
            return data_file, 1
        code = getattr(self._function, "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else ("an unknown file", 0)

    @property
    def _function(self) -> object:
        found = unwrap(self.decide)
        while isinstance(found, partial):
            found = unwrap(found.func)
        return found if hasattr(found, "__code__") else type(found).__call__


Maker: TypeAlias = Callable[[Callable[[Q], A]], Rule]


@overload
def rule(
    decision: Literal["pick-order"], name: str, *, needs: Needs = None
) -> "Maker[choices.OrderChoice, views.Order | Sequence[views.Order] | None]": ...
@overload
def rule(
    decision: Literal["pick-pod"], name: str
) -> "Maker[choices.PodChoice, views.Pod | None]": ...
@overload
def rule(
    decision: Literal["replenish-order"], name: str, *, needs: Needs = None
) -> "Maker[choices.ReplenishStationChoice, views.Station | Sequence[views.Station] | None]": ...
@overload
def rule(
    decision: Literal["replenish-pod"], name: str, *, needs: Needs = None
) -> "Maker[choices.ReplenishPodChoice, views.Pod | None]": ...
@overload
def rule(
    decision: Literal["storage"], name: str
) -> "Maker[choices.StorageChoice, SupportsIndex]": ...
@overload
def rule(
    decision: Literal["reuse"], name: str
) -> "Maker[choices.ReuseChoice, views.Station | None]": ...
@overload
def rule(
    decision: Literal["allocation"], name: str
) -> "Maker[choices.AllocationChoice, views.Station | None]": ...
@overload
def rule(decision: Literal["mode"], name: str) -> "Maker[choices.ModeChoice, str]": ...
@overload
def rule(
    decision: Literal["sequence"], name: str
) -> "Maker[choices.SequenceChoice, Sequence[choices.Visit]]": ...
def rule(decision: str, name: str, *, needs: Needs = None) -> Maker[Any, Any]:
    """Make a function a rule for `decision`, under `name`."""
    known(decision, DECISIONS, "decision")
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,63}", name, re.ASCII):
        raise PolicyError(f"a rule's name is up to 64 letters, digits and _ . -, not {name!r}")
    return lambda decide: Rule(decision, name, decide, needs)


def rules_in(module: ModuleType) -> list[Rule]:
    return [value for value in vars(module).values() if isinstance(value, Rule)]


def known(name: str, valid: Iterable[str], what: str) -> str:
    valid = list(valid)
    if name in valid:
        return name
    hint = "".join(f" Did you mean {guess}?" for guess in get_close_matches(name[:80], valid, n=1))
    raise PolicyError(f"there is no {what} {name!r:.80}.{hint} Choose from: {', '.join(valid)}")


def _imported(module: str, name: str) -> object:
    return getattr(import_module(module), name)
