"""A user's folder, with every kind of file that a sweep must bring to its workers."""

import csv
import shutil

from podfleet.model import weights
from podfleet.scenario import load_scenario

RULES = '''
import os
import signal
import time
from pathlib import Path

from _sizes import units

from podfleet import rule

SIGN = int(Path(__file__).with_name("sign.txt").read_text())
asked = 0


@rule("pick-order", "sized")
def sized(choice):
    """It would choose otherwise if `asked` outlived a run."""
    global asked
    asked += 1
    if asked == 1:
        print("a rule may print")
    return choice.best(lambda order: SIGN * units(order) if asked < 5 else -order.due_s)


@rule("pick-order", "held")
def held(choice):
    """Says which processes it is in, and waits until the test opens the gate."""
    if gate := os.environ.get("GATE"):
        Path(gate, f"{os.getppid()}-{os.getpid()}.held").touch()
        while not Path(gate, "open").exists():
            time.sleep(0.02)
    return choice.any()


@rule("pick-order", "raising")
def raising(choice):
    raise ValueError("<b>no</b>;=1+1")


@rule("pick-order", "deadly")
def deadly(choice):
    os.kill(os.getpid(), signal.SIGKILL)
'''
COMMAND = (
    *("site.toml", "--policies", "rules", "--orders", "orders.csv", "--stock", "stock.csv"),
    *("--policy", "storage=trained", "--policy"),
)
SOUND = (*COMMAND, "pick-order=sized,held", "--seeds", 2)


def write_own_things(folder):
    (folder / "rules").mkdir(parents=True)
    (folder / "rules/mine.py").write_text(RULES)
    (folder / "rules/_sizes.py").write_text("def units(order): return sum(order.lines.values())")
    (folder / "rules/sign.txt").write_text("-1")
    shutil.copy(weights.SHIPPED, folder / f"rules/trained{weights.SUFFIX}")
    (folder / "floor.txt").write_text(load_scenario("lab").floor.map)
    (folder / "site.toml").write_text(
        '[floor]\nfile = "floor.txt"\n[robots]\ncount = 2\n[pods]\ncount = 6\n[stations]\nslots = 2'
    )
    orders = (f"o{n},s{n % 5},{1 + n % 3}\n" for n in range(8))
    (folder / "orders.csv").write_text("order,sku,quantity\n" + "".join(orders))
    stock = (f"s{n},30,p{n}\n" for n in range(5))
    (folder / "stock.csv").write_text("sku,quantity,pod\n" + "".join(stock))
    return folder


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def held_processes(gate):
    """The parent's id and the own id of each process that has come to the rule `held`."""
    return [tuple(map(int, path.stem.split("-"))) for path in gate.glob("*.held")]


def pretend_version(folder, version):
    """A folder that, first on Python's path, makes podfleet seem to be of this version."""
    (info := folder / f"podfleet-{version}.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: podfleet\nVersion: {version}\n")
    return folder
