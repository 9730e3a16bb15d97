"""The steps that lift and lower, on the spot."""

from contextlib import suppress
from typing import Any, Literal

from controller.fleet.routes import errand
from podfleet.commissioning.draft import Draft
from podfleet.commissioning.link import RESEND_S, Link
from podfleet.commissioning.orders import Orders, Refused
from podfleet.commissioning.placing import factsheet_of, where
from podfleet.commissioning.report import Failed, Report
from protocol.codec import BadMessage
from protocol.floor import Floor
from protocol.profile import ActionSpec
from protocol.spelling import objects
from protocol.vda5050 import Factsheet, State

_LIFT_S = 60.0
_POD = "check"
_PALLET = "EPAL"
"""The standard's example of a load type, and the only one that some vehicles know."""
_NO_LIFT = "If it has no lift, set pretend_lift = true"

Key = Literal["pick", "drop"]


class Handling:
    def __init__(self, link: Link, draft: Draft, orders: Orders, report: Report) -> None:
        self._link, self._draft, self._orders, self._report = link, draft, orders, report
        self._omitted = self._tells_loads = False

    async def pick(self) -> str:
        link, draft = self._link, self._draft
        if draft.spec.profile.pretend_lift:
            return "pretended"
        self._omitted = link.state.loads is None
        self._report.lift_s = took_s = await self._perform("pick")
        self._tells_loads = await self._orders.watch(lambda state: state.loads, RESEND_S)
        if link.state.loads == []:
            why = f"it reports no load after a pick. Put a pod over it. {_NO_LIFT}"
            raise Failed(why, goes_on=True)
        if not self._tells_loads and draft.spec.profile.omits_empty_loads:
            draft.mend("it leaves out a load that it carries too", omits_empty_loads=False)
        return f"{took_s:g} s" + ("" if self._tells_loads else "; it does not report its load")

    async def drop(self) -> str:
        link, draft = self._link, self._draft
        if draft.spec.profile.pretend_lift:
            return "pretended"
        took_s = await self._perform("drop")
        if not await self._orders.watch(lambda state: not state.loads, RESEND_S):
            raise Failed("it still reports a load after a drop")
        self._orders.has_lifted = False
        omits = self._tells_loads and (self._omitted or link.state.loads is None)
        if omits and not draft.spec.profile.omits_empty_loads:
            draft.mend("its state has no loads while it is empty", omits_empty_loads=True)
        return f"{took_s:g} s"

    async def _perform(self, key: Key) -> float:
        link, action_id = self._link, await self._order(key)
        self._orders.has_lifted = True
        began_s, within_s = link.now(), _LIFT_S + self._draft.spec.limits.lift_s

        def has_ended(_: State) -> bool:
            action = link.actions.get(action_id)
            return action is not None and action.action_status in ("FINISHED", "FAILED")

        if not await self._orders.watch(has_ended, within_s):
            raise Failed(f"its {key} has not ended in {within_s:g} s. {self._advice(key)}")
        if (action := link.actions[action_id]).action_status == "FAILED":
            why = f" ({action.result_description})" if action.result_description else ""
            raise Failed(f"its {key} has failed{why}. {self._advice(key)}")
        return round(link.now() - began_s, 1)

    async def _order(self, key: Key) -> str:
        """Have it take the action, with another load type if need be. Returns the action's id."""
        given: ActionSpec = getattr(self._draft.spec.profile, key)
        parameters = dict(given.parameters)
        try:
            return await self._give(given)
        except Refused as no:
            refused = Failed(f"{no}. {self._advice(key)}", **self._suggested())
        # Other names are only suggested: nobody has agreed to an action that we do not know.
        errors, sets = (
            list(self._link.errors),
            objects(self._sheet().load_specification, "loadSets"),
        )
        types = [each["loadType"] for each in sets if isinstance(each.get("loadType"), str)]
        for load_type in dict.fromkeys([*types[:3], _PALLET]) if "loadType" in parameters else ():
            if load_type != parameters["loadType"]:
                other = parameters | {"loadType": load_type}
                settings: dict[str, Any] = {f"{key}_parameters": other}
                with suppress(Refused):
                    taken = await self._give(getattr(self._draft.trying(**settings).profile, key))
                    why = f"it refuses the loadType {parameters['loadType']!r}"
                    self._draft.mend(why, **settings)
                    return taken
        self._link.errors = errors
        raise refused

    async def _give(self, action: ActionSpec) -> str:
        at, draft = where(self._link.state), self._draft
        floor, name = Floor((), (), map_id=draft.map_id), self._link.new_id()
        order = errand(
            name, floor, draft.spec, start=(at.x, at.y), node=None, action=action, pod=_POD
        )
        await self._orders.give(order)
        return order.nodes[0].actions[0].action_id

    def _advice(self, key: Key) -> str:
        offers = [
            f"{name}({', '.join(str(p.get('key')) for p in objects(action, 'actionParameters'))})"
            for name, action in list(self._node_actions().items())[:8]
        ]
        listed = f"Its factsheet lists {', '.join(offers)}. " if offers else ""
        return f"{listed}Look at {key} and {key}_parameters. {_NO_LIFT}"

    def _suggested(self) -> dict[str, Any]:
        if objects(self._sheet().protocol_features, "agvActions") and not self._node_actions():
            return {"pretend_lift": True}
        return {}

    def _node_actions(self) -> dict[str, dict[str, Any]]:
        actions = objects(self._sheet().protocol_features, "agvActions")
        return {
            str(a.get("actionType")): a for a in actions if "NODE" in str(a.get("actionScopes"))
        }

    def _sheet(self) -> Factsheet:
        with suppress(BadMessage):
            return self._link.plain.read(factsheet_of(self._link, self._draft) or b"", Factsheet)
        return Factsheet()
