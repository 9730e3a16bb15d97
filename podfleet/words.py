"""Values from the bus, as short plain text."""

MAX_TEXT = 300


def printable(text: str, limit: int = MAX_TEXT) -> str:
    """Short, and with nothing left in it that a terminal would act on."""
    short = text if len(text) <= limit else text[: limit - 3] + "..."
    return "".join(char if char.isprintable() else "?" for char in short)


def clock_time(seconds: float) -> str:
    if not 0 <= seconds <= 1e10:
        return "?:??:??"
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
