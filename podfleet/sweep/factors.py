"""What a sweep varies, from options that list their values with commas."""

from collections.abc import Sequence
from dataclasses import dataclass

from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.scenario.problems import split_key

SET_OF_RULES = "policy"
"""The name of the factor whose values are named sets."""


@dataclass(frozen=True, slots=True)
class Factor:
    name: str
    """A scenario key, a decision or `SET_OF_RULES`."""
    values: tuple[str, ...]

    def option(self, value: str) -> str:
        """As `--set` or `--policy` takes it."""
        return value if self.name == SET_OF_RULES else f"{self.name}={value}"


def key_factors(options: Sequence[str]) -> list[Factor]:
    """One for each `--set`."""
    factors = []
    for text in options:
        key, equals, listed = text.partition("=")
        name = ".".join(f'"{part}"' if "." in part else part for part in split_key(key))
        if not equals or name == SET_OF_RULES:
            raise InputError(f"--set {quoted(text)}: write KEY=VALUES, like robots.count=8,12")
        factors.append(Factor(name, _values(listed, f"--set {quoted(text)}")))
        if name == "seed" and len(factors[-1].values) > 1:
            raise InputError(f"--set {quoted(text)}: for several seeds, use --seeds N")
    return _each_once(factors, "--set")


def rule_factors(options: Sequence[str]) -> list[Factor]:
    """One for each `--policy`."""
    factors = []
    for text in options:
        decision, equals, listed = text.partition("=")
        name, listed = (decision.strip(), listed) if equals else (SET_OF_RULES, text)
        if equals and ("," in name or "=" in listed or name == SET_OF_RULES):
            raise InputError(
                f"--policy {quoted(text)}: list sets, like greedy,speed, or the rules of one "
                "decision, like storage=nearest,random"
            )
        factors.append(Factor(name, _values(listed, f"--policy {quoted(text)}")))
    if any(factor.name == SET_OF_RULES for factor in _each_once(factors, "--policy")[1:]):
        raise InputError("--policy: a set replaces every rule before it, so give it first")
    return factors


def _each_once(factors: list[Factor], option: str) -> list[Factor]:
    seen: dict[str, Factor] = {}
    for factor in factors:
        if (first := seen.setdefault(factor.name, factor)) is not factor:
            both = factor.option(",".join(first.values + factor.values))
            raise InputError(f"{option} replaces an earlier one. To compare, write {quoted(both)}")
    return factors


def _values(listed: str, source: str) -> tuple[str, ...]:
    """Split at the commas that are outside quotes and brackets."""
    values, depth, quote, is_escaped = [""], 0, "", False
    for char in listed:
        if quote:
            quote = "" if char == quote and not is_escaped else quote
            is_escaped = char == "\\" and quote == '"' and not is_escaped
        elif char in "\"'" and (depth or not values[-1].strip()):
            quote = char
        elif char == "," and not depth:
            values.append("")
            continue
        else:
            depth = max(depth + (char in "[{") - (char in "]}"), 0)
        values[-1] += char
    values = [value if "\n" in value else value.strip() for value in values]
    if not all(values):
        raise InputError(f"{source}: a value is missing")
    if len(set(values)) < len(values):
        raise InputError(f"{source}: a value is there twice")
    return tuple(values)
