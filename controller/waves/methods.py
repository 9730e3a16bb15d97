"""The ways to plan a wave, by name."""

from collections.abc import Callable, Mapping

from controller.waves.ga_aco import ga_aco
from controller.waves.greedy import greedy
from controller.waves.problem import Effort, Wave, WavePlan
from controller.waves.programs import ips, sps

METHODS: Mapping[str, Callable[[Wave, Effort], WavePlan]] = {
    "sps": sps,
    "ips": ips,
    "ga-aco": ga_aco,
    "greedy": greedy,
}
