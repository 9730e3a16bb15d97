"""Grid maps of the MovingAI benchmarks, with the task cells of the League of Robot Runners."""

import re
from pathlib import Path

from podfleet.errors import InputError
from podfleet.files.text import quoted, read_text
from podfleet.floors.textmap import MAX_MAP_MB, cell_id, check_size, parse_map
from protocol.floor import Floor

_GOALS = "SE"
_CELLS = dict.fromkeys(".G" + _GOALS, ".") | dict.fromkeys("@OTW", "#")
_HEADER = re.compile(
    r"\s*type\s+\S+\s+height\s+([0-9]{1,9})\s+width\s+([0-9]{1,9})\s+map\s+", re.IGNORECASE
)


def read_movingai(path: str | Path) -> tuple[Floor, tuple[int, ...]]:
    """The floor, and its goals: the `S` and `E` cells, or every node if it has none."""
    rows = _grid(read_text(Path(path), max_mb=MAX_MAP_MB), str(path))
    floor = parse_map("\n".join(rows).translate(str.maketrans(_CELLS)), source=str(path))
    goals = tuple(
        floor.index[cell_id(row, column)]
        for row, line in enumerate(rows)
        for column, cell in enumerate(line)
        if cell in _GOALS
    )
    return floor, goals or tuple(range(len(floor.nodes)))


def parse_warehouse(text: str, *, source: str, cell_m: float = 1.0) -> Floor:
    """`E` cells are pick stations. An `S` cell is the aisle at a shelf, and shelves are pods.

    So the blocked cells beside it become storage places. With none, it is one itself.
    """
    rows = _grid(text, source)
    cells = [["P" if cell == "E" else _CELLS[cell] for cell in line] for line in rows]
    for row, line in enumerate(rows):
        for column in (column for column, cell in enumerate(line) if cell == "S"):
            beside = ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1))
            shelves = [
                (down, right)
                for down, right in beside
                if 0 <= down < len(rows) and 0 <= right < len(line) and rows[down][right] in "@T"
            ]
            for down, right in shelves or [(row, column)]:
                cells[down][right] = "S"
    return parse_map("\n".join(map("".join, cells)), source=source, cell_m=cell_m)


def _grid(text: str, source: str) -> list[str]:
    header = _HEADER.match(text)
    if not header:
        raise InputError(
            f"{source}: a MovingAI map begins with the four lines "
            "'type octile', 'height N', 'width N' and 'map'."
        )
    height, width = int(header[1]), int(header[2])
    check_size(height, width, source)
    rows = [line.strip() for line in text[header.end() :].rstrip().split("\n")]
    for number, row in enumerate(rows, header[0].count("\n") + 1):
        for column, cell in enumerate(row, 1):
            if cell not in _CELLS:
                raise InputError(
                    f"{source}, line {number}, column {column}: {quoted(cell)} is not a MovingAI "
                    f"cell. Use {' '.join(_CELLS)}."
                )
        if len(row) != width:
            raise InputError(
                f"{source}, line {number}: the row has {len(row)} cells, "
                f"but the header says width {width}."
            )
    if len(rows) != height:
        raise InputError(
            f"{source}: the map has {len(rows)} rows, but the header says height {height}."
        )
    return rows
