"""The floor of Merschformann et al. (2019), at any size.

From west to east: replenishment queues, a hall, storage inside a clockwise ring road, a hall, and
pick queues. Blocks of 4 × 2 storage places lie between one-way aisles of alternating direction.
"""

from msgspec.structs import replace

from podfleet.errors import InputError
from podfleet.floors.textmap import check_size, name_stations, parse_map
from protocol.floor import Floor

SOURCE = "the generated floor"

_REPLENISH_QUEUE = ("v<<<", ">>>v", "v<<<", "R>>>")
_PICK_QUEUE = ("<<<P", ">>>^", "^<<<", ">>>^")
_NO_QUEUE = "    "


def generate(
    *,
    block_rows: int,
    block_columns: int,
    hall_width: int,
    pick: int,
    replenish: int,
    chargers: int = 0,
    cell_m: float = 1.0,
) -> Floor:
    """`block_rows` is a minimum: rows are added until the stations fit."""
    if min(block_rows, block_columns) < 1 or hall_width < 2 or min(pick, replenish) < 0:
        raise ValueError("a floor needs one block, halls two cells wide, and no negative counts")
    block_rows = max(block_rows, 2 * max(pick, replenish) + 1)
    height = 3 * block_rows + 1
    queues = len(_NO_QUEUE) * (bool(pick) + bool(replenish))
    check_size(height, 5 * block_columns + 1 + 2 * hall_width + queues, SOURCE)

    # A queue spans one row of blocks, from a westbound aisle down to an eastbound one.
    tops = sorted(range(3, height - 4, 6), key=lambda top: abs(2 * top + 4 - height))
    west = _queue_rows(_REPLENISH_QUEUE, tops[:replenish])
    east = _queue_rows(_PICK_QUEUE, tops[:pick])
    rows = []
    for row in range(height):
        # The last aisle each way closes the ring road, whatever the alternation says.
        along = "<" if row % 2 or row == height - 1 else ">"
        is_aisle = row % 3 == 0
        if is_aisle:
            storage = (along * 4).join("+" * (block_columns + 1))
        else:
            storage = "SSSS".join(["^v"[aisle % 2] for aisle in range(block_columns)] + ["v"])
        inner = along * (hall_width - 2)
        rows.append(
            west.get(row, _NO_QUEUE)
            + ("++" if is_aisle or row in west else "^v")
            + (inner + storage + inner)
            + ("++" if is_aisle or row in east else "^v")
            + east.get(row, _NO_QUEUE)
        )
    floor = parse_map(_with_chargers(rows, chargers), source=SOURCE, cell_m=cell_m)

    # Nodes are in reading order, as are each side's queues.
    rank: dict[int, int] = {}
    for stations in (floor.stations[:pick], floor.stations[pick:]):
        for station, top in zip(stations, sorted(tops[: len(stations)]), strict=True):
            rank[station.node] = tops.index(top)
    return replace(floor, stations=name_stations(floor.nodes, sorted(rank, key=rank.__getitem__)))


def _with_chargers(rows: list[str], count: int) -> str:
    """Chargers are pockets in the outer walls: beside the halls first, then below and above."""
    blank = " " * len(rows[0])
    grid = [list(row) for row in (blank, *rows, blank)]
    west, east = len(_NO_QUEUE) - 1, len(blank) - len(_NO_QUEUE)
    sides = [
        (row, column)
        for column in (west, east)
        for row in range(1, len(rows) + 1)
        if all(line[column] == " " for line in grid[row - 1 : row + 2])
    ]
    below, above = ([(row, column) for column in range(west + 1, east)] for row in (-1, 0))
    if count > (room := len(sides + below + above)):
        raise InputError(
            f"{SOURCE} has room for {room:,} chargers, not {count:,}. "
            "Lower floor.charger_count, or add blocks."
        )
    for wall in (sides, below, above):
        here = min(count, len(wall))
        for number in range(here):
            row, column = wall[number * (len(wall) - 1) // max(here - 1, 1)]
            grid[row][column] = "C"
        count -= here
    return "\n".join(map("".join, grid))


def _queue_rows(queue: tuple[str, ...], tops: list[int]) -> dict[int, str]:
    return {row: cells for top in tops for row, cells in enumerate(queue, top)}
