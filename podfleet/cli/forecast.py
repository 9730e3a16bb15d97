"""The command that forecasts what other rules would make of a running site."""

import json
import sys
from typing import Annotated

import typer
from msgspec import to_builtins

from podfleet.cli import completion, options
from podfleet.cli.output import print_table
from podfleet.errors import InputError, RunError
from podfleet.forecast import wording
from podfleet.words import printable
from protocol.warehouse import (
    FORECAST_S,
    FORECAST_SEEDS,
    MAX_CANDIDATES,
    MAX_NAME_LENGTH,
    Forecast,
    ForecastRequest,
)

_USUAL = ForecastRequest("", ())
_LONGEST_NAME = 60


def try_rules(
    candidates: Annotated[
        list[str],
        typer.Argument(
            metavar="RULES...",
            autocompletion=completion.rules,
            help="Each is a candidate: a set or DECISION=RULE, or several joined by commas.",
        ),
    ],
    duration: Annotated[
        str, typer.Option(metavar="TIME", help="How far to look ahead, in warehouse time.")
    ] = f"{_USUAL.duration_s / 60:g}m",
    seeds: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=FORECAST_SEEDS[0],
            max=FORECAST_SEEDS[1],
            help="Samples of demand, which every candidate meets.",
        ),
    ] = _USUAL.seeds,
    broker: options.Broker = None,
    site: options.SiteName = "main",
    as_json: options.AsJson = False,
) -> None:
    """Forecast a running site under its present rules and under others. Nothing is changed.

    Example: podfleet policy try greedy speed,storage=fixed --duration 30m
    """
    from podfleet.asking import new_id
    from podfleet.cli.progress import progress_bar
    from podfleet.remote import ask_forecast

    request = ForecastRequest(new_id(), _checked(candidates), _seconds(duration), seeds)
    address, names = options.address_from(broker), options.topics_from(site)
    with progress_bar("forecast", 1, hidden=False) as show:
        answer = ask_forecast(address, names, request, show)
    if (forecast := answer.forecast) is None:
        raise (InputError if answer.bad_rules else RunError)(printable(answer.error or "", 2000))
    if as_json:
        print(json.dumps(to_builtins(forecast)))
    elif forecast.ranking:
        _print(forecast)
    for failure in forecast.failures:
        print(f"podfleet: {printable(failure, 1000)}", file=sys.stderr)
    if forecast.failures:
        raise typer.Exit(1)


def _checked(candidates: list[str]) -> tuple[str, ...]:
    if len(candidates) > MAX_CANDIDATES:
        raise InputError(f"give up to {MAX_CANDIDATES} candidates")
    for each in candidates:
        if len(each) > MAX_NAME_LENGTH or not each.isprintable():
            raise InputError(f"a candidate has up to {MAX_NAME_LENGTH} printable characters")
        if not all(map(str.strip, each.split(","))):
            raise InputError(
                f"the candidate {each!r} lacks a name. Write it like speed,reuse=never"
            )
    return tuple(candidates)


def _seconds(duration: str) -> float:
    from podfleet.scenario.duration import format_duration, positive_duration

    least_s, most_s = FORECAST_S
    if not least_s <= (duration_s := positive_duration(duration)) <= most_s:
        raise InputError(
            f"--duration: a forecast is for {format_duration(least_s)} to {format_duration(most_s)}"
        )
    return duration_s


def _print(forecast: Forecast) -> None:
    print(f"{wording.extent(forecast)}\n")
    print_table(wording.HEADINGS, wording.rows(forecast, _LONGEST_NAME))
    if remarks := wording.remarks(forecast):
        print("", *remarks, sep="\n")
