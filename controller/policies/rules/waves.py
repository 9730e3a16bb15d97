"""Whether orders are planned in waves, and in which sequence a wave's pods come."""

from controller.policies.choices import ONLINE, ModeChoice, SequenceChoice, Visit
from controller.policies.rule import rule
from controller.waves import sequencing


@rule("mode", "online")
def online(choice: ModeChoice) -> str:
    """No waves: each order goes to a free slot, and each pod is chosen as a robot comes free."""
    return ONLINE


@rule("mode", "sps")
def sps(choice: ModeChoice) -> str:
    """Waves: the fewest pods that cover one, each given to the least loaded picker."""
    return "sps"


@rule("mode", "ips")
def ips(choice: ModeChoice) -> str:
    """Waves: pods and pickers chosen together, for the least load on the busiest picker."""
    return "ips"


@rule("mode", "ga-aco")
def ga_aco(choice: ModeChoice) -> str:
    """Waves: a genetic algorithm gives out the orders, and ant colonies choose the pods."""
    return "ga-aco"


@rule("mode", "greedy")
def greedy(choice: ModeChoice) -> str:
    """Waves: a quick plan with no search, as when a solver fails."""
    return "greedy"


@rule("sequence", "fifo")
def fifo(choice: SequenceChoice) -> list[Visit]:
    """The plan's own sequence."""
    return _by(sequencing.fifo, choice)


@rule("sequence", "lpt-spt")
def lpt_spt(choice: SequenceChoice) -> list[Visit]:
    """The longest and the shortest visit left, in turn."""
    return _by(sequencing.lpt_spt, choice)


@rule("sequence", "m-lpt-spt")
def m_lpt_spt(choice: SequenceChoice) -> list[Visit]:
    """The pairs of lpt-spt, from its two ends in turn."""
    return _by(sequencing.m_lpt_spt, choice)


@rule("sequence", "fewest-robots")
def fewest_robots(choice: SequenceChoice) -> list[Visit]:
    """A search for the sequence that holds the fewest robots at once."""
    return _by(sequencing.fewest_robots, choice)


def _by(sequence: sequencing.SequenceRule, choice: SequenceChoice) -> list[Visit]:
    visits, before = choice.options, [(visit.time_s, visit.travel_s) for visit in choice.before]
    indexes = sequence([v.time_s for v in visits], [v.travel_s for v in visits], before)
    return [visits[index] for index in indexes]
