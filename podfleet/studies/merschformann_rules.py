"""The first phase of Merschformann et al. (2019): every combination of their rules."""

from collections.abc import Sequence
from dataclasses import dataclass

from podfleet.sweep.design import Design, as_overrides, design
from podfleet.sweep.estimates import Estimate
from podfleet.sweep.factors import Factor, key_factors
from podfleet.sweep.ranking import Findings
from podfleet.sweep.trial import Shared

TABLE_8 = {
    "pick-order": {
        "random": 0.4171,
        "fcfs": 0.4181,
        "due-time": 0.4193,
        "fast-lane": 0.7613,
        "common-lines": 0.5093,
        "pod-match": 0.8118,
    },
    "pick-pod": {
        "random": 0.4888,
        "nearest": 0.6216,
        "pile-on": 0.5982,
        "demand": 0.5270,
        "lateness": 0.4863,
        "age": 0.6150,
    },
    "replenish-order": {"random": 0.5371, "pod-batch": 0.5799},
    "replenish-pod": {
        "random": 0.4756,
        "emptiest": 0.5963,
        "nearest": 0.5842,
        "least-demand": 0.5771,
        "class": 0.5616,
    },
    "storage": {
        "random": 0.5360,
        "fixed": 0.5408,
        "nearest": 0.5879,
        "station-based": 0.5570,
        "class": 0.5591,
    },
}
"""Each rule's mean score in the paper, over ten runs of 48 h for each combination."""


@dataclass(frozen=True, slots=True)
class Row:
    decision: str
    rule: str
    runs: int
    throughput_score: Estimate
    published: float | None
    """There is none for another warehouse."""


def combinations(
    seeds: int, first_seed: int, duration_s: float, overrides: Sequence[str]
) -> Design:
    return design(
        "merschformann",
        [Factor(decision, tuple(rules)) for decision, rules in TABLE_8.items()],
        key_factors(overrides),
        Shared(duration_s),
        seeds=seeds,
        first_seed=first_seed,
        # The decisions that the paper does not vary.
        overrides_for=lambda values: ["policy.set=paper-best", *as_overrides(values)],
    )


def beside_table_8(found: Findings) -> list[Row]:
    return [
        Row(
            mean.factor,
            mean.value,
            mean.runs,
            mean.measure,
            None if found.design.keys else TABLE_8[mean.factor][mean.value],
        )
        for mean in found.means
        if mean.factor in TABLE_8
    ]
