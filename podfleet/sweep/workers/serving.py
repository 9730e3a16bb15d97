"""The program of a `Child`: a parcel and then tasks come in, and outcomes go out."""

import gc
import logging
import os
import pickle
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from shutil import rmtree
from threading import Thread
from traceback import extract_tb
from typing import Any, BinaryIO

from podfleet.errors import InputError, RunError
from podfleet.sweep.workers.parcel import Parcel
from podfleet.sweep.workers.tasks import Failure

_root, _places = Path(), dict[str, str]()


def serve(folder: str) -> None:
    global _root, _places
    # Nothing that a user's rule reads or prints may touch the two pipes.
    tasks, outcomes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Warnings would come again with every task.
    logging.getLogger("podfleet").addHandler(logging.NullHandler())
    gc.set_threshold(20_000, 20, 20)
    inbox: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(tasks, inbox, folder), daemon=True).start()
    parcel: Parcel = inbox.get()
    _root, _places = Path(folder).resolve(), parcel.places
    parcel.unpack(_root)
    parcel.files.clear()
    for done in count():
        outcome = _outcome(parcel, inbox.get())
        with suppress(OSError):
            sys.stdout.flush()
            outcomes.write(pickle.dumps(outcome))
            outcomes.flush()
        _forget_users_modules()
        gc.collect()
        if not done:
            gc.freeze()  # What is left is the imports, which later collections need not walk.


def as_at_home(text: str) -> str:
    """With the user's own paths in place of this worker's copies."""
    for path, place in _places.items():
        text = text.replace(str(_root / place), path)
    return text


def _listen(tasks: BinaryIO, inbox: SimpleQueue[Any], folder: str) -> None:
    """The pipe ends when the parent does, however that died, and even in the middle of a task."""
    try:
        while True:
            inbox.put(pickle.load(tasks))
    finally:
        rmtree(folder, ignore_errors=True)
        os._exit(0)


def _outcome(parcel: Parcel, task: bytes) -> Any:
    try:
        return parcel.loads(task, _root)()
    except (InputError, RunError) as error:
        return Failure(as_at_home(str(error)), isinstance(error, InputError))
    except BaseException as error:
        cause = error
        while isinstance(cause, BaseExceptionGroup):
            cause = cause.exceptions[0]
        frames = extract_tb(cause.__traceback__)[-1:]
        place = "".join(f" at {Path(f.filename).name}, line {f.lineno}" for f in frames)
        return Failure(as_at_home(f"{type(cause).__name__}{place}: {cause}".removesuffix(": ")))


def _forget_users_modules() -> None:
    """What they remember must not reach the next task, which differs from worker to worker."""
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(_root)):
            del sys.modules[name]
