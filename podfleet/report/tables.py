"""The tables behind the charts, as CSV files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from podfleet.export import write_csv, write_result
from podfleet.report.run import Run
from podfleet.report.samples import USES, ratio

Table = tuple[Sequence[str], Iterable[Sequence[object]]]

_RESULTS = "results.csv"


def table_paths(folder: Path) -> list[Path]:
    return [folder / name for name in (_RESULTS, *_TABLES)]


def write_tables(run: Run, folder: Path) -> None:
    write_result(folder / _RESULTS, {**run.result, "periods": run.periods})
    for name, build in _TABLES.items():
        header, rows = build(run)
        write_csv(folder / name, header, ([_short(cell) for cell in row] for row in rows))


def _short(cell: object) -> object:
    """Without the noise that sums and differences leave in the last digits."""
    return round(cell, 6) if isinstance(cell, float) else cell


def _orders(run: Run) -> Table:
    header = ("order", "submitted_s", "due_s", "completed_s", "turnover_s", "offset_s", "late")
    return header, (
        (
            *(order.id, order.submitted_s, order.due_s, order.completed_s),
            order.completed_s - order.submitted_s,
            order.completed_s - order.due_s,
            order.completed_s > order.due_s,
        )
        for order in run.completions
    )


def _picks(run: Run) -> Table:
    return ("time_s", "station", "order", "sku", "units"), run.picks


def _throughput(run: Run) -> Table:
    samples = run.samples
    lengths_s = np.diff(samples.edges)
    units, orders = run.units_by_interval(), run.orders_by_interval()
    open_orders, late_orders = ratio(samples.order_s, samples.interval_s[:, None]).T
    columns = {
        "start_s": samples.edges[:-1],
        "duration_s": lengths_s,
        "units_picked": units.astype(int),
        "orders_completed": orders.astype(int),
        "units_per_hour": ratio(3600 * units, lengths_s),
        "orders_per_hour": ratio(3600 * orders, lengths_s),
        "open_orders": open_orders,
        "late_orders": late_orders,
    } | {f"{use.key}_s": seconds for use, seconds in zip(USES, samples.fleet_s.T, strict=True)}
    return list(columns), zip(*columns.values(), strict=True)


def _robots(run: Run) -> Table:
    rows = ((name, *run.samples.robot_s[row]) for name, row in run.samples.robots.items())
    return ("robot", *(f"{use.key}_s" for use in USES)), rows


def _stations(run: Run) -> Table:
    return ("station", "units_picked", "pod_fraction", "orders", "robots"), run.stations()


def _nodes(run: Run) -> Table:
    heat = run.samples.congestion
    return ("node", "x_m", "y_m", "role", "busy_s", "held_up_s"), (
        (node.id, node.x, node.y, node.role.value, busy_s, held_s)
        for node, busy_s, held_s in zip(run.site.floor.nodes, heat.busy_s, heat.held_s, strict=True)
    )


_TABLES = {
    "orders.csv": _orders,
    "picks.csv": _picks,
    "throughput.csv": _throughput,
    "robots.csv": _robots,
    "stations.csv": _stations,
    "nodes.csv": _nodes,
}
