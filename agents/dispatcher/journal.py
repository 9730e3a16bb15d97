"""The controller's records in SQLite. docs/journal.md describes the format."""

import os
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from zlib import crc32

from controller.records import Record

VERSION = 1
FILE = "journal.sqlite"
_APPLICATION_ID = int.from_bytes(b"podf")
_WAL_PAGES = 1000
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {VERSION};
    CREATE TABLE records (tab TEXT NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL,
                          UNIQUE (tab, key));
    CREATE TABLE seal (commits INTEGER NOT NULL, checksum INTEGER NOT NULL,
                       closed INTEGER NOT NULL);
    INSERT INTO seal VALUES (0, 0, 1);
    PRAGMA journal_mode = WAL;
"""


class Unusable(Exception):
    """The journal cannot be opened. The text says why, and nothing has been changed."""


class Unchecked(Unusable):
    """It may well be sound, but it could not be read or copied."""


class CannotWrite(Exception):
    """Nothing was stored. The records are kept, and go in with the next `write`."""


class Journal:
    """Opening it only locks and reads. The first `write` replaces every record."""

    def __init__(self, folder: Path, *, sync: bool = True) -> None:
        """Without `sync` it outlasts a crash of the process, but not one of the machine."""
        self.path, self._sync = folder / FILE, sync
        self._witness_path = folder / f"{FILE}-commits"
        self._db: sqlite3.Connection | None = None
        self._lock = self._witness = -1
        self._commits = self._checksum = 0
        self._checksums: dict[tuple[str, str], int] = {}
        self._pending: dict[tuple[str, str], bytes | None] = {}
        self._is_first = True
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._take_lock(folder)
        except OSError as error:
            self.close()
            in_use = isinstance(error, BlockingIOError)
            cause = "it is a file, not a folder" if folder.is_file() else error.strerror
            raise Unusable("another podfleet is using it" if in_use else cause) from None

    def read(self) -> list[Record]:
        """What is stored, in order; nothing if the journal is new. Raises `Unusable`."""
        self._disconnect()
        self._checksums, self._checksum, self._pending, self._is_first = {}, 0, {}, True
        log = self.path.with_name(f"{FILE}-wal")
        try:
            witnessed = self._witnessed()
            if not (self.path.exists() or log.exists() or witnessed):
                return []
            # SQLite writes to a file that it recovers, so it gets a copy until that proves sound.
            with tempfile.TemporaryDirectory(prefix="podfleet-") as folder:
                copy = shutil.copyfile(self.path, Path(folder, FILE))
                if log.exists():
                    shutil.copyfile(log, Path(folder, log.name))
                with closing(sqlite3.connect(copy)) as db:
                    return self._verified(db, witnessed, has_log=log.exists())
        except FileNotFoundError as error:
            raise Unusable(f"it cannot be read: {error.strerror}") from None
        except OSError as error:
            raise Unchecked(
                f"it cannot be copied to the folder for temporary files, to be checked "
                f"({error.strerror}). Make room there or set TMPDIR, and start again"
            ) from None
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise Unusable(f"it is damaged ({error})") from None

    def write(self, records: Iterable[Record]) -> None:
        """Store all of these or none. Raises `CannotWrite`."""
        for table, key, value in records:
            self._pending[table, key] = value
            self._checksum ^= self._checksums.pop((table, key), 0)
            if value is not None:
                self._checksums[table, key] = checksum = _checksum(table, key, value)
                self._checksum ^= checksum
        try:
            self._commit(self._db or self._connect())
        except (sqlite3.Error, OSError) as error:
            raise CannotWrite(getattr(error, "strerror", None) or str(error)) from None
        self._pending.clear()
        self._commits, self._is_first = self._commits + 1, False
        with suppress(OSError):
            os.lseek(self._witness, 0, os.SEEK_SET)
            os.write(self._witness, b"%20d" % self._commits)

    def close(self) -> None:
        self._disconnect()
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1

    def _take_lock(self, folder: Path) -> None:
        """On Windows, SQLite's own lock has to do."""
        if sys.platform != "win32":
            import fcntl

            self._lock = os.open(folder, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _witnessed(self) -> int:
        """SQLite passes over a damaged log in silence, so commits are counted beside it."""
        with suppress(FileNotFoundError, ValueError):
            return int(self._witness_path.read_bytes())
        return 0

    def _verified(self, db: sqlite3.Connection, witnessed: int, *, has_log: bool) -> list[Record]:
        if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise Unusable("it is damaged, or is not a podfleet journal")
        if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise Unusable(
                f"it is in format {version}, from a newer podfleet; this one reads up to {VERSION}"
            )
        if (verdict := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise ValueError(" ".join(verdict.split()))
        rows = db.execute("SELECT tab, key, value FROM records ORDER BY rowid").fetchall()
        self._commits, checksum, closed = db.execute("SELECT * FROM seal").fetchone()
        if not (closed or has_log or self._witness_path.exists()):
            raise Unusable(
                f"it was not closed, and its latest changes are in {FILE}-wal, which is gone"
            )
        for row in rows:
            checksum ^= _checksum(*row)
        if checksum:
            raise ValueError("its records do not match their checksum")
        if self._commits < witnessed:
            raise ValueError(f"it has {self._commits} of the {witnessed} commits that were made")
        return [Record(*row) for row in rows]

    def _connect(self) -> sqlite3.Connection:
        if not self.path.exists():
            # Made aside, so that a crash cannot leave half a journal.
            new = self.path.with_name(f"{FILE}.new")
            new.unlink(missing_ok=True)
            with closing(sqlite3.connect(new)) as db:
                db.executescript(_SCHEMA)
            new.replace(self.path)
        if self._witness < 0:
            self._witness = os.open(self._witness_path, os.O_WRONLY | os.O_CREAT, 0o666)
            os.write(self._witness, b"%20d" % self._commits)
        db = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
        try:
            db.executescript(f"""
                PRAGMA locking_mode = EXCLUSIVE;
                PRAGMA synchronous = {"FULL" if self._sync else "OFF"};
                PRAGMA wal_autocheckpoint = {_WAL_PAGES};
                PRAGMA journal_size_limit = {_WAL_PAGES * 4096};
                UPDATE seal SET closed = 0;
                PRAGMA wal_checkpoint;
            """)
        except sqlite3.Error:
            db.close()
            raise
        self._db = db
        return db

    def _commit(self, db: sqlite3.Connection) -> None:
        pending = self._pending.items()
        with db:
            if self._is_first:
                db.execute("DELETE FROM records")
            db.executemany(
                "DELETE FROM records WHERE tab = ? AND key = ?",
                [name for name, value in pending if value is None],
            )
            db.executemany(
                "INSERT INTO records VALUES (?, ?, ?) "
                "ON CONFLICT (tab, key) DO UPDATE SET value = excluded.value",
                [(*name, value) for name, value in pending if value is not None],
            )
            db.execute(
                "UPDATE seal SET commits = ?, checksum = ?", (self._commits + 1, self._checksum)
            )

    def _disconnect(self) -> None:
        is_sealed = False
        if self._db is not None:
            with suppress(sqlite3.Error), self._db:
                self._db.execute("UPDATE seal SET closed = 1")
            with suppress(sqlite3.Error):
                is_sealed = self._db.execute("SELECT closed FROM seal").fetchone()[0]
            self._db.close()
            self._db = None
        if self._witness >= 0:
            os.close(self._witness)
            self._witness = -1
            if is_sealed and not self.path.with_name(f"{FILE}-wal").exists():
                self._witness_path.unlink(missing_ok=True)


def _checksum(table: str, key: str, value: bytes) -> int:
    return crc32(value, crc32(f"{table}/{key}".encode()))
