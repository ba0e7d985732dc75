"""A dgamelaunch database, with hashes that other programs made."""

import contextlib
import sqlite3
import subprocess

from tests.support.programs import require


def crypt(password, setting):
    script = "print crypt($ARGV[0], $ARGV[1])"
    command = [require("perl", "perl-base"), "-e", script, password, setting]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def database(path, *users):
    """Each user is a name, an address, a hash and flags."""
    with contextlib.closing(sqlite3.connect(path)) as made, made:
        made.execute("""CREATE TABLE dglusers (id integer primary key, username text, email text,
            env text, password text, flags integer)""")
        made.executemany("INSERT INTO dglusers VALUES (NULL, ?, ?, '', ?, ?)", users)
    return path
