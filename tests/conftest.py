import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SLOW_FILES = [
    "test_hostile_output.py",
    "test_deployment.py",
    "test_quick_start.py",
    "test_examples.py",
    "test_journal.py",
    "test_cluster.py",
    "test_cluster_faults.py",
    "test_conformance.py",
    "test_keys_database.py",
    "test_readme.py",
    "test_slow_lines.py",
    "test_browser.py",
    "test_worker_faults.py",
    "test_under_siege.py",
]


def pytest_configure(config):
    """Linux shares CPU time equally between sessions, and each hosted app has its own.

    In one session, all the test processes and their servers would get as much as one flood.
    """
    if hasattr(config, "workerinput"):
        os.setsid()


def pytest_sessionstart():
    """A background job or `nohup` ignores these, and so would every process that a test starts."""
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
        if signal.getsignal(number) == signal.SIG_IGN:
            # Unlike SIG_IGN, a handler is not passed on by exec.
            signal.signal(number, lambda *_: None)


def pytest_collection_modifyitems(items):
    """Slow files go first and the library's quick ones last, so that processes finish together."""

    def rank(item):
        name = item.path.name
        place = SLOW_FILES.index(name) if name in SLOW_FILES else len(SLOW_FILES)
        return place, not item.nodeid.startswith("tests/server/")

    items.sort(key=rank)


def pytest_collection_finish():
    """Every full garbage collection would otherwise walk all the modules and tests."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With TERMHOST_NO_SKIPS set, as in CI, a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("TERMHOST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skips are not allowed: {report.longrepr}"
    return report
