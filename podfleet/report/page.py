"""The whole page: its head, the headline and the order of its sections."""

from base64 import b64encode
from collections.abc import Iterator
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from xml.etree.ElementTree import Element

from msgspec import structs

from podfleet.report.charts import hatching
from podfleet.report.fleet import robots, stations
from podfleet.report.heat import heat_maps
from podfleet.report.markup import banner, document, listed, note, tag, tiles
from podfleet.report.orders import turnover
from podfleet.report.run import Run
from podfleet.report.settings import scenario
from podfleet.report.throughput import periods_compared, shown, throughput
from podfleet.report.waves import waves
from podfleet.words import MEASURES, clock_time, counted, figure
from protocol.floor import Role

BEGINNING = (
    b'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    b'<meta name="generator" content="podfleet">'
)
"""What tells an earlier report from a user's own file."""

_SECTIONS = (throughput, periods_compared, waves, turnover, robots, stations, heat_maps, scenario)
_HEADLINE = (
    *("units_per_hour", "orders_per_hour", "throughput_score", "pile_on"),
    *("turnover_s", "order_offset_s", "late_fraction", "station_idle_fraction"),
    *("units_picked", "orders_completed", "orders_rejected", "distance_per_robot_m"),
)


def page(run: Run) -> bytes:
    sections = [each for build in _SECTIONS if (each := build(run)) is not None]
    links = (tag("a", each.findtext("h2"), href=f"#{each.get('id')}") for each in sections)
    body = tag(
        "body",
        hatching(("late", "charging")),
        tag("header", tag("h1", run.site.scenario), note(_subtitle(run)), tag("nav", *links)),
        tag(
            "main",
            *_banners(run),
            tiles((MEASURES[key][0], shown(run.result, key)) for key in _HEADLINE),
            note(
                "The score is units an hour over the most that the pickers could handle. Pile-on "
                "is units for each visit of a pod. Turnover runs from an order's submission to its "
                "completion, and offset from its due time, so a negative one is early."
            ),
            *sections,
        ),
        tag("footer", note(f"Written from {run.file} by podfleet {version('podfleet')}.")),
    )
    return document(tag("html", head(f"{run.site.scenario}: podfleet report"), body, lang="en"))


def head(title: str, more_style: str = "") -> Element:
    """The policy lets the browser apply this one style sheet, and load or run nothing."""
    style = Element("style")
    style.text = files(__package__).joinpath("style.css").read_text(encoding="utf-8") + more_style
    digest = b64encode(sha256(style.text.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="generator", content="podfleet"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        style,
    )


def _subtitle(run: Run) -> str:
    floor = run.site.floor
    picking = sum(floor.kind(station) is Role.PICK for station in floor.stations)
    parts = [
        f"{clock_time(run.result['duration_s'])} of warehouse time",
        counted(len(run.site.robots), "robot"),
        counted(picking, "pick station"),
        counted(len(floor.storage), "storage place"),
        f"seed {run.scenario.get('seed', 'unknown')}",
    ]
    return " · ".join(parts)


def _banners(run: Run) -> Iterator[Element]:
    end = clock_time(run.end_s)
    if run.ending != "finished":
        what = "The recording was cut off" if run.ending == "cut off" else "The run failed"
        rest = " It holds no result, so the figures are counted from its events up to there."
        yield banner("warning", f"{what} at {end}.", rest)
    if run.start_s >= 1:
        rest = " The headline and the periods count from the run's start, and all else from there."
        yield banner("warning", f"The recording begins at {clock_time(run.start_s)}.", rest)
    yield _verdict(run)
    if run.differences:
        rest = " The headline and the periods are the run's own; the charts may lack events."
        words = "The recorded events do not add up to the run's result."
        yield banner("warning", words, rest, listed(run.differences))
    if skipped := run.result["skipped"]:
        rows = [f"{counted(count, 'row')}: {reason}" for reason, count in skipped.items()]
        yield banner("warning", "Skipped in the order and stock files", listed(rows))
    if alerts := run.result["alerts"]:
        yield banner("warning", "Alerts at the end", listed(alerts))


def _verdict(run: Run) -> Element:
    judgement = run.judgement
    if judgement is None:
        words = "The recording holds no verdict of the referee's."
        if failures := run.result["failures"]:
            return banner("bad", "✗ The run failed.", f" {words}", listed(failures))
        return banner("warning", words)
    counts = structs.asdict(judgement)
    failures = counts.pop("failures")
    figures = ", ".join(f"{MEASURES[k][0].lower()} {figure(k, n)}" for k, n in counts.items())
    kind, words = "good", "✓ The referee found no violation."
    if not judgement.clean:
        kind, words = "bad", "✗ The referee found a violation."
    elif failures:
        kind, words = "bad", "✗ The run failed."
    elif not run.is_audited:
        kind, words = "warning", "The referee had found no violation when it last reported."
    return banner(kind, words, f" {figures.capitalize()}.", listed(failures))
