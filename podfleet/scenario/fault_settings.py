"""The `[faults]` keys: chances of small faults, and a script of large ones."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from podfleet.scenario.values import AS_DURATION, Brief, Conflict, Duration, Share, Table, Text

MAX_STEPS = 10_000

Kind = Literal[
    "dispatcher-crash",
    "broker-outage",
    "link-cut",
    "station-restart",
    "orders-restart",
    "robot-death",
    "lift-failure",
    "fatal-error",
    "pause",
    "resume",
    "remove",
    "close",
    "open",
    "bad-payloads",
]


class Form(NamedTuple):
    """What a kind of step is aimed at, and the keys that it must and may have."""

    target: str = ""
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()


FORMS: dict[Kind, Form] = {
    "dispatcher-crash": Form(needs=("length",)),
    "broker-outage": Form(needs=("length",)),
    "link-cut": Form("emulated robot or station", ("target", "length")),
    "station-restart": Form("emulated station", ("target", "length")),
    "orders-restart": Form(needs=("length",)),
    "robot-death": Form("emulated robot", ("target",), ("length",)),
    "lift-failure": Form("emulated robot", ("target",), ("count",)),
    "fatal-error": Form("emulated robot", ("target",), ("length",)),
    "pause": Form("robot", takes=("target", "length")),
    "resume": Form("robot", takes=("target",)),
    "remove": Form("robot", ("target",), ("pod_at",)),
    "close": Form("node", ("target",), ("length",)),
    "open": Form("node", takes=("target",)),
    "bad-payloads": Form(takes=("count",)),
}


class Step(Table):
    at: Duration
    """When it happens."""
    kind: Kind
    """What happens."""
    target: Annotated[Text, Field(min_length=1, max_length=200)] | None = None
    """The robot, station or nodes that it happens to."""
    length: Annotated[float, Field(gt=0), AS_DURATION] | None = None
    """How long it lasts."""
    count: Annotated[int, Field(ge=1, le=1_000)] | None = None
    """How many lifts fail, or how many bad payloads each topic gets."""
    pod_at: Annotated[Text, Field(min_length=1, max_length=200)] | None = None
    """The node where a removed robot's pod then stands."""

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        form = FORMS[self.kind]
        for key in ("target", "length", "count", "pod_at"):
            given = getattr(self, key) is not None
            if key in form.needs and not given:
                raise Conflict(f'a "{self.kind}" step needs a {key}', "kind")
            if given and key not in form.needs + form.takes:
                raise Conflict(f'a "{self.kind}" step takes no {key}', key)
        return self


class FaultSettings(Table):
    delay: Share = 0.0
    """The chance that an emulated robot's move is held up."""
    delay_s: Brief = 2.0
    """How long a move is held up."""
    message_loss: float = Field(default=0.0, ge=0, lt=1)
    """The chance that a message to or from an emulated robot, station or order source is lost."""
    message_doubling: Share = 0.0
    """The chance that such a message arrives twice."""
    message_delay: Share = 0.0
    """The chance that it is late, so that others overtake it."""
    message_delay_s: Brief = 2.0
    """The most that it is late by."""
    script: list[Step] = Field(default=[], max_length=MAX_STEPS)
    """Faults at set times, each like {at = "5m", kind = "robot-death", target = "r1"}."""
