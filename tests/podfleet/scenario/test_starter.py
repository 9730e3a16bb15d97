import re

import pytest

from podfleet.scenario import Scenario, builtin_names, load_scenario, starter_text
from podfleet.scenario.values import Table


@pytest.mark.parametrize("name", builtin_names())
def test_a_starter_has_the_values_of_its_built_in_scenario(write, name):
    assert load_scenario(write(starter_text(name))).model_dump() == load_scenario(name).model_dump()


def test_every_example_in_a_starter_is_valid_once_uncommented(write):
    text = re.sub(r"^# (\S+ = [^'])", r"\1", starter_text("merschformann"), flags=re.MULTILINE)
    scenario = load_scenario(write(text))
    assert scenario.robots.each["r1"].start == "r2c1"
    assert scenario.policy["set"] == "lookahead"


def test_every_key_has_a_description():
    for table in Table.__subclasses__():
        assert [key for key, info in table.model_fields.items() if not info.description] == []
    assert Scenario in Table.__subclasses__()
