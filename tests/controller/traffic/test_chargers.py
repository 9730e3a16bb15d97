from tests.controller.traffic.yard import Yard

RING = "..C..\n.###.\n.....\n##W##"


def test_routes_go_around_a_charger_and_still_reach_it():
    yard = Yard(RING, {"a": "r1c2"})
    yard.send("a", "r1c4")
    yard.run(60)
    assert (yard.at("a"), "r1c3" in yard.trails["a"]) == ("r1c4", False)
    yard.send("a", "r1c3")
    yard.run(10)
    assert yard.at("a") == "r1c3"


def test_an_idle_robot_leaves_a_charger():
    yard = Yard(RING, {"a": "r1c3"})
    yard.run(60)
    assert yard.at("a") == "r4c3"
