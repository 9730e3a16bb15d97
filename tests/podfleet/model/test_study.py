import json

import pytest
from typer.testing import CliRunner

from podfleet.cli.app import app
from podfleet.studies import rimele


@pytest.fixture(scope="module")
def study():
    """The tables and the JSON of one set of runs, made in this process."""
    command = "study rimele --seeds 1 --skew 0.4 --floor-seeds 1 --duration 5m"
    found = []

    def once(work, runs, *_):
        found[:] = found or map(work, runs)
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rimele, "in_parallel", once)
        return [CliRunner().invoke(app, command + more).stdout for more in ("", " --json")]


def test_the_gains_are_within_five_points_of_the_papers(study):
    rows = {row["rule"]: row for row in json.loads(study[1])["model"]}
    for name, published in (("nearest", 4.51), ("turnover-class", 14.89), ("shortest-leg", 11.4)):
        travel = rows[name]["travel"]
        assert 100 * travel["published_gain"] == pytest.approx(published, abs=0.02)
        assert 100 * travel["gain"]["mean"] == pytest.approx(published, abs=5)
    assert rows["learned"]["travel"]["published_gain"] is None


def test_the_tables_show_the_paper_and_the_floor(study):
    floor = json.loads(study[1])["floor"]
    assert all(
        0 < row["travel"]["seconds"]["mean"] < row["cycle"]["seconds"]["mean"] for row in floor
    )
    assert all(text in study[0] for text in ("(14.9)", "(10.0)", "Driving time"))
    assert f"{floor[0]['travel']['seconds']['mean']:.1f} (" in study[0]
