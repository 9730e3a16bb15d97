"""Checking that a script of faults names only what the site has."""

from controller.aisles import Refusal, named_nodes
from podfleet.errors import InputError
from podfleet.files.text import quoted
from podfleet.floors.draft import suggestion
from podfleet.scenario.fault_settings import FORMS
from podfleet.scenario.model import Scenario
from protocol.warehouse import Site


def check_script(scenario: Scenario, site: Site) -> None:
    robots = [spec.name for spec in site.robots if not spec.outside]
    stations = [s.name for s in site.floor.stations if s.name not in scenario.stations.real]
    known = {
        "robot": [spec.name for spec in site.robots],
        "emulated robot": robots,
        "emulated station": stations,
        "emulated robot or station": robots + stations,
    }
    for number, step in enumerate(scenario.faults.script, 1):
        place = f"scenario {scenario.name}: faults.script.{number}"
        kind, target = FORMS[step.kind].target, step.target
        if step.pod_at is not None and step.pod_at not in site.floor.index:
            raise _unknown(f"{place}.pod_at", "node", step.pod_at, list(site.floor.index))
        if target is not None and kind == "node":
            try:
                named_nodes(site.floor, (target,))
            except Refusal as refusal:
                raise InputError(f"{place}.target: {refusal}") from None
        elif target is not None and target not in known[kind]:
            raise _unknown(f"{place}.target", kind, target, known[kind])


def _unknown(place: str, kind: str, name: str, known: list[str]) -> InputError:
    return InputError(f"{place}: the site has no {kind} {quoted(name)}. {suggestion(name, known)}")
