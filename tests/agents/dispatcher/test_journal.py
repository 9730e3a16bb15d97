import os
import shutil
import sqlite3
from contextlib import closing
from random import Random

import pytest

from agents.dispatcher.journal import FILE, Journal, Unusable
from controller.records import Record

FIRST = [Record("t", f"it's {n}; --", b"%d" % n * 50) for n in range(200)]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def read(folder):
    with closing(Journal(folder)) as journal:
        return journal.read()


@pytest.fixture
def crashed(tmp_path):
    """A journal as kill -9 leaves it, with its commits still in the log."""
    with closing(Journal(tmp_path / "live")) as journal:
        journal.write(FIRST)
        for number in range(20):
            journal.write([Record("count", "", b"%d" % number)])
        return shutil.copytree(tmp_path / "live", tmp_path / "crashed")


@pytest.fixture
def stopped(tmp_path):
    with closing(Journal(tmp_path / "stopped")) as journal:
        journal.write([*FIRST, Record("count", "", b"19")])
    return tmp_path / "stopped"


def test_records_keep_their_order_through_changes(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        assert journal.read() == []
        journal.write([Record("t", "b", b"1"), Record("t", "a", b"2"), Record("t", "c", b"3")])
        journal.write([Record("t", "b", b"4"), Record("t", "a", None), Record("u", "a", b"5")])
    assert read(tmp_path) == [("t", "b", b"4"), ("t", "c", b"3"), ("u", "a", b"5")]
    assert os.listdir(tmp_path) == [FILE]  # noqa: PTH208


def test_reading_finds_the_last_commit_and_changes_nothing(crashed):
    before = files(crashed)
    assert read(crashed) == [*FIRST, ("count", "", b"19")]
    assert files(crashed) == before


def test_the_first_write_replaces_what_was_there(crashed):
    with closing(Journal(crashed)) as journal:
        journal.read()
        journal.write([Record("t", "new", b"1")])
    assert read(crashed) == [("t", "new", b"1")]


def test_rewriting_records_does_not_grow_the_files(tmp_path):
    with closing(Journal(tmp_path, sync=False)) as journal:
        for number in range(5000):
            journal.write(
                [Record("t", str(number), b"x" * 3000), Record("t", str(number - 9), None)]
            )
        assert sum(map(len, files(tmp_path).values())) < 5_000_000


def test_a_folder_has_one_user_at_a_time(stopped):
    with closing(Journal(stopped)), pytest.raises(Unusable, match="another podfleet is using it"):
        Journal(stopped)
    assert read(stopped)


def test_a_newer_format_is_refused(stopped):
    with closing(sqlite3.connect(stopped / FILE)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(Unusable, match="format 2, from a newer podfleet"):
        read(stopped)


@pytest.mark.parametrize("kind", ["crashed", "stopped"])
def test_any_damage_is_refused_or_does_no_harm(kind, request, tmp_path):
    sound, random, refused = request.getfixturevalue(kind), Random(1), 0
    for attempt in range(120):
        folder = shutil.copytree(sound, tmp_path / str(attempt))
        path = random.choice([p for p in sorted(folder.iterdir()) if "commits" not in p.name])
        data = path.read_bytes()
        at = random.randrange(len(data))
        noise = random.randbytes(random.choice([1, 100]))
        path.write_bytes(
            random.choice([b"", data[:at], data[:at] + noise + data[at + len(noise) :]])
        )
        before = files(folder)
        try:
            assert read(folder) == [*FIRST, ("count", "", b"19")]
        except Unusable:
            refused += 1
        assert files(folder) == before
    assert refused > 60


@pytest.mark.parametrize("lost", [[""], ["-wal"], ["-wal", "-commits"]])
def test_a_journal_that_has_lost_a_file_is_not_taken_for_a_new_or_an_older_one(crashed, lost):
    for ending in lost:
        (crashed / f"{FILE}{ending}").unlink()
    with pytest.raises(Unusable):
        read(crashed)
