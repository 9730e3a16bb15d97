"""A wave as arrays, for the searches: its lines in parts, and the pods that may serve each.

A part is what one pod gives to one line, so most lines are one part. The greedy plan gives each
part its first pod. Stock that this leaves over is shared out as further choices, and no unit is
offered twice: whatever a search chooses, no pod is overdrawn.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from controller.waves.greedy import greedy
from controller.waves.problem import Effort, Pick, PodVisit, Wave, WavePlan
from controller.waves.timing import Floats, Ints

_MOST_CHOICES = 6


@dataclass(frozen=True, slots=True)
class Parts:
    """Numbered in the greedy plan's sequence, station after station."""

    wave: Wave
    """Works out the times between pods at most once."""
    greedy: WavePlan
    picks: Sequence[Pick]
    order: Ints
    """Numbered in the same sequence. An order's parts are neighbours."""
    pick_s: Floats
    choices: Ints
    """Each part's pods, the greedy plan's first, filled up with -1."""

    def __len__(self) -> int:
        return len(self.picks)

    def plan(self, lineup: Ints, stations: Ints, walk: Ints) -> WavePlan:
        """Parts that follow each other at a station, from one pod, share a visit."""
        names, pods = list(self.wave.pods), self.choices[lineup, walk]
        visits: dict[str, list[PodVisit]] = {station: [] for station in self.wave.stations}
        steps = zip(stations.tolist(), pods.tolist(), lineup.tolist(), strict=True)
        for (station, pod), run in groupby(steps, key=lambda step: step[:2]):
            picks = tuple(self.picks[part] for _, _, part in run)
            visits[self.wave.stations[station]].append(PodVisit(names[pod], picks))
        return WavePlan(visits)


def parts_of(wave: Wave) -> Parts:
    index = {pod: number for number, pod in enumerate(wave.pods)}
    spare = [dict(stock) for stock in wave.pods.values()]
    start = greedy(wave, Effort())
    picks, choices = [], []
    for visits in start.visits.values():
        for visit in visits:
            for pick in visit.picks:
                picks.append(pick)
                choices.append([index[visit.pod]])
                spare[index[visit.pod]][pick.sku] -= pick.units
    _share_out(wave, picks, choices, spare)
    table = np.full((len(picks), max(map(len, choices), default=1)), -1, np.intp)
    for row, pods in zip(table, choices, strict=True):
        row[: len(pods)] = pods
    numbers: dict[str, int] = {}
    order = np.array([numbers.setdefault(pick.order, len(numbers)) for pick in picks], np.intp)
    pick_s = wave.unit_s * np.array([pick.units for pick in picks], np.float64)
    return Parts(replace(wave, between_s=cache(wave.between_s)), start, picks, order, pick_s, table)


def _share_out(
    wave: Wave, picks: Sequence[Pick], choices: Sequence[list[int]], spare: Sequence[dict[str, int]]
) -> None:
    """A choice to each part in turn, the pods with most lines for their trip first."""
    lines = Counter(pick.sku for pick in picks)
    trip_s = (wave.setup_s + 2 * wave.travel_s.min(axis=1, initial=np.inf)).tolist()
    seconds_a_line = [
        trip_s[pod] / max(sum(lines[sku] for sku in stock), 1) for pod, stock in enumerate(spare)
    ]
    holders = defaultdict(list)
    for pod in sorted(range(len(spare)), key=seconds_a_line.__getitem__):
        for sku in spare[pod]:
            holders[sku].append(pod)
    # Spare stock only falls, so a pod that a part has passed over need not be tried again.
    untried = [iter(holders[pick.sku]) for pick in picks]
    for _ in range(_MOST_CHOICES - 1):
        for pick, chosen, pods in zip(picks, choices, untried, strict=True):
            for pod in pods:
                if pod != chosen[0] and spare[pod][pick.sku] >= pick.units:
                    spare[pod][pick.sku] -= pick.units
                    chosen.append(pod)
                    break
