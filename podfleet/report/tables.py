"""The tables behind the charts, as CSV files."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from msgspec import structs

from podfleet.export import RESULT_COLUMNS, check_replaceable, write_csv, write_result
from podfleet.report.run import Run
from podfleet.report.samples import USES, ratio
from protocol.warehouse import WaveReport

Rows = Iterable[Sequence[object]]

_RESULTS = "results.csv"


def table_paths(folder: Path) -> list[Path]:
    return [folder / name for name in (_RESULTS, *_TABLES)]


def check_tables(folder: Path) -> None:
    check_replaceable(folder / _RESULTS, RESULT_COLUMNS)
    for name, (_, header) in _TABLES.items():
        check_replaceable(folder / name, header[:3])


def write_tables(run: Run, folder: Path) -> None:
    write_result(folder / _RESULTS, {**run.result, "periods": run.periods})
    for name, (rows, header) in _TABLES.items():
        write_csv(folder / name, header, ([_short(cell) for cell in row] for row in rows(run)))


def _short(cell: object) -> object:
    """Without the noise that sums and differences leave in the last digits."""
    return round(cell, 6) if isinstance(cell, float) else cell


def _orders(run: Run) -> Rows:
    for order in run.completions:
        times_s = order.submitted_s, order.due_s, order.completed_s
        took_s, offset_s = order.completed_s - order.submitted_s, order.completed_s - order.due_s
        yield order.id, *times_s, took_s, offset_s, offset_s > 0


def _throughput(run: Run) -> Rows:
    samples = run.samples
    lengths_s = np.diff(samples.edges)
    counts = run.units_by_interval(), run.orders_by_interval()
    return zip(
        samples.edges[:-1],
        lengths_s,
        *(each.astype(int) for each in counts),
        *(ratio(3600 * each, lengths_s) for each in counts),
        *ratio(samples.order_s, samples.interval_s[:, None]).T,
        *samples.fleet_s.T,
        strict=True,
    )


def _robots(run: Run) -> Rows:
    return ((name, *run.samples.robot_s[row]) for name, row in run.samples.robots.items())


def _nodes(run: Run) -> Rows:
    heat = run.samples.congestion
    for node, busy_s, held_s in zip(run.site.floor.nodes, heat.busy_s, heat.held_s, strict=True):
        yield node.id, node.x, node.y, node.role.value, busy_s, held_s


_USES_S = tuple(f"{use.key}_s" for use in USES)
_TABLES: dict[str, tuple[Callable[[Run], Rows], Sequence[str]]] = {
    "orders.csv": (
        _orders,
        ("order", "submitted_s", "due_s", "completed_s", "turnover_s", "offset_s", "late"),
    ),
    "picks.csv": (lambda run: run.picks, ("time_s", "station", "order", "sku", "units")),
    "throughput.csv": (
        _throughput,
        (
            *("start_s", "duration_s", "units_picked", "orders_completed"),
            *("units_per_hour", "orders_per_hour", "open_orders", "late_orders", *_USES_S),
        ),
    ),
    "robots.csv": (_robots, ("robot", *_USES_S)),
    "stations.csv": (Run.stations, ("station", "units_picked", "pod_fraction", "orders", "robots")),
    "nodes.csv": (_nodes, ("node", "x_m", "y_m", "role", "busy_s", "held_up_s")),
    "waves.csv": (lambda run: map(structs.astuple, run.waves), WaveReport.__struct_fields__),
}
