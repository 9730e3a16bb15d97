"""The numbers in docs/limits.md are those in force."""

import re
from math import isinf
from pathlib import Path
from typing import get_args

from agents import following, vehicles
from agents.context import BYTES_PER_COUNT
from agents.dispatcher import intake, lag, reports, seat, speed
from agents.robot import actions, checks
from broker import queues, throttle
from controller import aisles, settings, wave_mode
from controller.policies import lineup
from controller.traffic import roadmap
from podfleet.files import delimited, sheet, timeline
from podfleet.files.xlsx import archive, sheets
from podfleet.floors import lif_document, textmap
from podfleet.forecast import comparing, runs, service
from podfleet.model import weights
from podfleet.scenario import duration
from podfleet.sweep import design
from podfleet.sweep.workers import parcel
from protocol import directory, vda5050
from protocol import warehouse as w
from protocol.stations import Recap

PAGE = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")
UNITS = {"KiB": 2**10, "MiB": 2**20, "MB": 10**6, "": 1}
MB = UNITS["MB"]

MEDIUM = (
    w.Order,
    w.RobotRequest,
    w.AisleRequest,
    Recap,
    w.Verdict,
    w.InspectAnswer,
    w.ForecastAnswer,
)
ANSWERS = (w.PolicyAnswer, w.RobotAnswer, w.AisleAnswer)
LARGE = (w.Site, w.Status, w.Backlog, w.Work, w.Stock, *ANSWERS)


def size(*kinds):
    return sorted({kind.MAX_BYTES for kind in kinds})


def rate(limit):
    scale = [] if isinf(limit.up_to_speed) else ["speed"]
    return [limit.at_once, limit.per_s, *scale, *[limit.up_to_speed][: 1 < limit.up_to_speed < 1e9]]


def real():
    """By how each row begins."""
    small = set(w.Message.__subclasses__()) - {*MEDIUM, *LARGE, w.PolicyRequest}
    rates = {name: rate(limit) for name, limit in intake.RATES.items()}
    return {
        "An order, a robot": size(*MEDIUM),
        "A policy request": size(w.PolicyRequest),
        "`site`": sorted({*size(*LARGE), queues.MAX_PAYLOAD_BYTES}),
        "Any other warehouse": size(
            *(kind for kind in small if kind.__module__.startswith(w.__name__))
        ),
        "A VDA 5050 order": size(vda5050.Order),
        "Any other VDA": size(*vda5050.TOPICS.keys() - {vda5050.Order}),
        "An id": [w.MAX_NAME_LENGTH],
        "An order's lines": [w.MAX_LINES, w.MAX_QUANTITY],
        "A coordinate": [get_args(vda5050.Number)[1].le],
        "A state's": [vda5050.MAX_STATES],
        "A battery": list(reports.BATTERY_PERCENT),
        "An emulated": [checks.MAX_NODES, checks.MAX_ACTIONS, actions.MAX_INSTANT_ACTIONS],
        "An aisle request's": [w.MAX_AISLE_NAMES, aisles.MAX_PATTERNS],
        "How far": [following.MAX_LEAD_S, following.MAX_TIME_S],
        "A new speed": list(speed.SPEEDS),
        "A wave's lines": [wave_mode.MAX_WAVE_LINES],
        "A forecast's candidates": [w.MAX_CANDIDATES, *w.FORECAST_SEEDS, *w.FORECAST_S],
        "Orders": rates["orders"],
        "Replenishments": rates["replenishments"],
        "Stock requests": rates["stock"],
        "Policy requests": rates["policy"],
        "Rule reloads": rates["reload"],
        "Pauses": rates["pause"],
        "Other robot requests": rates["robots"],
        "Aisle requests": rates["aisles"],
        "Speed requests": rates["speed"],
        "Inspect requests": rates["inspect"],
        "Forecast requests": rates["forecast"],
        "Answers": rate(seat.ANSWER_RATE),
        "Each station": rate(intake.CONFIRMATION_RATE),
        "Each declared": rate(vehicles.ROBOT_RATE),
        "Each stranger": rate(vehicles.STRANGER_RATE),
        "All messages": rate(vehicles.PASSERS_RATE),
        "Log lines": rate(throttle.LOG_RATE),
        "Open orders": [settings.MAX_OPEN_ORDERS, settings.MAX_OPEN_LINES],
        "Open replenishments": [settings.MAX_OPEN_REPLENISHMENTS],
        "Completed ids": [settings.REMEMBERED_ORDERS, settings.REMEMBERED_REPLENISHMENTS],
        "Strangers,": [directory.MAX_STRANGERS, directory.MAX_STRANGER_NAME],
        "Strangers' factsheets": [directory.REMEMBERED_FACTSHEETS],
        "Processes": [lag.MAX_PROCESSES],
        "Periods": [lineup.MAX_PERIODS],
        "Ended waves": [wave_mode.REMEMBERED_WAVES],
        "Distance tables": [roadmap.CACHE_BYTES, roadmap.CACHE_BYTES_A_NODE],
        "A client's": [queues.MAX_QUEUED_MESSAGES, queues.MAX_QUEUED_BYTES],
        "A log line": [throttle.MAX_LINE],
        "A scenario": [textmap.MAX_MAP_MB * MB],
        "A time": [duration.MAX_DURATION_S],
        "A grid": [textmap.MAX_SIDE],
        "A [LIF": [lif_document.MAX_LIF_MB * MB, lif_document.MAX_DEPTH],
        "A file of": [weights.MAX_WEIGHTS_MB * MB, weights.MAX_LAYERS],
        "An order or stock": [sheet.MAX_FILE_MB * MB, delimited.MAX_FILE_LINES],
        "The lines above": [sheet.HEADER_WITHIN_LINES - 1],
        "A workbook, unpacked": [archive.MAX_UNPACKED_MB * MB, archive.MAX_PACKING],
        "A workbook's sheets": [sheets.MAX_SHEETS, sheets.MAX_ROWS, sheets.MAX_COLUMNS],
        "How far a file's": [timeline.MAX_SPAN_DAYS],
        "A sweep's": [design.MAX_RUNS, design.MAX_SCENARIOS],
        "The files sent": [parcel.MAX_FILES, parcel.MAX_MB * MB],
        "Forecasts at once": [1, comparing.MAX_PROCESSES],
        "A forecast's real time": [service.LONGEST_S, service.UNWANTED_S],
        "One call": [runs.HANG_S],
    }


def figures(cell):
    found = re.findall(r"(\d[\d,.]*) ?(KiB|MiB|MB|)|(speed)", cell)
    return [word or float(number.replace(",", "")) * UNITS[unit] for number, unit, word in found]


def test_every_row_gives_the_real_numbers():
    rows = re.findall(r"^\| ([^|]+) \| ([^|]*\d[^|]*) \| [^|]+ \|$", PAGE, re.MULTILINE)
    for (what, limit), (start, numbers) in zip(rows, real().items(), strict=True):
        assert (what[: len(start)], figures(limit)) == (start, numbers)
    assert figures(re.search(r"once more for each (\d+ \w+)", PAGE)[1]) == [BYTES_PER_COUNT]
