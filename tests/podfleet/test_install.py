"""The package, installed outside the checkout as users install it."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.processes import result_of

ROOT = Path(__file__).parents[2]


@pytest.mark.install
def test_podfleet_picks_units_when_installed_from_a_wheel_and_from_git(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-q", "-w", "-o", tmp_path, ROOT], check=True)
    venv.create(tmp_path / "env")
    scripts = tmp_path / "env" / "bin"

    def pip(*arguments):
        command = [sys.executable, "-m", "pip", "-q", "--python", scripts / "python", *arguments]
        subprocess.run(command, check=True, cwd=tmp_path)

    # The second finds the dependencies in place, which are most of an installation's time.
    for source in (next(tmp_path.glob("*.whl")), f"git+{ROOT.as_uri()}"):
        pip("install", "--no-compile", "-c", ROOT / "constraints.txt", source)
        arguments = ["run", "--headless", "--duration", "60s", "--speed", 10]
        assert result_of(*arguments, program=scripts / "podfleet", cwd=tmp_path)["units_picked"] > 0
        pip("uninstall", "--yes", "podfleet")
        assert not (scripts / "podfleet").exists()
