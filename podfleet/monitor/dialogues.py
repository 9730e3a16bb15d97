"""The boxes that open over the screen. While one is open, it takes every key."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from podfleet.monitor import legend
from podfleet.monitor.feed import View
from podfleet.monitor.lines import Line, beside, flow, length, line, overlaid, sized, wrapped
from podfleet.monitor.outlook import Selection
from podfleet.monitor.symbols import AMBER, GREY
from podfleet.words import printable
from protocol.warehouse import MAX_NAME_LENGTH, PolicyAnswer

NOT_A_STOP = "Pause is not a safety-rated stop. To protect people, use the emergency stop."
_STEPS = {"up": -1, "down": 1, "shift+tab": -1, "tab": 1, "pageup": -10, "pagedown": 10}
_CURSOR = (" ", "reverse")


class Dialogue:
    title, keys, widest = "", "", 76

    def body(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def press(self, key: str, text: str) -> "Dialogue | None":
        """What is open after this key, which types `text`. Escape never gets here."""
        raise NotImplementedError

    def over(self, screen: list[Line], width: int) -> list[Line]:
        inner = max(min(width - 4, self.widest), 1)
        room = max(len(screen) - 2, 1)
        body = self.body(inner, room)[:room]
        box = [
            _edge("┌┐", line((f" {self.title} ", f"bold {AMBER}")), inner),
            *(line(("│ ", GREY), sized(row, inner), (" │", GREY)) for row in body),
            _edge("└┘", line((f" {self.keys} ", GREY)), inner),
        ]
        top, left = max(len(screen) - len(box), 0) // 3, max(width - inner - 4, 0) // 2
        rows = dict(enumerate(box, top))
        return [overlaid(row, rows[y], left) if y in rows else row for y, row in enumerate(screen)]


class Help(Dialogue):
    title, keys, widest = "help", "↑ ↓ scroll   Esc closes", 150

    def __init__(self, rows: Sequence[tuple[str, str]], *, warns: bool) -> None:
        self._rows, self._warns, self._top = rows, warns, 0

    def body(self, width: int, height: int) -> list[Line]:
        size = max(len(keys) for keys, _ in self._rows) + 2
        count = 2 if width >= 120 else 1
        each = width // count - 1
        rows = [
            line((("" if number else keys).ljust(size), "bold"), row)
            for keys, words in self._rows
            for number, row in enumerate(wrapped(words, each - size))
        ]
        cut = -(-len(rows) // count)
        lines = wrapped(NOT_A_STOP, width, f"bold {AMBER}") if self._warns else []
        lines += beside([rows[:cut], rows[cut:]][:count], [each] * count, 2)
        lines += [[], *flow(legend.everything(), width)]
        self._top = max(min(self._top, len(lines) - height), 0)
        shown = lines[self._top : self._top + height]
        if self._top + height < len(lines):
            shown[-1] = line(("↓ more", AMBER))
        return shown

    def press(self, key: str, text: str) -> Dialogue | None:
        self._top += _STEPS.get(key, 0)
        return self if key in _STEPS else None


class Confirm(Dialogue):
    """It takes `y`, or if a `word` is given, that word and Enter. Anything else calls it off."""

    widest = 60

    def __init__(self, question: str, note: str, act: Callable[[], object], word: str = "") -> None:
        self.title, self._note, self._act, self._word, self._typed = question, note, act, word, ""
        self.keys = "Esc cancels" if word else "y does it   any other key cancels"

    def body(self, width: int, height: int) -> list[Line]:
        prompt = line("Type ", (self._word, "bold"), " and Enter: ", self._typed, _CURSOR)
        return wrapped(self._note, width) + [[], prompt] * bool(self._word)

    def press(self, key: str, text: str) -> Dialogue | None:
        if self._word and key != "enter":
            self._typed = _edited(self._typed, key, text)
            return self
        if self._typed == self._word if self._word else key == "y":
            self._act()
        return None


class Choice(NamedTuple):
    name: str
    note: str
    act: Callable[[], Dialogue | None]
    in_force: bool = False


class Menu(Dialogue):
    keys = "↑ ↓ choose   Enter takes it   Esc cancels"

    def __init__(self, title: str, choices: list[Choice], back: Dialogue | None = None) -> None:
        self.title, self._choices, self._back = title, choices, back
        self._at = next((n for n, choice in enumerate(choices) if choice.in_force), 0)

    def body(self, width: int, height: int) -> list[Line]:
        size = max((len(printable(choice.name, 30)) for choice in self._choices), default=0)
        rows = [
            line(
                ("▸ " if number == self._at else "  ", AMBER),
                (printable(choice.name, 30).ljust(size), "bold reverse" * (number == self._at)),
                (" * " if choice.in_force else "   ", AMBER),
                (printable(choice.note), GREY),
            )
            for number, choice in enumerate(self._choices)
        ]
        notes: list[Line] = []
        if any(length(row) > width for row in rows):
            # A fixed height keeps the box still.
            notes = [[], *wrapped(printable(self._choices[self._at].note), width), [], []][:4]
        room = max(height - len(notes), 1)
        top = max(self._at - room + 1, 0)
        return rows[top : top + room] + notes

    def press(self, key: str, text: str) -> Dialogue | None:
        if key == "enter":
            return self._choices[self._at].act() if self._choices else None
        self._at = max(min(self._at + _STEPS.get(key, 0), len(self._choices) - 1), 0)
        return self._back if key == "left" and self._back else self


def rule_menu(title: str, answer: PolicyAnswer, take: Callable[[str], Dialogue | None]) -> Menu:
    """First a decision or the sets, and then one of those."""
    rules, sets, in_force = answer.catalogue.rules, answer.catalogue.sets, answer.policies

    def decision(name: str) -> Menu:
        choices = [
            Choice(rule, summary, partial(take, f"{name}={rule}"), in_force.get(name) == rule)
            for rule, summary in rules[name].items()
        ]
        return Menu(f"the rule for {printable(name, 30)}", choices, first)

    def whole_set() -> Menu:
        choices = [
            Choice(name, ", ".join(members.values()), partial(take, name), members == in_force)
            for name, members in sets.items()
        ]
        return Menu("a set of rules", choices, first)

    choices = [Choice(name, in_force.get(name, ""), partial(decision, name)) for name in rules]
    first = Menu(title, [*choices, Choice("all at once", "a named set", whole_set)])
    return first


class Find(Menu):
    """Any text may be an order's id, since only the dispatcher knows them all."""

    widest = 60
    _ROWS, _MOST = 6, 50

    def __init__(self, view: View, select: Callable[[Selection], None]) -> None:
        super().__init__("find a robot or an order", [])
        self._view, self._select, self._typed = view, select, ""

    def body(self, width: int, height: int) -> list[Line]:
        found = super().body(width, self._ROWS) + [[]] * self._ROWS
        prompt = line(("id: ", GREY), self._typed[-max(width - 6, 1) :], _CURSOR)
        return [prompt, *found[: self._ROWS]]

    def press(self, key: str, text: str) -> Dialogue | None:
        if (typed := _edited(self._typed, key, text)) == self._typed:
            return super().press(key, text)
        self._typed, self._at, status = typed, 0, self._view.status
        known = [Selection("robot", robot.name) for robot in (status.robots if status else ())]
        known += [Selection("order", order.id) for order in (status.urgent if status else ())]
        wanted = typed.strip().casefold()
        near = [each for each in known if wanted in each.name.casefold()]
        exact = [each for each in near if each.name.casefold() == wanted]
        exact.sort(key=lambda each: each.name != typed)
        guess, near = Selection("order", typed), near[: self._MOST]
        found = dict.fromkeys([*exact, *near, guess] if exact else [guess, *near] if wanted else [])
        self._choices = [
            Choice(
                s.name, s.kind if s in known else "look for this order", partial(self._select, s)
            )
            for s in found
        ]
        return self


def _edited(typed: str, key: str, text: str) -> str:
    if key == "backspace":
        return typed[:-1]
    return (typed + "".join(filter(str.isprintable, text)))[:MAX_NAME_LENGTH]


def _edge(corners: str, words: Line, inner: int) -> Line:
    words = sized(words, inner) if length(words) > inner else words
    rest = "─" * (inner + 1 - length(words))
    return line((f"{corners[0]}─", GREY), words, (rest + corners[1], GREY))
