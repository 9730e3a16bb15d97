"""Ways to spoil a sound message or file."""

import json
import os
import re

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

ROUNDS = int(os.environ.get("PODFLEET_FUZZ_ROUNDS", "1"))
"""How many times the usual number of cases to try."""

NUMBERS = [
    *("0", "-0.0", "-1", "-5", "1", "2", "3", "0.5", "99", "255", "1000", "1e-320", "1e9", "-1e9"),
    *("1e10", "1e18", "1e308", "-1e308", "1e999", "4294967296", "9007199254740992", "9" * 30),
    *("9" * 400, "9" * 5000, '"nan"', '"-inf"', '"7"', "NaN", "Infinity"),
]
TEXTS = [
    *("", " ", "#", "+", "a/b", "*", "..", "[red]x[/", "{0}%s%n", "\x1b[2J\r\n", "\0", "倉庫"),
    *("\u202e", "\ud800", "x" * 199, "x" * 201, "x" * 70_000, "nan", "r1", "r1c1", "pick-1"),
    *("r2c2", "r0c1", "r5c3", "p2", "r1c1..r4c6", "FAILED", "FINISHED", "FATAL", "remove", "put"),
]
SHAPES = ["null", "true", "false", "[]", "{}", "[null]", "[[]]", '{"": {}}', '[{"id": 1}]']
DEPTHS = [50, 400, 900, 950, 980, 100_000]
_TOKEN = re.compile(rb'"[^"\n]*"|[\w.+-]+')
_HOLE = "a hole for raw JSON"


def fuzzed(examples):
    """Give a test `seed`. Each is a whole story, so a smaller one would be no simpler."""
    seeded = given(seed=st.integers(0, 2**32))
    chosen = settings(
        max_examples=examples * ROUNDS,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: chosen(seeded(test))


def spoil_json(payload, random):
    if random.random() < 0.1:
        return spoil_bytes(payload, random)
    top, holes = [json.loads(payload)], []
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        places = list(_places(top))
        # By the name of the key first, or long lists would get all the attention.
        name = random.choice(sorted({name for name, _, _ in places}))
        _, parent, key = random.choice([place for place in places if place[0] == name])
        value, way = parent[key], random.random()
        if way < 0.1 and parent is not top:
            del parent[key]
        elif way < 0.25:
            _, other, other_key = random.choice(places)
            parent[key] = json.loads(json.dumps(other[other_key]))
        elif way < 0.6 and isinstance(value, list) and 0 < len(json.dumps(value)) < 20_000:
            times = random.choice([2, 2, 2, 3, 200_000 // len(json.dumps(value))])
            parent[key] = f"{_HOLE} {len(holes)}"
            holes.append(json.dumps(random.choice([value[::-1], value[1:], value * times])))
        else:
            parent[key] = f"{_HOLE} {len(holes)}"
            holes.append(_stand_in(value, random))
    text = json.dumps(top[0])
    for number, raw in enumerate(holes):
        text = text.replace(f'"{_HOLE} {number}"', raw)
    return text.encode()


def spoil_text(data, random):
    """For formats of lines and words."""
    for _ in range(random.choice([1, 1, 2, 4])):
        way, tokens, lines = random.random(), list(_TOKEN.finditer(data)), data.split(b"\n")
        if way < 0.55 and tokens:
            token = random.choice(tokens)
            new = random.choice(
                [random.choice(tokens)[0], _stand_in(None, random).encode()]
                + [random.choice(NUMBERS).encode()] * 2
            )
            data = data[: token.start()] + new + data[token.end() :]
        elif way < 0.75:
            at = random.randrange(len(lines))
            lines[at : at + 1] = random.choice([[], [lines[at]] * 2, [random.choice(lines)]])
            data = b"\n".join(lines)
        else:
            data = spoil_bytes(data, random)
    return data


def spoil_bytes(data, random):
    at = random.randrange(len(data) + 1)
    new = random.choice(
        [random.randbytes(1), random.randbytes(8), bytes(64), bytes(random.choices(data or b" "))]
    )
    return random.choice(
        [
            data[:at],
            data[at:],
            data[:at] + new + data[at:],
            data[:at] + data[at + 1 :],
            *[data[:at] + new + data[at + len(new) :]] * 4,
        ]
    )


def _stand_in(value, random):
    """JSON to put in a value's place, most often of its own type."""
    if random.random() < 0.75:
        if isinstance(value, bool):
            return json.dumps(not value)
        if isinstance(value, int | float):
            return random.choice(NUMBERS)
        if isinstance(value, str):
            return json.dumps(random.choice(TEXTS))
    depth = random.choice(DEPTHS)
    nested = ["[" * depth + "]" * depth, '{"a":' * depth + "1" + "}" * depth]
    pool = random.choice([NUMBERS, [json.dumps(text) for text in TEXTS], SHAPES, nested])
    return random.choice(pool)


def _places(parent, name=""):
    for key, value in parent.items() if isinstance(parent, dict) else enumerate(parent):
        own = key if isinstance(key, str) else f"{name}[]"
        yield own, parent, key
        if isinstance(value, dict | list):
            yield from _places(value, own)
