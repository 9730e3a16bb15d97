"""Random text maps, with two-way aisles, one-way cells and dead ends."""

from random import Random

SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))


def random_map(random: Random) -> str:
    """A maze with a few loops, and bays and stations along its walls. Not all can work."""
    rows, columns = 2 * random.randint(2, 4) + 1, 2 * random.randint(2, 6) + 1
    cells = {(1, 1): "."}
    trail = [(1, 1)]
    loopiness = random.choice([0, 0.1, 0.5])
    while trail:
        row, column = trail[-1]
        onward = [
            (down, right)
            for down, right in SIDES
            if 0 < row + 2 * down < rows and 0 < column + 2 * right < columns
        ]
        fresh = [(d, r) for d, r in onward if (row + 2 * d, column + 2 * r) not in cells]
        if fresh:
            down, right = random.choice(fresh)
            trail.append((row + 2 * down, column + 2 * right))
            cells[trail[-1]] = cells[row + down, column + right] = "."
        else:
            trail.pop()
            down, right = random.choice(onward)
            if random.random() < loopiness:
                arrow = ">v<^"[SIDES.index((down, right))]
                cells.setdefault((row + down, column + right), random.choice([".", arrow]))
    walls = sorted({(r + d, c + e) for r, c in cells for d, e in SIDES} - set(cells))
    random.shuffle(walls)
    things = "P" * random.randint(1, 2) + "R" + "W" * random.randint(0, 2)
    things += "S" * random.randint(6, len(walls))
    cells |= dict(zip(walls, things, strict=False))
    return "\n".join(
        "".join(cells.get((row, column), "#") for column in range(columns)) for row in range(rows)
    )
