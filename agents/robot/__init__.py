"""A VDA 5050 vehicle.

`vehicle` keeps the protocol's rules, with no I/O. It commands a `body`, of which `kinematic` is
the emulated one and `driven` a real one. `agent` joins the two to the bus.
"""

from agents.robot.emulated import EmulatedRobot, run_robot
from agents.robot.setup import Faults, RobotSetup

__all__ = ["EmulatedRobot", "Faults", "RobotSetup", "run_robot"]
