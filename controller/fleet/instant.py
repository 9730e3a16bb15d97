"""Messages to a robot. Any may be lost, so each is sent again until a state shows its effect."""

from controller.events import Outbox, ToRobot
from controller.fleet.robot import LONG_AGO, Robot, mentions
from controller.settings import Settings
from protocol.profile import ActionSpec
from protocol.vda5050 import InstantActions, Order, State

_START_PAUSE, _STOP_PAUSE = ActionSpec("startPause"), ActionSpec("stopPause")


class Instant:
    def __init__(self, out: Outbox, settings: Settings) -> None:
        self._out, self._settings = out, settings
        self._profiles = {spec.name: spec.profile for spec in settings.site.robots}

    def ask(self, robot: Robot) -> None:
        action_id = self._send(robot, ActionSpec("stateRequest"))
        robot.asked_s = self._out.now
        # A robot that we have never commanded has no state on its way that could mislead us.
        if robot.lost and robot.seen:
            robot.question, robot.question_s = action_id, self._out.now

    def route(self, robot: Robot, route: Order) -> None:
        robot.routed_s = self._out.now
        self._out.send(ToRobot(robot.name, route))

    def ask_for_factsheet(self, robot: Robot) -> None:
        self._send(robot, ActionSpec("factsheetRequest"))

    def cancel(self, robot: Robot) -> None:
        robot.cancelled_s = robot.asked_s = self._out.now
        robot.cancel = self._send(robot, ActionSpec("cancelOrder"))

    def pause(self, robot: Robot) -> None:
        robot.pause_wanted = True
        self._switch(robot, _START_PAUSE)

    def resume(self, robot: Robot) -> None:
        # A robot that is still braking does not say that it is paused.
        if robot.pause_wanted or robot.paused:
            robot.pause_wanted = False
            self._switch(robot, _STOP_PAUSE)

    def set_charging(self, robot: Robot, wanted: bool) -> None:
        if robot.charging_wanted != wanted:
            robot.charging_wanted, robot.switched_s = wanted, LONG_AGO
        self.insist(robot)

    def hear(self, robot: Robot, state: State) -> None:
        """Stop insisting on a resume or a stop once it is done: people may press buttons too."""
        long_since = self._out.now > robot.switched_s + 2 * self._settings.probe_s
        if robot.switch and (long_since or mentions(state, robot.switch)):
            robot.switch = None
        if robot.pause_wanted is False and not (robot.paused or robot.switch):
            robot.pause_wanted = None
        if robot.charging_wanted is False and not robot.charging:
            robot.charging_wanted = None
        self.insist(robot)

    def insist(self, robot: Robot) -> None:
        if self._out.now < robot.switched_s + self._settings.resend_s:
            return
        profile = self._profiles[robot.name]
        if robot.pause_wanted not in (None, robot.paused):
            self._switch(robot, _START_PAUSE if robot.pause_wanted else _STOP_PAUSE)
        elif robot.charging_wanted not in (None, robot.charging):
            self._switch(robot, profile.stop_charging if robot.charging else profile.start_charging)
            # Contacts take their time to close and open.
            robot.switched_s += self._settings.probe_s

    def _switch(self, robot: Robot, action: ActionSpec) -> None:
        robot.switch, robot.switched_s = self._send(robot, action), self._out.now

    def _send(self, robot: Robot, spec: ActionSpec) -> str:
        # One that blocks would wait for a lift under way, or hold up the robot.
        action = spec.action(self._out.new_id(), "NONE")
        self._out.send(ToRobot(robot.name, InstantActions([action])))
        return action.action_id
