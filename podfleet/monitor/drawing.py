"""The floor as lines of styled text. It knows nothing of the bus or of Textual."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from podfleet.monitor import symbols
from podfleet.monitor.lines import Line, length, line
from podfleet.monitor.raster import Cell, Floats, Indexes, Raster, Survey, trace
from podfleet.monitor.robots import Route, Sighting
from podfleet.monitor.steps import Steps
from podfleet.monitor.symbols import LARGE, PLACES, SMALL, SQUARE, Scale, Symbol
from protocol.floor import Floor, Role

_HEAT_STEPS = (0.25, 0.6, 0.85, 0.96)
"""The share of the warm cells that lie below each level of heat. Queues would dwarf all else."""
_COLD = 0.002
"""A cell with less than this share of the hottest one's time has cooled off."""
_SIDES = {(0, 1): "EW", (0, -1): "WE", (1, 0): "SN", (-1, 0): "NS"}
"""For each step, the side by which it leaves one cell and that by which it enters the next."""
_CROWD = 0.04
"""Where robots have more of a shrunk floor's cells than this, solid ones would hide all else."""


class Scene(NamedTuple):
    """What is on the floor. Nodes are indexes, and those that the floor lacks are left out."""

    pods: Sequence[int] = ()
    robots: Sequence[Sighting] = ()
    closed: Sequence[int] = ()
    chosen: Collection[str] = ()
    """The names of the selected robots."""
    route: Route = Route()
    heat: Floats | None = None
    """For each node, in any unit."""


def fit(whole: Raster, width: int, height: int, *, enlarge: bool) -> tuple[Raster, Scale]:
    """The biggest drawing that has room in so many characters."""
    rows, columns = whole.rows.steps, whole.columns.steps
    if enlarge and LARGE.span(columns) <= width and rows * LARGE.height <= height:
        return whole, LARGE
    square = SQUARE.span(columns) <= width and 2 * rows <= 3 * height
    return whole.within(height, width), SQUARE if square else SMALL


def station_tags(floor: Floor) -> dict[str, Line]:
    """Each station's letter and number, by its name."""
    counts: Counter[Role] = Counter()
    tags = {}
    for station in floor.stations:
        kind = floor.kind(station)
        counts[kind] += 1
        place = PLACES[kind]
        tags[station.name] = line((f"{place.text}{counts[kind]}", f"bold {place.colour}"))
    return tags


class Drawing:
    """One floor at one size. What never moves is worked out once.

    Each cell holds the number of a symbol, so that a frame costs little but for the rows in view
    that have changed.
    """

    def __init__(
        self,
        survey: Survey,
        raster: Raster,
        scale: Scale,
        *,
        under: Mapping[Cell, Symbol] | None = None,
        over: Mapping[int, Symbol] | None = None,
    ) -> None:
        """`under` replaces the plain drawing of the edges, and `over` that of some nodes."""
        self.raster, self.scale = raster, scale
        self._symbols, self._numbers = [symbols.NOTHING], {symbols.NOTHING: 0}
        self.cells: Indexes = np.column_stack(raster.cells(survey.xs, survey.ys)).clip(0)
        """The row and the column of each node."""
        self._ground = np.zeros((raster.rows.size, raster.columns.size), np.int32)
        if under is None:
            long = np.maximum(*map(survey.spans, self.cells.T)) > 1
            ends = (self.cells[each[long]].astype(float) for each in (survey.starts, survey.ends))
            self._ground[*trace(*ends).T] = self._number(symbols.AISLE)
        for cell, symbol in (under or {}).items():
            self._ground[cell] = self._number(symbol)
        for role, symbol in PLACES.items():
            if role in survey.roles:
                self._ground[*self.cells[survey.roles[role]].T] = self._number(symbol)
            if role is Role.AISLE:
                for node, mark in (over or {}).items():
                    self._ground[self._cell(node)] = self._number(mark)
        if raster.shrunk:
            # In the pods' colour the ground is one run of text, which is much cheaper to send.
            self._symbols = [
                each._replace(colour=symbols.POD.colour) if each.colour == symbols.FAINT else each
                for each in self._symbols
            ]
        floor, tags = survey.floor, station_tags(survey.floor)
        self._tags = {self._cell(s.node): tags[s.name] for s in floor.stations}
        self._stations = {self._cell(s.node): PLACES[floor.kind(s)] for s in floor.stations}
        self._spelt: dict[int, tuple[object, list[Line]]] = {}

    def lines(
        self, scene: Scene, window: tuple[range, range] | None = None, margin: int = 0
    ) -> Steps[list[Line]]:
        """The rows and columns of the `window`, or else all, with a `margin` on either side.

        Stations at either end of a row are tagged, if there is room.
        """
        rows, columns = window or map(range, self._ground.shape)
        cells = self._ground.copy()
        self._furnish(cells, scene)
        self._lay_route(cells, scene.route)
        yield
        self._place_robots(cells, scene)
        before, spelt = self._spelt, {}
        for number in rows:
            row = cells[number, columns.start : columns.stop]
            key = row.tobytes(), columns.start, margin
            if number not in before or before[number][0] != key:
                yield
                before[number] = key, self._spell(number, columns.start, row.tolist(), margin)
            spelt[number] = before[number]
        self._spelt = spelt
        return [each for _, lines in self._spelt.values() for each in lines]

    def _number(self, symbol: Symbol) -> int:
        if symbol not in self._numbers:
            self._numbers[symbol] = len(self._symbols)
            self._symbols.append(symbol)
        return self._numbers[symbol]

    def _cell(self, node: int) -> Cell:
        return int(self.cells[node, 0]), int(self.cells[node, 1])

    def _known(self, nodes: Sequence[int]) -> list[int]:
        count = len(self.cells)
        return [node for node in nodes if 0 <= node < count]

    def _furnish(self, cells: np.ndarray, scene: Scene) -> None:
        pod, pods = self._number(symbols.POD), self.cells[self._known(scene.pods)].T
        cells[*pods] = pod
        closed = self.cells[self._known(scene.closed)].T
        bare, under_pod = self._number(symbols.CLOSED), self._number(symbols.CLOSED_POD)
        shut = np.where(cells[*closed] == pod, under_pod, bare)
        if scene.heat is not None and scene.heat.any():
            heat = np.zeros(cells.shape)
            np.maximum.at(heat, (self.cells[:, 0], self.cells[:, 1]), scene.heat)
            steps = np.quantile(heat[heat >= _COLD * heat.max()], _HEAT_STEPS, method="lower")
            for least, symbol in zip(steps, symbols.HEAT, strict=True):
                cells[heat >= least] = self._number(symbol)
        for cell, symbol in self._stations.items():
            cells[cell] = self._number(symbol)
        cells[*closed] = shut

    def _lay_route(self, cells: np.ndarray, route: Route) -> None:
        released = self._known(route.released)
        stops = self.cells[[*released, *self._known(route.planned)]].astype(float)
        joins: dict[Cell, str] = {}
        granted: set[Cell] = set()
        for number, (start, end) in enumerate(pairwise(stops), 1):
            points = [*trace(start[None], end[None]).tolist(), end.astype(int).tolist()]
            way = [(row, column) for row, column in points]
            for a, b in pairwise(way):
                sides = _SIDES.get((b[0] - a[0], b[1] - a[1]), "") if any(start == end) else ""
                joins[a], joins[b] = joins.get(a, "") + sides[:1], joins.get(b, "") + sides[1:]
            granted.update(way if number < len(released) else ())
        for cell, sides in joins.items():
            if cell not in self._stations:
                symbol = symbols.path("".join(sorted(set(sides))), released=cell in granted)
                cells[cell] = self._number(symbol)
        for goal in self._known([] if route.goal is None else [route.goal]):
            cells[self._cell(goal)] = self._number(symbols.GOAL)

    def _place_robots(self, cells: np.ndarray, scene: Scene) -> None:
        # Where robots share a cell, the one that matters most is drawn last.
        robots = sorted(
            scene.robots, key=lambda r: (r.name in scene.chosen, bool(r.condition), r.real)
        )
        xs, ys = np.array([r.x for r in robots], float), np.array([r.y for r in robots], float)
        rows, columns = (each.tolist() for each in self.raster.cells(xs, ys))
        crowded = self.raster.shrunk and len(robots) > _CROWD * cells.size
        for robot, row, column in zip(robots, rows, columns, strict=True):
            if row < 0 or column < 0:
                continue
            symbol = symbols.robot(robot.heading, loaded=robot.loaded)
            if robot.condition:
                symbol = symbols.CONDITIONS[robot.condition]
            elif station := self._stations.get((row, column)):
                # A busy station is seldom without a robot, so it shows through in its colour.
                symbol = symbol._replace(colour=station.colour)
            elif crowded:
                symbol = symbols.slight(symbol)
            if robot.name in scene.chosen:
                symbol = symbol._replace(colour=symbols.WHITE, solid=True, brackets=symbols.CHOSEN)
            elif robot.real:
                symbol = symbol._replace(solid=True, brackets=symbols.REAL)
            cells[row, column] = self._number(symbol)
            if symbol.brackets and self.scale == SMALL:
                self._bracket(cells[row], column, symbol)

    def _bracket(self, row: np.ndarray, column: int, symbol: Symbol) -> None:
        """With no gaps between cells, brackets take the cells on either side, if those are free."""
        for beside, text in zip((column - 1, column + 1), symbol.brackets, strict=True):
            if 0 <= beside < len(row) and not self._symbols[row[beside]].solid:
                row[beside] = self._number(Symbol(text, symbol.colour, solid=True))

    def _spell(self, number: int, offset: int, row: list[int], margin: int) -> list[Line]:
        used = [column for column, symbol in enumerate(row) if symbol] or [0]
        first, last = used[0], used[-1]
        west = margin + first * self.scale.width
        east = margin + (len(row) - 1 - last) * self.scale.width
        spelt = symbols.spell([self._symbols[each] for each in row[first : last + 1]], self.scale)
        lines = [line(" " * west, each) for each in spelt]
        gap = " " * (self.scale == SMALL)
        if (tag := self._tags.get((number, offset + last))) and length(tag) <= east:
            lines[0] += line(gap * (length(tag) < east), tag)
        tag = self._tags.get((number, offset + first))
        if first < last and tag and length(tag) <= west:
            tag = line(tag, gap * (length(tag) < west))
            lines[0][:1] = line(" " * (west - length(tag)), tag)
        return lines
