"""The runs of a sweep: every combination of its factors' values, with each seed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

from controller.policies.registry import Registry
from controller.policies.rule import PolicyError
from podfleet.errors import InputError
from podfleet.library import Library
from podfleet.scenario import Scenario, load_scenario
from podfleet.setup import choose_rules
from podfleet.sweep.factors import Factor
from podfleet.sweep.trial import Shared, Trial

MAX_RUNS = 100_000
MAX_SCENARIOS = 10_000

_GOES_WITH_ALL = "random"

Values = Mapping[str, str]
"""A value for each of some factors, by their names."""


@dataclass(frozen=True, slots=True)
class Combination:
    values: Values
    """Of the factors that have more than one."""
    scenario: Scenario
    policy: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Design:
    rules: tuple[Factor, ...]
    keys: tuple[Factor, ...]
    combinations: tuple[Combination, ...]
    skipped: Mapping[str, int]
    """The combinations whose rules do not go together, counted by reason."""
    seeds: range
    shared: Shared

    @property
    def varied(self) -> list[Factor]:
        return [factor for factor in (*self.rules, *self.keys) if len(factor.values) > 1]

    @property
    def name(self) -> str:
        return self.combinations[0].scenario.name

    def trial(self, combination: Combination, seed: int) -> Trial:
        return Trial(combination.scenario, combination.policy, seed, self.shared)

    def per_scenario(self) -> list[Combination]:
        """One combination for each of the scenarios."""
        return list({id(each.scenario): each for each in self.combinations}.values())


def label(values: Values) -> str:
    return " ".join(Factor(name, ()).option(value) for name, value in values.items())


def as_overrides(values: Values) -> list[str]:
    return [f"{key}={value}" for key, value in values.items()]


def design(
    source: str,
    rules: Sequence[Factor],
    keys: Sequence[Factor],
    shared: Shared,
    *,
    seeds: int,
    first_seed: int | None,
    overrides_for: Callable[[Values], list[str]] = as_overrides,
) -> Design:
    """`overrides_for` turns the values of the `keys` into `--set` options."""
    _check_size(rules, keys, seeds)
    varied = [factor.name for factor in (*rules, *keys) if len(factor.values) > 1]
    if "duration" in varied and shared.duration_s is not None:
        raise InputError("--duration would replace each value of --set duration. Leave one out")
    seed = [] if first_seed is None else [f"seed={first_seed}"]
    scenarios = [
        (values, load_scenario(source, [*overrides_for(values), *seed])) for values in _every(keys)
    ]
    first = scenarios[0][1].seed
    if first + seeds > 2**63:
        raise InputError(f"--seed: the last seed must be less than {2**63:,}")
    registry = Library(shared.policies).load()
    _check_names(registry, rules, [scenario for _, scenario in scenarios])
    combinations, skipped = [], dict[str, int]()
    for chosen in _every(rules):
        policy = tuple(factor.option(chosen[factor.name]) for factor in rules)
        for values, scenario in scenarios:
            try:
                choose_rules(registry, scenario, policy)
            except InputError as error:
                reason = str(error).removeprefix("--policy: ").partition(". Choose")[0]
                skipped[reason] = skipped.get(reason, 0) + 1
            else:
                both = {**chosen, **values}
                combinations.append(Combination({n: both[n] for n in varied}, scenario, policy))
    if not combinations:
        raise InputError(f"--policy: {next(iter(skipped))}")
    return Design(
        tuple(rules), tuple(keys), tuple(combinations), skipped, range(first, first + seeds), shared
    )


def _every(factors: Sequence[Factor]) -> Iterator[Values]:
    for values in product(*(factor.values for factor in factors)):
        yield dict(zip((factor.name for factor in factors), values, strict=True))


def _check_size(rules: Sequence[Factor], keys: Sequence[Factor], seeds: int) -> None:
    scenarios = prod(len(factor.values) for factor in keys)
    runs = scenarios * prod(len(factor.values) for factor in rules) * seeds
    for count, most, noun in ((runs, MAX_RUNS, "runs"), (scenarios, MAX_SCENARIOS, "scenarios")):
        if count > most:
            raise InputError(f"that is {count:,} {noun}, and a sweep has at most {most:,}")


def _check_names(
    registry: Registry, rules: Sequence[Factor], scenarios: Sequence[Scenario]
) -> None:
    """A name that is unknown is an error, where a pair that is illegal is only skipped."""
    for scenario in scenarios:
        choose_rules(registry, scenario, [_GOES_WITH_ALL])
    for option in (factor.option(value) for factor in rules for value in factor.values):
        try:
            registry.resolve([_GOES_WITH_ALL, option], {})
        except PolicyError as error:
            raise InputError("\n".join((f"--policy: {error}", *registry.problems))) from None
