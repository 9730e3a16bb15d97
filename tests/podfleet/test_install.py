"""The package, installed outside the checkout as users install it."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.processes import result_of

ROOT = Path(__file__).parents[2]


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "-q", "-w", "-o", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.install
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_podfleet_picks_units(source, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / "bin"
    options = ["-q", "--no-compile", "-c", ROOT / "constraints.txt"]
    install = [scripts / "pip", "install", *options, source(tmp_path)]
    subprocess.run(install, check=True, cwd=tmp_path)
    arguments = ["run", "--headless", "--duration", "60s", "--speed", 10]
    assert result_of(*arguments, program=scripts / "podfleet", cwd=tmp_path)["units_picked"] > 0
