"""Pod scheduling: which picker gets which pod."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from heapq import heapreplace
from math import ceil, gcd, lcm

from controller.waves.cover import Stock, Units
from controller.waves.overlaps import TOUCHING_S
from controller.waves.problem import Wave

Share = dict[str, dict[str, int]]
"""One picker's pods, and the units to pick from each."""


def draw(pods: Sequence[str], stock: Stock, demand: Units) -> Share:
    """Each pod in turn gives all that it can of what is still needed."""
    needed = dict(demand)
    drawn: Share = {}
    for pod in pods:
        for sku, held in stock[pod].items():
            if units := min(held, needed.get(sku, 0)):
                drawn.setdefault(pod, {})[sku] = units
                needed[sku] -= units
    return drawn


def longest_first(wave: Wave, drawn: Share) -> list[Share]:
    """Give each pod, the longest first, to the picker with the least load."""
    shares: list[Share] = [{} for _ in wave.stations]
    loads = [(0.0, picker) for picker in range(len(shares))]
    for pod in sorted(drawn, key=lambda pod: -_time_s(wave, drawn[pod])):
        least_s, picker = loads[0]
        shares[picker][pod] = drawn[pod]
        heapreplace(loads, (least_s + _time_s(wave, drawn[pod]), picker))
    return shares


def evened(wave: Wave, shares: Sequence[Share]) -> list[Share]:
    """Move or swap the busiest picker's pods for as long as that lowers its load."""
    even = [dict(share) for share in shares]
    for _ in range(sum(map(len, even))):
        busiest = max(even, key=lambda share: load_s(wave, share))
        if not any(_relieve(wave, busiest, other) for other in even if other is not busiest):
            break
    return even


def _relieve(wave: Wave, busiest: Share, other: Share) -> bool:
    room_s = load_s(wave, busiest) - load_s(wave, other)
    gives = {_time_s(wave, units): pod for pod, units in busiest.items()}
    takes = {0.0: None} | {_time_s(wave, units): pod for pod, units in other.items()}
    trades = [
        (given_s, taken_s)
        for given_s in gives
        for taken_s in takes
        if TOUCHING_S < given_s - taken_s < room_s - TOUCHING_S
    ]
    if not trades:
        return False
    given_s, taken_s = min(trades, key=lambda trade: abs(trade[0] - trade[1] - room_s / 2))
    other[gives[given_s]] = busiest.pop(gives[given_s])
    if (pod := takes[taken_s]) is not None:
        busiest[pod] = other.pop(pod)
    return True


def load_s(wave: Wave, share: Mapping[str, Units]) -> float:
    return sum(_time_s(wave, units) for units in share.values())


def largest_load_s(wave: Wave, shares: Sequence[Share]) -> float:
    return max(load_s(wave, share) for share in shares)


def least_load_s(wave: Wave, pods: int, units: int) -> float:
    """The busiest picker's load is no less, if the wave takes at least that many pods."""
    if not units:
        return 0.0
    pickers = len(wave.stations)
    mean_s = (wave.setup_s * pods + wave.unit_s * units) / pickers
    most_pods_s = ceil(pods / pickers) * (wave.setup_s + wave.unit_s)
    most_units_s = wave.setup_s + ceil(units / pickers) * wave.unit_s
    step_s = load_step_s(wave)
    return ceil(max(mean_s, most_pods_s, most_units_s) / step_s - 1e-6) * step_s


def load_step_s(wave: Wave) -> float:
    """Every load is a whole number of these, to the microsecond."""
    setup, unit = (Fraction(s).limit_denominator(10**6) for s in (wave.setup_s, wave.unit_s))
    step = gcd(setup.numerator, unit.numerator) / lcm(setup.denominator, unit.denominator)
    return max(step, TOUCHING_S)


def _time_s(wave: Wave, units: Units) -> float:
    return wave.setup_s + wave.unit_s * sum(units.values())
