"""Running each candidate over the same seeds in child processes, and ranking them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from random import Random

from podfleet.forecast.packing import FOLDER, packed
from podfleet.forecast.runs import Outcome, Rules, Run, Survey, simulate, survey
from podfleet.setup import Setup
from podfleet.sweep.estimates import estimate
from podfleet.sweep.workers import Failure, Pool, Workers
from podfleet.sweep.workers.local import cores
from protocol.warehouse import Forecast, ForecastRequest, Interval, Prospect

MAX_PROCESSES = 8

_LONGEST_FAILURE = 1000


def workers_for(setup: Setup) -> AbstractContextManager[Pool]:
    """Children that each have a copy of the site. One core is left to the site itself."""
    jobs = max(min(cores() - 1, MAX_PROCESSES), 1)
    return Workers(jobs, in_background=True).opened(packed(setup))


def compare(
    pool: Pool,
    request: ForecastRequest,
    site_seed: int,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Forecast:
    """Raises `InputError` for rules that do not exist, and `RunError` if the site has no future."""
    names = list(dict.fromkeys(request.rules))
    (found,) = pool.all(partial(survey, candidates=names), [FOLDER], lambda _: None)
    # Not the site's own seed, whose orders nobody could know in advance.
    random = Random(f"{site_seed}/forecast/{found.start_s}")
    seeds = [random.getrandbits(63) for _ in range(request.seeds)]
    lineups = dict(zip([None, *names], [found.present, *found.candidates], strict=True))
    outcomes: dict[Rules, dict[int, Outcome]] = {rules: {} for rules in lineups.values()}
    failed: dict[Rules, str] = {}
    # The first seed goes ahead, so that a rule that hangs is waited for only once.
    for batch in (seeds[:1], seeds[1:]):
        alive = [rules for rules in outcomes if rules not in failed]
        runs = [Run(FOLDER, rules, seed, request.duration_s) for seed in batch for rules in alive]
        for index, outcome in pool.each(simulate, runs):
            if isinstance(outcome, Failure):
                failed.setdefault(runs[index].rules, outcome.reason[:_LONGEST_FAILURE])
            else:
                outcomes[runs[index].rules][runs[index].seed] = outcome
            done = sum(len(seeds if rules in failed else outcomes[rules]) for rules in outcomes)
            on_progress(done / (len(outcomes) * len(seeds)))
    whole = {r: [each[seed] for seed in seeds] for r, each in outcomes.items() if r not in failed}
    ranking = [
        _prospect(name, rules, whole[rules], whole.get(found.present) if name else None, found)
        for name, rules in lineups.items()
        if rules in whole
    ]
    ranking.sort(key=lambda prospect: -prospect.units_per_hour.mean)
    failures = [
        f"{n or 'the present rules'}: {failed[r]}" for n, r in lineups.items() if r in failed
    ]
    return Forecast(
        found.start_s, request.duration_s, len(seeds), tuple(ranking), found.notes, tuple(failures)
    )


def _prospect(
    name: str | None,
    rules: Rules,
    own: Sequence[Outcome],
    present: Sequence[Outcome] | None,
    found: Survey,
) -> Prospect:
    pairs = zip(own, present, strict=True) if present else ()
    gains = [ours.units_per_hour - theirs.units_per_hour for ours, theirs in pairs]
    return Prospect(
        name,
        dict(rule.split("=") for rule in rules),
        _interval([each.units_per_hour for each in own]),
        _interval(gains) if gains else None,
        _interval([each.late_fraction for each in own]),
        _interval([each.fill - found.fill for each in own]),
    )


def _interval(values: Sequence[float]) -> Interval:
    found = estimate(values)
    return Interval(found.mean, found.margin or 0.0)
