"""The section with the heat maps."""

from xml.etree.ElementTree import Element

import numpy as np

from podfleet.report.axes import round_levels
from podfleet.report.charts import Values, legend
from podfleet.report.fleet import TOO_SHORT
from podfleet.report.floor_map import FloorMap
from podfleet.report.markup import note, section, table, tag
from podfleet.report.run import Run
from podfleet.report.samples import ratio

_LEVELS = 6
"""As many as the style sheet has colours for."""
_LISTED = 5


def heat_maps(run: Run) -> Element:
    floor, samples = run.site.floor, run.samples
    busy = ratio(samples.congestion.busy_s, samples.covered_s)
    held = ratio(samples.congestion.held_s, samples.covered_s)
    drawing = FloorMap(floor)
    symbols = "Storage places are outlined or square. P and R are pick and replenishment stations."
    if not busy.any():
        why = "No robot was seen at work." if samples.count else TOO_SHORT
        plain = drawing.figure("The floor", np.zeros(len(busy), dtype=int), None)
        return section("floor", "The floor", note(f"{why} {symbols}"), plain)
    # One scale for both maps, so that a colour means the same in each.
    quiet = float(np.percentile(busy[busy > 0], 25))
    bounds = round_levels(quiet, float(busy.max()), _LEVELS - 1)
    names = [f"to {100 * bound:.3g}%" for bound in bounds]
    names = ["Not seen", *names, f"over {100 * bounds[-1]:.3g}% of the time"]

    def heat_map(caption: str, share: Values) -> Element:
        levels = np.where(share > 0, 1 + np.searchsorted(bounds, share), 0)
        key = legend((f"heat-{level}", name) for level, name in enumerate(names))
        return drawing.figure(caption, levels, key)

    merged = " Each cell shows the hottest of several nodes." if drawing.merges_nodes else ""
    parts = [
        note(
            f"The share of the time for which a working robot was at each node. {symbols}{merged}"
        ),
        heat_map("Where robots worked", busy),
    ]
    if not held.any():
        return section("floor", "The floor", *parts, note("No robot was seen held up."))
    rows = [
        (node.id, f"{node.x:z,.1f}", f"{node.y:z,.1f}", f"{held[index]:.1%}", f"{busy[index]:.1%}")
        for index in np.argsort(-held, kind="stable")[:_LISTED]
        if held[index] and (node := floor.nodes[index])
    ]
    return section(
        "floor",
        "The floor",
        *parts,
        heat_map("Where they were held up by another robot", held),
        tag("h3", "The nodes with the most waiting"),
        table("node-table", ("Node", "x (m)", "y (m)", "Held up", "Occupied"), rows),
    )
