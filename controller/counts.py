"""Counts by name that keep no zeros, so that `name in counts` means "there is some"."""


def add(counts: dict[str, int], name: str, change: int) -> None:
    if total := counts.get(name, 0) + change:
        counts[name] = total
    else:
        counts.pop(name, None)
