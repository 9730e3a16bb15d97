"""A sweep from its design to its files."""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from agents.context import log
from podfleet.errors import InputError, RunError
from podfleet.files.writing import replace_file
from podfleet.sweep.design import Combination, Design, label
from podfleet.sweep.page import page
from podfleet.sweep.ranking import Findings, Run, findings
from podfleet.sweep.store import REPORT, Store, header_of, is_sweep, opened
from podfleet.sweep.tables import write_runs, write_tables
from podfleet.sweep.trial import Outcome, Trial, prepared, simulate
from podfleet.sweep.wording import describe
from podfleet.sweep.workers import Failure, Pool, Workers, pack
from podfleet.words import counted, printable

Progress = Callable[[str, int], AbstractContextManager[Callable[[float], None]]]
"""Takes a title and a total, and gives a function that shows how much is done."""

_Wanted = tuple[Combination, int]

_FAILURES_SAID = 10


def sweep(design: Design, folder: Path, key: str, workers: Workers, progress: Progress) -> Findings:
    """Make the runs that the folder lacks, and write what all of them say about the `key`."""
    wanted = [(each, seed) for each in design.combinations for seed in design.seeds]
    parcel = pack(([each.scenario for each in design.per_scenario()], design.shared), is_sweep)
    with opened(folder, header_of(design, parcel)) as store:
        left = [each for each in wanted if not _is_done(store, each)]
        for reason, count in design.skipped.items():
            log.info("skipped %s: %s", counted(count, "combination"), printable(reason))
        if store.is_new:
            prepared(design.trial(*wanted[0]))
        else:
            log.info("resuming: %s of %s done", f"{len(wanted) - len(left):,}", _runs(wanted))
        if left:
            with workers.opened(parcel) as pool:
                if store.is_new:
                    _check_scenarios(design, pool, progress)
                store.begin()
                try:
                    _run(design, left, pool, store, progress)
                except (KeyboardInterrupt, RunError):
                    done = f"{sum(_is_done(store, each) for each in wanted):,}"
                    log.info("%s of %s done. The same command goes on", done, _runs(wanted))
                    with suppress(InputError):
                        write_runs(findings(design, _stored(store, wanted), key), folder)
                    raise
        found = findings(design, _stored(store, wanted), key)
        write_tables(found, folder)
        replace_file(folder / REPORT, page(found))
    return found


def _runs(wanted: Sequence[_Wanted]) -> str:
    return counted(len(wanted), "run")


def _stored(store: Store, wanted: Sequence[_Wanted]) -> list[Run]:
    return [
        Run(each.values, seed, outcome)
        for each, seed in wanted
        if (outcome := store.get(each.values, seed))
    ]


def _is_done(store: Store, run: _Wanted) -> bool:
    """One that gave no figures may have met a sick machine, so it gets another chance."""
    outcome = store.get(run[0].values, run[1])
    return bool(outcome and outcome.measures)


def _check_scenarios(design: Design, pool: Pool, progress: Progress) -> None:
    """A fleet too large for its floor is refused now, and not found out after hours."""
    combinations = design.per_scenario()
    if len(combinations) == 1:
        return
    trials = [design.trial(each, design.seeds[0]) for each in combinations]
    with progress("checking", len(trials)) as show:
        for done, (index, outcome) in enumerate(pool.each(_check, trials), 1):
            if isinstance(outcome, Failure) and outcome.is_bad_input:
                values, keys = combinations[index].values, [each.name for each in design.keys]
                which = label({key: values[key] for key in keys if key in values})
                raise InputError(f"with {printable(which)}: {outcome.reason}")
            show(done)


def _check(trial: Trial) -> None:
    prepared(trial)


def _run(
    design: Design, left: Sequence[_Wanted], pool: Pool, store: Store, progress: Progress
) -> None:
    trials, failed = [design.trial(*each) for each in left], 0
    with progress(f"{design.name}, {_runs(left)}", len(left)) as show:
        for done, (index, given) in enumerate(pool.each(simulate, trials), 1):
            outcome = Outcome(failures=(given.reason,)) if isinstance(given, Failure) else given
            run = Run(left[index][0].values, left[index][1], outcome)
            store.add(run.values, run.seed, outcome)
            if outcome.failures and (failed := failed + 1) <= _FAILURES_SAID:
                # A progress bar makes room for what is printed, and not for the log.
                print(f"failed: {describe(run)}", file=sys.stderr)
            show(done)
