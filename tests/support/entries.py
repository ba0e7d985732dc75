"""Entries of the system's full terminfo database. A test skips where that is not installed."""

import pytest

from curterm.errors import SetupError
from curterm.terminfo.database import entry_names, load_entry


def require_entry(name):
    try:
        return load_entry(name)
    except SetupError:
        pytest.skip(f"needs the terminfo entry {name}: install ncurses-term")


def require_full_database():
    require_entry("hp2621")


def all_types():
    """The first name of every entry."""
    return sorted({load_entry(name).name for name in entry_names()})
