"""The limits for an address, which hold for a node however many workers it has."""

import os
import signal

import pytest

from termhost.auth import counts as counts_module
from termhost.auth.counts import SharedCounts
from termhost.auth.limiter import AddressLimiter
from termhost.config import Config, Settings
from tests.support.clusters import through, worker_pids
from tests.support.hosts import PASSWORD

SETTINGS = Settings(config=Config())


@pytest.mark.parametrize(
    ("first", "second", "admitted"),
    [
        ("127.0.0.1", "127.0.0.1", True),
        ("::1", "::1", True),
        ("192.0.2.1", "192.0.2.1", False),
        ("192.0.2.1", "192.0.2.2", True),
        ("2001:db8::1", "2001:db8::ffff:2", False),
        ("2001:db8::1", "2001:db8:0:1::1", True),
    ],
)
def test_an_address_is_an_ipv6_network_and_loopback_is_exempt(first, second, admitted):
    counts = AddressLimiter(SETTINGS, SharedCounts(), "calls")
    assert counts.add(first, 1)
    assert counts.add(second, 1) is admitted


def test_counts_are_forgotten_in_time_and_when_there_are_too_many(monkeypatch):
    monkeypatch.setattr(counts_module, "MAX_COUNTS", 8)
    monkeypatch.setattr(counts_module, "monotonic", lambda: now)
    counts = AddressLimiter(SETTINGS, SharedCounts(), "calls", seconds=60)
    for now in range(8):
        assert counts.add(f"192.0.2.{now}", 1)
    assert [counts.add(f"192.0.2.{n}", 1) for n in (0, 8, 1, 0)] == [0, 1, 0, 1]
    now = 7 + 59
    assert not counts.add("192.0.2.8", 1)
    now = 7 + 60
    assert counts.add("192.0.2.8", 1)


def test_each_limit_has_counts_of_its_own_which_never_go_below_zero():
    shared = SharedCounts()
    calls, failures = (AddressLimiter(SETTINGS, shared, name, 60) for name in ("calls", "failures"))
    calls.take_back("192.0.2.1")
    assert [each.add("192.0.2.1", 1) for each in (calls, failures, calls)] == [1, 1, 0]


def test_workers_share_the_limits_and_a_dead_one_holds_no_connections(serve):
    limits = {"exempt": [], "connections_per_address": 2, "failures_per_address": 2}
    host = serve(workers=2, listen=[{"protocol": "raw", "term": "xterm"}], limits=limits)
    first, second = (through(host, worker, host.raw) for worker in (0, 1))
    for caller in (first, second):
        caller.log_in("ada", "wrong").expect("Login incorrect")
    host.raw().expect("Too many connections from your address")

    os.kill(worker_pids(host)[0], signal.SIGKILL)
    host.await_event("worker-started", count=2, worker=0)
    third = through(host, 0, host.raw).expect("login:")
    host.raw().expect("Too many connections from your address")
    third.log_in("ada", PASSWORD).expect("Too many failed logins from your address")
