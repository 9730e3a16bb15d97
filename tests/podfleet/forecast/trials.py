"""The ten trials of docs/forecast.md: `python -m tests.podfleet.forecast.trials`."""

from itertools import combinations

from broker.virtual import run_virtual
from controller.snapshot import Snapshot
from podfleet.forecast.comparing import compare, workers_for
from podfleet.running import run_simulation
from protocol.warehouse import ForecastRequest
from tests.sites import running, setup_of

SETS = ("paper-best", "greedy", "speed", "class", "nearest", "demand", "random")
PAIRS = list(combinations(SETS, 2))[1::2]
COPIED_AT_S = 1800


def site(seed, *overrides):
    return setup_of("merschformann", f"seed={seed}", *overrides, policy=["paper-best"])


async def run_until_copied(setup):
    async with running(setup) as live:
        await live.wait(COPIED_AT_S)
        return setup.resumed(live.controller.save())


def forecast(copy, request):
    with workers_for(copy) as pool:
        found = compare(pool, request, copy.scenario.seed)
    assert not found.failures, found.failures
    return {each.candidate: each.units_per_hour for each in found.ranking if each.candidate}


def really(copy, name, duration_s):
    """The same run again from its start, which meets the site's own demand after the swap."""
    before = Snapshot.from_bytes(copy.saved).totals.units

    def check(status):
        if round(status.measures.duration_s) == COPIED_AT_S:
            assert status.measures.units_picked == before, "it is not the run that was copied"
        return True

    setup = site(copy.scenario.seed, f'swaps.{COPIED_AT_S}s=["{name}"]')
    result = run_simulation(setup, duration_s=COPIED_AT_S + duration_s, on_progress=check)
    assert not result.failures, result.failures
    return (result.units_picked - before) * 3600 / duration_s


def main():
    apart = right = 0
    for seed, pair in enumerate(PAIRS, 1):
        copy, request = run_virtual(run_until_copied(site(seed))), ForecastRequest("trial", pair)
        (first, high), (second, low) = forecast(copy, request).items()
        real = [really(copy, name, request.duration_s) for name in (first, second)]
        is_apart = high.mean - high.margin > low.mean + low.margin
        apart, right = apart + is_apart, right + (is_apart and real[0] > real[1])
        cells = (
            *(seed, f"`{first}`", f"{high.mean:.0f} ± {high.margin:.0f}", f"{real[0]:.0f}"),
            *(f"`{second}`", f"{low.mean:.0f} ± {low.margin:.0f}", f"{real[1]:.0f}"),
            *("yes" if each else "no" for each in (is_apart, real[0] > real[1])),
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"Apart in {apart} of {len(PAIRS)}, and in {right} of those the first was better")


if __name__ == "__main__":
    main()
