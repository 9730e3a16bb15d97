"""The check against our emulated vehicle on the virtual clock, with faults planted in between."""

import asyncio
import json
import tomllib

from agents.context import Context
from agents.robot import RobotSetup, run_robot
from broker.clock import Clock
from broker.memory import MemoryBus
from broker.virtual import run_virtual
from podfleet.commissioning import Draft, commission
from podfleet.scenario import admit, build_floor, load_scenario, outside_spec
from protocol.topics import Topics

NAME = "acme/7"
START = (1.0, 4.0)
"""Node r2c2 of the lab, with r2c3 ahead."""


def scenario_with(profile):
    """The lab, with a vehicle whose profile has these keys, written as TOML; `None` gives none."""
    if profile is None:
        return admit(load_scenario("lab"), [NAME])
    return admit(load_scenario("lab", [f"profiles.p={{{profile}}}"]), [f"{NAME}=p"])


class Bench(MemoryBus):
    """A hook may change a message in place, or give `False` to lose it."""

    def __init__(self, truth="", *, at=START, theta=0.0):
        super().__init__()
        spec = outside_spec(scenario_with(truth), NAME)
        self.robot = RobotSetup(spec, *at, theta, "floor", "")
        self.hooks, self.log, self.questions = {}, [], []
        self.refusal = None

    def publish(self, topic, payload, qos=0, retain=False):
        name, message = topic.rpartition("/")[2], json.loads(payload)
        if self.hooks.get(name, lambda _: None)(message) is not False:
            self.log.append((name, message))
            super().publish(topic, json.dumps(message).encode(), qos, retain)

    def sent(self, topic):
        return [message for name, message in self.log if name == topic]

    @property
    def state(self):
        return self.sent("state")[-1]

    @property
    def instant(self):
        return [a["actionType"] for m in self.sent("instantActions") for a in m["actions"]]

    async def consent(self, question):
        self.questions.append(question)
        return self.refusal

    def check(self, profile="", *, on_floor=True, scenario=None):
        """Run it, and return the steps that failed, by name."""
        scenario = scenario or scenario_with(profile)
        draft = Draft(scenario, NAME, build_floor(scenario) if on_floor else None)

        async def main():
            self.stop, clock = asyncio.Event(), Clock()
            context = Context(self, Topics(), clock, "test")
            self.vehicle = asyncio.create_task(run_robot(context, self.robot))
            await asyncio.sleep(1)
            report = await commission(self, draft, self.consent, lambda _: None, self.stop)
            self.took_s = clock.now()
            # Whatever it was left to do, it does by now.
            await asyncio.sleep(60)
            self.vehicle.cancel()
            await asyncio.wait([self.vehicle])
            return report

        self.report = run_virtual(main())
        self.steps = {step.name: step for step in self.report.steps}
        return {name: step for name, step in self.steps.items() if step.outcome == "failed"}

    @property
    def found(self):
        (profile,) = tomllib.loads(self.report.profile)["profiles"].values()
        return profile


def asks_for(message, action_type):
    return any(action["actionType"] == action_type for action in message["actions"])
