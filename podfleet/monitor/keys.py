"""The console's keys, and what the help says of them."""

ACTIONS = {
    "q,Q": "quit",
    "question_mark,f1": "help",
    "slash": "find",
    "n": "next_robot(1)",
    "N": "next_robot(-1)",
    "w": "next_robot(1, True)",
    "o": "next_order",
    "escape": "deselect",
    "plus,equals_sign": "zoom(1)",
    "minus": "zoom(-1)",
    "0": "zoom(-99)",
    "up": "pan(-1, 0)",
    "down": "pan(1, 0)",
    "left": "pan(0, -1)",
    "right": "pan(0, 1)",
    "h": "heat",
    "d": "arrange",
    "a": "ascii",
    "l": "light",
    "r": "rules",
    "c": "compare",
    "C": "show_forecast",
    "p": "command('pause', False)",
    "P": "command('pause', True)",
    "g": "command('resume', False)",
    "G": "command('resume', True)",
    "f": "faster",
    "s": "slower",
}

LOOKING = (
    ("n N", "select the next robot, or the one before"),
    ("w", "select the next robot that waits, and see why"),
    ("o", "select the next of the orders that are due first"),
    ("/", "find a robot or an order by its id"),
    ("Esc", "select nothing"),
    ("+ - 0", "zoom in, zoom out, show the whole floor"),
    ("arrows", "pan; until then the view follows the selected robot"),
    ("h", "heat map: where robots work, where they are held up, off"),
    ("d", "details: only the panels, only the floor, both"),
)
ASKING = (
    ("r", "swap a rule, or a whole set"),
    ("c C", "compare a rule or set by a forecast; show that again"),
    ("p P", "pause the selected robot, or all; it asks first"),
    ("g G", "resume the selected robot, or all; it asks first"),
    ("f s", "run faster or slower"),
)
GENERAL = (("a l", "ASCII on or off; colours for a light background"), ("? q", "this help; quit"))


def hints(*, asking: bool, selected: bool) -> list[tuple[str, str]]:
    first = [("?", "help"), ("q", "quit"), *[("Esc", "back")] * selected]
    looking = [("n", "robot"), ("w", "why"), ("h", "heat"), ("+", "zoom"), ("d", "details")]
    requests = [("r", "rules"), ("f", "faster"), ("s", "slower"), ("p", "pause"), ("g", "resume")]
    requests.append(("c", "compare"))
    return [*first, *looking, *requests[:1] * asking, ("/", "find"), *requests[1:] * asking]
