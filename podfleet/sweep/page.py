"""A sweep as one HTML page that needs no network and no script."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from importlib.resources import files
from itertools import islice
from xml.etree.ElementTree import Element

from podfleet.report.markup import Child, banner, document, listed, note, section, table, tag
from podfleet.report.page import head
from podfleet.scenario.duration import format_duration
from podfleet.sweep.estimates import Estimate
from podfleet.sweep.plots import axis_for, interval, scale, trends
from podfleet.sweep.ranking import Findings
from podfleet.sweep.store import MEANS, RANKING
from podfleet.sweep.wording import describe, extent, means_table, ranking_table
from podfleet.words import counted

_MOST_PLACES = 30
_MOST_MEANS = 100
_MOST_CHARTS = 12


def page(found: Findings) -> bytes:
    title = f"{found.design.name}: podfleet sweep"
    body = tag(
        "body",
        tag("header", tag("h1", title), note(extent(found))),
        tag("main", *_banners(found), *_results(found), _settings(found)),
        tag("footer", note(f"Written by podfleet {version('podfleet')}.")),
    )
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    return document(tag("html", head(title, style), body, lang="en"))


def _banners(found: Findings) -> Iterator[Element]:
    runs = counted(len(found.runs), "run")
    if failed := found.failed:
        words, rest = f"✗ {len(failed):,} of {runs} failed.", " They count in no figure here."
        yield banner("bad", words, rest, listed([describe(run) for run in failed]))
    else:
        yield banner("good", f"✓ {runs}, and no failure.")
    if alerted := found.alerted:
        words = f"{counted(len(alerted), 'run')} ended with an alert."
        yield banner("warning", words, listed([describe(run) for run in alerted]))
    for reason, count in found.design.skipped.items():
        yield banner("warning", f"Skipped {counted(count, 'combination')}.", f" {reason}.")


def _results(found: Findings) -> Iterator[Element]:
    if not found.ranking:
        return
    factors = len(found.design.varied)
    yield section(
        "ranking",
        "Ranking",
        note(
            "Each seed is one observation. The distance from the best is taken seed by seed; where "
            "its interval holds 0, these runs do not tell the two apart."
        ),
        _with_intervals(
            found.key,
            "ranking-table",
            ranking_table(found, _MOST_PLACES),
            [place.measure for place in found.ranking[:_MOST_PLACES]],
            words=1 + factors,
        ),
        _rest(len(found.ranking) - _MOST_PLACES, RANKING),
    )
    if factors > 1:
        yield section(
            "means",
            "Means",
            note("Each is over all the combinations that have the value."),
            _with_intervals(
                found.key,
                "means-table",
                means_table(found, _MOST_MEANS),
                [mean.measure for mean in found.means[:_MOST_MEANS]],
                words=2,
            ),
            _rest(len(found.means) - _MOST_MEANS, MEANS),
        )
    if charts := list(islice(trends(found), _MOST_CHARTS)):
        yield section(
            "trends", "Trends", tag("div", *charts, class_="pair" if charts[1:] else None)
        )


def _with_intervals(
    key: str,
    name: str,
    cells: tuple[Sequence[str], Sequence[Sequence[str]]],
    estimates: Sequence[Estimate],
    *,
    words: int,
) -> Element:
    axis, (headings, rows) = axis_for(key, estimates), cells
    drawn: list[list[Child]] = [
        [*row, interval(axis, each)] for row, each in zip(rows, estimates, strict=True)
    ]
    return table(name, (*headings, scale(axis)), drawn, words=words)


def _rest(count: int, file: str) -> Child:
    return note(f"{file} has {count:,} more.") if count > 0 else None


def _settings(found: Findings) -> Element:
    design, shared = found.design, found.design.shared
    given = {
        "Seeds": f"{design.seeds[0]} to {design.seeds[-1]}",
        "Duration": shared.duration_s and format_duration(shared.duration_s),
        "Own rules": shared.policies,
        "Orders": shared.orders,
        "Stock": shared.stock,
    }
    rows = [(each.name, ", ".join(each.values)) for each in (*design.rules, *design.keys)]
    rows += [(name, str(value)) for name, value in given.items() if value]
    return section("settings", "Settings", table("settings-table", ("", "Values"), rows, words=2))
