from contextlib import chdir
from pathlib import Path

import pytest
from typer import Typer
from typer.testing import CliRunner

from podfleet.cli.sweep import sweep as command
from tests.podfleet.sweep.own_things import SOUND, write_own_things


@pytest.fixture(scope="session")
def sweep():
    """`podfleet sweep` in this process. Its workers are real ones."""
    app = Typer()
    app.command()(command)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def swept(tmp_path_factory, sweep):
    """A user's folder, after a sweep on a local core."""
    with chdir(write_own_things(tmp_path_factory.mktemp("swept"))):
        assert sweep(*SOUND, "--jobs", 1).exit_code == 0
        return Path.cwd()
