"""Ways to make a floor: type it, generate it, or read LIF or a benchmark map."""

from podfleet.floors.generator import generate
from podfleet.floors.movingai import read_movingai
from podfleet.floors.reading import read_floor
from podfleet.floors.textmap import parse_map

__all__ = ["generate", "parse_map", "read_floor", "read_movingai"]
