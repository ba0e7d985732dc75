"""Nobody can make the emulator abort at will, by changing names, addresses or sessions."""

import os
import time
from ipaddress import ip_network
from types import SimpleNamespace

import pytest

from termhost.sessions.storage.abort_counts import AbortCounts, add_mark
from termhost.sessions.storage.blame import keeps_aborting
from termhost.sessions.storage.folder import Description, Folder


@pytest.fixture
def counts(tmp_path):
    limits = SimpleNamespace(exempt=[ip_network("10.0.0.0/8")])
    return AbortCounts(SimpleNamespace(config=SimpleNamespace(state_dir=tmp_path, limits=limits)))


def session(owner="ada", address="", app="chat"):
    return Description.model_construct(owner=owner, address=address, app=app)


def aborts_until_refused(counts, nth_session):
    for n in range(30):
        culprits = counts.behind(nth_session(n))
        if refusal := counts.refusal(*culprits):
            return n, refusal.partition(" have ")[0]
        counts.add(*culprits)
    return None


@pytest.mark.parametrize(
    ("nth_session", "wanted"),
    [
        (lambda n: session("a/../*", f"192.0.2.{n}", f"app{n}"), (3, "your sessions")),
        (lambda n: session(f"u{n}", "192.0.2.1", f"app{n}"), (5, "sessions from your address")),
        (lambda n: session(f"u{n}", f"2001:db8::{n}"), (5, "sessions from your address")),
        (lambda n: session(f"u{n}", f"192.0.2.{n}"), (10, "its sessions")),
        (lambda n: session(f"u{n}", "10.0.0.1", f"app{n}"), None),
        (lambda n: session(f"u{n}", "", f"app{n}"), None),
    ],
    ids=["user", "address", "IPv6", "app", "exempt", "no address"],
)
def test_who_is_refused(counts, nth_session, wanted):
    assert aborts_until_refused(counts, nth_session) == wanted


def test_a_ban_is_of_one_name_and_ends_with_its_oldest_abort(counts, tmp_path):
    aborts_until_refused(counts, lambda n: session("ada.b"))
    assert counts.refusal(*counts.behind(session("ada"))) == ""
    oldest, culprits = min(tmp_path.glob("aborts/user.*")), counts.behind(session("ada.b"))
    os.utime(oldest, (0, time.time() - 3000))
    assert counts.refusal(*culprits).endswith("3 times in an hour; try again in 10 min")
    os.utime(oldest, (0, time.time() - 3600))
    assert counts.refusal(*culprits) == ""
    assert not oldest.exists()


def test_a_session_from_before_a_ban_ends_only_if_it_aborts(counts, tmp_path):
    aborts_until_refused(counts, lambda n: session("ada"))
    assert not keeps_aborting(Folder(tmp_path), session("ada"), counts)
    add_mark(tmp_path, "aborted")
    assert keeps_aborting(Folder(tmp_path), session("ada"), counts)
    assert not keeps_aborting(Folder(tmp_path), session("bob"), counts)
