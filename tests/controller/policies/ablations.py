"""What each idea of `lookahead` contributes: the table in docs/lookahead.md. Not a test."""

import sys
from contextlib import nullcontext
from math import inf
from pathlib import Path
from unittest.mock import patch

from controller.policies.rules.lookahead import balance, outlook
from podfleet.running import run_simulation
from podfleet.sweep.estimates import estimate
from tests.sites import setup_of

SEEDS, DURATION_S = range(11, 16), 6 * 3600
CASES = ("stock.skus=10000", "robots.count=4")
KEYS = ("throughput_score", "late_fraction", "stock_fill")
WITHOUT = {
    "Pod and orders together": (["pick-order=pod-match", "pick-pod=demand"], {}),
    "Rare lines first": ([], {"rarity": lambda *_: 1.0}),
    "Old lines first": ([], {"_AGEING": 0.0}),
    "Just enough robots": (["allocation=balanced"], {}),
    "Storing on the way": (["storage=nearest"], {}),
    "Fuller trips to replenish": (["replenish-pod=emptiest"], {}),
}


def measures(case, seed, rules=(), changes=None):
    setup = setup_of("merschformann", case, f"seed={seed}", policy=["lookahead", *rules])
    with patch.multiple(outlook, **changes) if changes else nullcontext():
        result = run_simulation(setup, duration_s=DURATION_S)
    assert (result.alerts, result.failures) == ((), ())
    return result.to_dict()


def seconds_for(orders, seed):
    setup = setup_of("merschformann", f"seed={seed}", policy=["lookahead"], orders=orders)
    return run_simulation(setup, duration_s=None).duration_s


def finishing_together(orders):
    ours = [seconds_for(orders, seed) for seed in SEEDS]
    with patch.object(balance, "_LONG_S", inf):
        saved = [seconds_for(orders, seed) - own for seed, own in zip(SEEDS, ours, strict=True)]
    print(f"Pickers finish together: {estimate(saved).shown(0)} s sooner")


def main():
    whole = {(case, seed): measures(case, seed) for case in CASES for seed in SEEDS}
    for idea, without in WITHOUT.items():
        cells = [idea]
        for case in CASES:
            pairs = [(whole[case, seed], measures(case, seed, *without)) for seed in SEEDS]
            for key in KEYS:
                gain = estimate([ours[key] - theirs[key] for ours, theirs in pairs])
                cells.append("+" * (gain.mean >= 0) + gain.shown(1, 100))
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    finishing_together(Path(sys.argv[1])) if sys.argv[1:] else main()
