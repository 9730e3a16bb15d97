"""What the symbols on the floor mean."""

from collections import Counter
from collections.abc import Collection

from podfleet.monitor import symbols
from podfleet.monitor.lines import Line, line
from podfleet.monitor.robots import doing
from podfleet.monitor.symbols import GREY, PLACES, SMALL, SQUARE, Symbol
from protocol.floor import Role
from protocol.warehouse import Status

_PLACES = {
    Role.PICK: "pick",
    Role.REPLENISH: "replenish",
    Role.STORAGE: "empty place",
    Role.PARKING: "parking",
    Role.CHARGER: "charger",
}


def key(symbol: Symbol, meaning: str) -> Line:
    """One entry of a legend."""
    if symbol.solid:
        return line(
            symbols.spell([symbol], SQUARE)[0], " " * bool(symbol.brackets), (meaning, GREY)
        )
    return line(symbols.spell([symbol], SMALL)[0], (f" {meaning}", GREY))


def robots(*, real: bool) -> list[Line]:
    empty = symbols.robot(0, loaded=False)
    keys = [key(empty, "robot"), key(symbols.robot(0, loaded=True), "with pod")]
    return keys + [key(empty._replace(brackets=symbols.REAL), "real")] * real


def places(roles: Collection[Role]) -> list[Line]:
    """Pods, and these kinds of place."""
    keys = [key(PLACES[role], meaning) for role, meaning in _PLACES.items() if role in roles]
    return [key(symbols.POD, "pod"), *keys]


def route() -> list[Line]:
    released, planned = (symbols.path("EW", released=each) for each in (True, False))
    return [
        key(released._replace(text=released.text * 2), "released"),
        key(planned._replace(text=planned.text * 2), "planned"),
        key(symbols.GOAL, "goal"),
    ]


def heat(of: str) -> Line:
    ramp = symbols.spell([each for each in symbols.HEAT for _ in range(2)], SMALL)[0]
    return line((f"{of}: ", "bold"), ("less ", GREY), ramp, (" more", GREY))


def conditions(status: Status) -> list[Line]:
    """How many robots are not at work, by their symbols."""
    counts = Counter(map(doing, status.robots))
    keys = [
        key(symbol, f"{counts[word]:,} {word}")
        for word, symbol in symbols.CONDITIONS.items()
        if counts[word]
    ]
    return keys + [line((f"{counts['absent']:,} absent", GREY))] * bool(counts["absent"])


def everything() -> list[Line]:
    chosen = symbols.robot(0, loaded=False)._replace(colour=symbols.WHITE, brackets=symbols.CHOSEN)
    return [
        *robots(real=True),
        key(chosen, "selected"),
        key(symbols.robot(None, loaded=False), "heading unknown"),
        *(key(symbol, word) for word, symbol in symbols.CONDITIONS.items()),
        *places(_PLACES),
        key(symbols.CLOSED, "closed"),
        *route(),
        heat("heat"),
        line(("│", symbols.AMBER), (" a swap of rules", GREY)),
    ]
