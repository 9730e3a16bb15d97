"""A site's setup as files for child processes, and back."""

import pickle
import time
from pathlib import Path

from msgspec.json import decode

from controller.settings import layout_of
from podfleet.files import OrderFile
from podfleet.library import Library
from podfleet.setup import Setup
from podfleet.siting import Siting
from podfleet.sweep.workers import Parcel
from protocol.codec import encode
from protocol.warehouse import Order, Site

FOLDER = Path("site")
"""In a task, this becomes the child's own copy of the files."""

_ORDERS_AT_ONCE = 5_000
_BREATH_S = 0.001


def packed(setup: Setup) -> Parcel:
    """Encoding holds the interpreter's lock, which the dispatcher needs, so it goes in pieces."""
    siting, orders = setup.siting, setup.orders.orders if setup.orders else ()
    rest = (
        (setup.scenario, setup.library.folder, setup.catalogue, setup.skipped_stock),
        (siting.pods, siting.bays, setup.orders.arrivals_s if setup.orders else None),
    )
    time.sleep(_BREATH_S)
    files = {"state": setup.saved, "rest": pickle.dumps(rest)}
    time.sleep(_BREATH_S)
    files["site"] = encode(setup.site)
    for first in range(0, len(orders), _ORDERS_AT_ONCE):
        time.sleep(_BREATH_S)
        files[f"orders-{first:010}"] = encode(orders[first : first + _ORDERS_AT_ONCE])
    place = FOLDER.name
    return Parcel({place: place}, {f"{place}/{name}": data for name, data in files.items()})


def unpacked(folder: Path) -> Setup:
    """The user's rules are read where they lie, since the child is on the dispatcher's host."""
    # It comes from the dispatcher that started this process, and never from the bus.
    given, (pods, bays, arrivals_s) = pickle.loads((folder / "rest").read_bytes())
    scenario, policies, catalogue, skipped_stock = given
    site, library = decode((folder / "site").read_bytes(), type=Site), Library(policies)
    pieces = (decode(p.read_bytes(), type=list[Order]) for p in sorted(folder.glob("orders-*")))
    orders = tuple(order for piece in pieces for order in piece)
    return Setup(
        scenario,
        Siting(site, layout_of(site), pods, bays),
        library,
        library.load(),
        catalogue,
        None if arrivals_s is None else OrderFile(orders, {}, arrivals_s),
        skipped_stock,
        (folder / "state").read_bytes(),
    )
