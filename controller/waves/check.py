"""Whether a plan does what its wave asks. Shares nothing with the methods that it judges."""

from collections import Counter

from controller.waves.problem import Wave, WavePlan


def faults(wave: Wave, plan: WavePlan) -> list[str]:
    """Empty if the plan is sound."""
    found = [f"station {name!r} is missing" for name in wave.stations if name not in plan.visits]
    found += [f"station {name!r} is unknown" for name in plan.visits if name not in wave.stations]
    picked: Counter[tuple[str, str]] = Counter()
    drawn: Counter[tuple[str, str]] = Counter()
    for station, visits in plan.visits.items():
        for number, visit in enumerate(visits, 1):
            place = f"visit {number} to station {station!r}"
            if not visit.picks:
                found.append(f"{place} picks nothing")
            for pick in visit.picks:
                if pick.units < 1:
                    found.append(f"{place} picks {pick.units} of SKU {pick.sku!r}")
                picked[pick.order, pick.sku] += pick.units
                drawn[visit.pod, pick.sku] += pick.units

    ordered = {(name, sku): n for name, lines in wave.orders.items() for sku, n in lines.items()}
    for order, sku in ordered | picked:
        if (asked := ordered.get((order, sku), 0)) != (got := picked[order, sku]):
            found.append(f"order {order!r} asks for {asked} of SKU {sku!r} and gets {got}")
    for (pod, sku), units in drawn.items():
        if units > (held := wave.pods.get(pod, {}).get(sku, 0)):
            found.append(f"pod {pod!r} holds {held} of SKU {sku!r} and gives {units}")
    counts = Counter({station: len(visits) for station, visits in plan.visits.items()})
    if plan.turns and Counter(plan.turns) != counts:
        found.append("the stations' turns do not match their visits")
    return found
