import logging

import pytest


@pytest.fixture
def logged(caplog):
    """The fields of each event of a name that a server in this process has logged."""
    caplog.set_level(logging.INFO, "termhost")

    def logged(name):
        return [each.fields for each in caplog.records if getattr(each, "event", "") == name]

    yield logged
    faults = [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]
    expected = {"app-failed", "authenticate-failed"}
    assert [each for each in faults if getattr(each, "event", "") not in expected] == []
