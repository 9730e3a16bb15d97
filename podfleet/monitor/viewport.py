"""The part of the floor that is in view: zooming, panning and following a robot."""

from podfleet.monitor.drawing import Drawing, Scene, fit
from podfleet.monitor.graph import Graph
from podfleet.monitor.lines import Line
from podfleet.monitor.outlook import Outlook
from podfleet.monitor.raster import Axis, Raster, Survey
from podfleet.monitor.steps import Steps
from podfleet.monitor.symbols import LARGE, SMALL, SQUARE, Scale
from protocol.floor import Floor

Level = tuple[Raster, Scale]

_MAX_CELLS = 500_000
"""No level has more, since each frame copies them."""
_FOLLOW_EDGE = 0.2
"""The view moves on when a followed robot is within this share of its edge."""
_PAN = 0.25


class Viewport:
    def __init__(self, floor: Floor, outlook: Outlook) -> None:
        self.survey, self._outlook = Survey(floor), outlook
        self._whole = Raster.fitting(self.survey)
        self._graph = None if self._whole.suits(self.survey) else Graph(self.survey)
        self._size = 0, 0
        self._levels: list[Level] = []
        self._drawn: tuple[Level, Drawing] | None = None

    def height_needed(self, width: int, most: int) -> int | None:
        """For the whole floor, as large as it can be. `None` if it would have to shrink."""
        if self._graph:
            return None
        raster, scale = fit(self._whole, width, most, enlarge=True)
        return None if raster.shrunk else raster.rows.size * scale.height

    def resize(self, width: int, height: int) -> None:
        if (size := (max(width, 1), max(height, 1))) != self._size:
            self._size = size
            levels = self._graph_levels(self._graph) if self._graph else self._grid_levels()
            first, *closer = dict.fromkeys(levels)
            small = (
                each for each in closer if each[0].rows.size * each[0].columns.size <= _MAX_CELLS
            )
            self._levels = [first, *small]

    def zoom(self, steps: int) -> None:
        self._outlook.zoom = max(min(self._step + steps, len(self._levels) - 1), 0)

    def pan(self, down: int, right: int) -> None:
        raster, _ = self._levels[self._step]
        row, column = (
            (each.start + each.stop) / 2 + way * max(round(len(each) * _PAN), 1)
            for each, way in zip(self._window(), (down, right), strict=True)
        )
        self._outlook.centre = raster.columns.metres(column), raster.rows.metres(row)
        self._outlook.following = False

    def whereabouts(self) -> str:
        """The zoom, and the ways in which there is more floor. Empty while it is whole."""
        if not self._step:
            return ""
        (raster, _), (rows, columns) = self._levels[self._step], self._window()
        more = columns.start, rows.start, raster.rows.size - rows.stop
        ways = zip("←↑↓→", (*more, raster.columns.size - columns.stop), strict=True)
        arrows = "".join(arrow for arrow, cells in ways if cells)
        return f"zoom {self._step}/{len(self._levels) - 1} {arrows}".rstrip()

    def lines(self, scene: Scene) -> Steps[list[Line]]:
        """Just as many as the view is high."""
        level = raster, scale = self._levels[self._step]
        if self._drawn is None or self._drawn[0] != level:
            if self._graph:
                drawing, _ = self._graph.drawing(raster, tidy=level != self._levels[-1])
            else:
                drawing = Drawing(self.survey, raster, scale)
            self._drawn = level, drawing
            yield
        self._follow(scene, raster)
        (width, height), window = self._size, self._window()
        margin = max(width - scale.span(len(window[1])), 0) // 2
        lines = (yield from self._drawn[1].lines(scene, window, margin))[:height]
        spare = height - len(lines)
        return [*[[]] * (spare - spare // 2), *lines, *[[]] * (spare // 2)]

    @property
    def _step(self) -> int:
        return min(self._outlook.zoom, len(self._levels) - 1)

    def _grid_levels(self) -> list[Level]:
        whole, (width, height) = self._whole, self._size
        levels = [fit(whole, width, height, enlarge=True)]
        while (raster := levels[-1][0]).shrunk:
            # A step that would come close to the whole goes all the way.
            near = raster.within(3 * raster.rows.size, 3 * raster.columns.size)
            twice = raster.within(2 * raster.rows.size, 2 * raster.columns.size)
            levels.append((twice if near.shrunk else whole, levels[-1][1]))
        scales = [SMALL, SQUARE, LARGE]
        return levels + [(whole, each) for each in scales[scales.index(levels[-1][1]) + 1 :]]

    def _graph_levels(self, graph: Graph) -> list[Level]:
        width, height = self._size
        sizes = [graph.size_to_fill(height, width - 2)]
        while len(sizes) < 2 or (sizes[-1] < graph.roomy and len(sizes) < 8):
            sizes.append(2 * sizes[-1])
        return [(graph.raster(size, width << n, 1), SMALL) for n, size in enumerate(sizes)]

    def _window(self) -> tuple[range, range]:
        (raster, scale), (width, height) = self._levels[self._step], self._size
        x, y = self._outlook.centre or (None, None)
        return (
            _around(raster.rows, y, height // scale.height),
            _around(raster.columns, x, (width - scale.span(0)) // scale.width),
        )

    def _follow(self, scene: Scene, raster: Raster) -> None:
        """In jumps, since every move of the view draws all of it again."""
        outlook = self._outlook
        robot = next((each for each in scene.robots if each.name in scene.chosen), None)
        if robot is None or not outlook.following:
            return
        places = raster.rows.place(robot.y), raster.columns.place(robot.x)
        if not self._step or any(
            min(place - seen.start, seen.stop - place) < _FOLLOW_EDGE * len(seen)
            and (seen.start > 0 if 2 * place < seen.start + seen.stop else seen.stop < axis.size)
            for place, seen, axis in zip(
                places, self._window(), (raster.rows, raster.columns), strict=True
            )
        ):
            outlook.centre = robot.x, robot.y


def _around(axis: Axis, centre_m: float | None, room: int) -> range:
    count = max(min(room, axis.size), 1)
    middle = axis.size / 2 if centre_m is None else axis.place(centre_m)
    start = round(max(min(middle - count / 2, axis.size - count), 0))
    return range(start, start + count)
