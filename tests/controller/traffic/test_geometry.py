from controller.traffic.geometry import close_places
from protocol.floor import Floor, Node


def test_a_long_edge_meets_the_short_edges_and_the_nodes_far_from_its_middle():
    points = [(0, 0), (100, 0), (3, -1), (3, 1), (97, 0.4), (97, 3)]
    nodes = tuple(Node(f"n{number}", *point) for number, point in enumerate(points))
    near, crossings = close_places(Floor(nodes, ((0, 1), (3, 2), (4, 5))), 0.5)
    assert near[crossings[0, 1]] == ((4, 0.4), (crossings[2, 3], 0.0))
    assert (4, 5) not in crossings
