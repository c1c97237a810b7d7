"""Ways to damage a state database, and the values that the stored ones in `cases` hold."""

import contextlib
import sqlite3

from harness import CASES


def change(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(sql)


def overwrite(path, offset):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(b"\xA5" * 200)


def assert_has_the_stored_values(daemon):
    expected = (CASES / "stored.txt").read_text().splitlines()

    assert daemon.say("get", *(line.split()[0] for line in expected)).splitlines() == expected
