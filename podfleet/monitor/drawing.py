"""The floor as lines of styled text. It knows nothing of the bus or of Textual."""

from collections import Counter
from collections.abc import Iterable

from rich.segment import Segment
from rich.style import Style
from rich.text import Text

from podfleet.monitor import symbols
from podfleet.monitor.raster import Cell, Raster
from podfleet.monitor.robots import Sighting
from podfleet.monitor.symbols import LARGE, PLACES, SMALL, SQUARE, Scale, Symbol
from protocol.floor import Floor, Role

Line = list[Segment]

_RANK = {role: rank for rank, role in enumerate(PLACES)}


def fit(whole: Raster, width: int, height: int, *, enlarge: bool) -> tuple[Raster, Scale]:
    """The biggest drawing that has room in so many characters."""
    rows, columns = whole.rows.steps, whole.columns.steps
    if enlarge and LARGE.span(columns) <= width and rows * LARGE.height <= height:
        return whole, LARGE
    return whole.within(height, width), SQUARE if SQUARE.span(columns) <= width else SMALL


def station_tags(floor: Floor) -> dict[str, Segment]:
    """Each station's letter and number, by its name."""
    counts: Counter[Role] = Counter()
    tags = {}
    for station in floor.stations:
        kind = floor.kind(station)
        counts[kind] += 1
        style = Style(color=PLACES[kind].colour, bold=True)
        tags[station.name] = Segment(f"{PLACES[kind].text}{counts[kind]}", style)
    return tags


class Drawing:
    """One floor at one size. What never moves is worked out once.

    Stations at either end of a row are tagged, if that row has room within its `margin`.
    """

    def __init__(
        self, floor: Floor, raster: Raster, scale: Scale, *, margin: int = 0, arrows: bool = False
    ) -> None:
        self.raster, self.scale, self._margin = raster, scale, margin
        self.height = raster.rows.size * scale.height
        self.cells: list[Cell] = [raster.cell(node.x, node.y) or (0, 0) for node in floor.nodes]
        """The cell of each node."""
        tags = station_tags(floor)
        self._tags = {self.cells[s.node]: tags[s.name] for s in floor.stations}
        self._stations = {self.cells[s.node]: PLACES[floor.kind(s)] for s in floor.stations}
        self._ground = [[symbols.NOTHING] * raster.columns.size for _ in range(raster.rows.size)]
        for (row, column), symbol in self._paint(floor, arrows).items():
            self._ground[row][column] = symbol
        self._drawn: dict[int, tuple[list[Symbol], list[Line]]] = {}

    def lines(
        self, pods: Iterable[int], robots: Iterable[Sighting], closed: Iterable[int] = ()
    ) -> list[Line]:
        """`pods` are the nodes on which one stands."""
        rows = [row.copy() for row in self._ground]
        for node in pods:
            if 0 <= node < len(self.cells) and self.cells[node] not in self._stations:
                row, column = self.cells[node]
                rows[row][column] = symbols.POD
        for row, column in {self.cells[node] for node in closed if 0 <= node < len(self.cells)}:
            has_pod = rows[row][column] == symbols.POD
            rows[row][column] = symbols.CLOSED_POD if has_pod else symbols.CLOSED
        for robot in robots:
            if cell := self.raster.cell(robot.x, robot.y):
                symbol = symbols.robot(robot.heading, loaded=robot.loaded)
                if robot.condition:
                    symbol = symbols.CONDITIONS[robot.condition]
                elif station := self._stations.get(cell):
                    # A busy station is seldom without a robot, so it shows through in its colour.
                    symbol = symbol._replace(colour=station.colour)
                rows[cell[0]][cell[1]] = symbol
        for number, cells in enumerate(rows):
            if number not in self._drawn or self._drawn[number][0] != cells:
                self._drawn[number] = cells, self._spell(number, cells)
        return [line for _, lines in self._drawn.values() for line in lines]

    def _spell(self, number: int, row: list[Symbol]) -> list[Line]:
        used = [column for column, symbol in enumerate(row) if symbol != symbols.NOTHING] or [0]
        first, last = used[0], used[-1]
        west = self._margin + first * self.scale.width
        east = self._margin + (len(row) - 1 - last) * self.scale.width
        lines = [
            [Segment(" " * west), *Segment.simplify(line)]
            for line in symbols.spell(row[first : last + 1], self.scale)
        ]
        if (tag := self._tags.get((number, last))) and len(tag.text) <= east:
            lines[0].append(tag)
        if first < last and (tag := self._tags.get((number, first))) and len(tag.text) <= west:
            lines[0][:1] = Segment(" " * (west - len(tag.text))), tag
        return lines

    def _paint(self, floor: Floor, arrows: bool) -> dict[Cell, Symbol]:
        ground: dict[Cell, Symbol] = {}
        for start, end in floor.edges:
            ground.update(
                dict.fromkeys(_between(self.cells[start], self.cells[end]), symbols.AISLE)
            )
        one_way = _one_way(floor) if arrows else {}
        for number in sorted(range(len(self.cells)), key=lambda n: _RANK[floor.nodes[n].role]):
            ground[self.cells[number]] = one_way.get(number) or PLACES[floor.nodes[number].role]
        return ground


def _between(start: Cell, end: Cell) -> list[Cell]:
    down, right = end[0] - start[0], end[1] - start[1]
    steps = max(abs(down), abs(right))
    return [
        (start[0] + round(down * step / steps), start[1] + round(right * step / steps))
        for step in range(1, steps)
    ]


def _one_way(floor: Floor) -> dict[int, Symbol]:
    """An arrow for each aisle node of a one-way lane, and a cross where such a lane forks."""
    edges = set(floor.edges)
    leaving: dict[int, set[Symbol]] = {}
    entering: dict[int, set[Symbol]] = {}
    for start, end in floor.edges:
        if (end, start) not in edges:
            arrow = symbols.arrow(floor.heading(start, end))
            leaving.setdefault(start, set()).add(arrow)
            entering.setdefault(end, set()).add(arrow)
    return {
        node: next(iter(ways)) if len(ways) == 1 else symbols.CROSSING
        for node, ways in (entering | leaving).items()
        if floor.nodes[node].role is Role.AISLE
    }


def key(symbol: Symbol, meaning: str) -> Text:
    """One entry of a legend."""
    parts = symbols.spell([symbol], SQUARE)[0][0 if symbol.solid else 1 :]
    return Text.assemble(
        *((part.text, part.style or "") for part in parts), (meaning, symbols.GREY)
    )


def place_keys(floor: Floor) -> list[Text]:
    """The legend's entries for pods, and for the kinds of place that this floor has."""
    meanings = {
        Role.STORAGE: "empty place",
        Role.PARKING: "parking",
        Role.CHARGER: "charger",
        Role.PICK: "pick",
        Role.REPLENISH: "replenish",
    }
    roles = {node.role for node in floor.nodes}
    places = [key(PLACES[role], meaning) for role, meaning in meanings.items() if role in roles]
    return [key(symbols.POD, "pod"), *places]


def flow(entries: Iterable[Text], width: int, gap: int = 2) -> list[Text]:
    """The entries side by side, on as many lines as they need."""
    lines: list[Text] = []
    for entry in entries:
        if lines and lines[-1].cell_len + gap + entry.cell_len <= width:
            lines[-1].append(" " * gap).append(entry)
        else:
            lines.append(Text().append(entry))
    return lines
