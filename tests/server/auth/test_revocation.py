"""Each way of taking access away, crossed with each place that a caller can be."""

import contextlib
import json
import re
import secrets
import signal
import time

import pytest

from termhost.auth.access import POLL_SECONDS
from termhost.cli.shared import with_database
from termhost.config.file import load_config
from termhost.ipc.messages import Start
from termhost.store.guests import ResumeCodes, guest_with_key, make_code
from tests.support.apps import script
from tests.support.clusters import ask, form_cluster, frozen, query, through, worker_pids
from tests.support.hosts import PASSWORD, Host, make_key
from tests.support.operators import reload, user_command
from tests.support.postgres import Postgres
from tests.support.ssh_keys import certify, public
from tests.support.waiting import is_running, until

APP = script('echo "$TERMHOST_USER:$$."; exec cat', watch=True, record=True)
APPS = dict.fromkeys(("here", "handed", "relayed"), APP)
AUTH = {"guests": True, "user_ca": "ca.pub"}
LISTENERS = [{"protocol": "ssh"}, {"protocol": "ssh", "user": "kiosk"}]


def sent(caller, pattern):
    """Wait for a word in the bytes: with so many calls, reading every screen costs too much."""
    return caller.until(lambda: re.search(pattern.encode(), caller.received), pattern)


def app_of(caller, user):
    return int(sent(caller, rf"{user}:(\d+)\.")[1])


def is_still_playing(caller):
    word = secrets.token_hex(3)
    caller.type(f"{word}\r")
    return caller.expect(f"{word}\n{word}")


class Site:
    """Calls come to worker 0 of `host`. `homes` has the node and worker of each app's sessions."""

    def __init__(self, host, homes):
        self.host, self.homes = host, homes
        self.usual = {key: host.config[key] for key in ("apps", "auth", "listen")}
        for app in homes:
            self.start(f"star-{app}", app)

    def start(self, identity, app):
        node, worker = self.homes[app]
        ask(node, Start(owner=identity, app=app, size=(24, 80), ends_with_call=False), worker)

    def dial(self, name, *words, password=None, **how):
        caller = through(self.host, 0, lambda: self.host.ssh(name, *words, **how))
        if password:
            sent(caller, "password:")
            caller.type(f"{password}\r")
        return caller

    def call_everywhere(self, identity, name, **how):
        """The calls by where they are, and the process ids of the apps that they play."""
        self.record_for(identity)
        calls, apps = {place: self.dial(name, **how) for place in ("menu", "replaying")}, []
        for caller in calls.values():
            sent(caller, "recordings")
        for key, word in [("r", "UTC"), ("1", "bygones")]:
            calls["replaying"].type(key)
            sent(calls["replaying"], word)
        for app in self.homes:
            self.start(identity, app)
            calls[f"playing {app}"] = self.dial(name, app, **how)
            apps.append(app_of(calls[f"playing {app}"], identity))
            calls[f"watching {app}"] = self.dial(name, "watch", f"star-{app}", **how)
            app_of(calls[f"watching {app}"], f"star-{app}")
        return calls, apps

    def record_for(self, identity):
        """A recording that is the newest of theirs, and is slow to replay."""
        about = {"version": 1, "user": identity, "app": "here"}
        header = {"version": 2, "width": 80, "height": 24, "termhost": about}
        lines = [header | {"timestamp": int(time.time()) + 3600}]
        lines += ([second, "o", "\rbygones"] for second in range(600))
        path = self.host.state / "recordings" / f"{secrets.token_hex(5)}.cast"
        path.write_text("".join(json.dumps(line) + "\n" for line in lines))

    def restore(self):
        if any(self.host.config[key] != value for key, value in self.usual.items()):
            reload(self.host, **self.usual)

    def with_codes(self, work):
        return with_database(load_config(self.host.config_file), lambda db: work(ResumeCodes(db)))


def new_host(folder, **config):
    host = Host(folder, apps=APPS, auth=AUTH, listen=LISTENERS, **config)
    make_key(folder / "ca")
    return contextlib.closing(host)


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    with new_host(tmp_path_factory.mktemp("lone")) as host:
        yield Site(host.add_user("ada").start(), {"here": (host, 0)})


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("cluster")
    with new_host(folder / "a", workers=2) as near, new_host(folder / "b") as far:
        form_cluster([near, far], postgres.url)
        yield Site(near, {"here": (near, 0), "handed": (near, 1), "relayed": (far, 0)})


# Each way yields who calls and how. It then takes their access away, and yields what they are told.


def removal(site):
    site.host.add_user("gone")
    yield "gone", "gone", {}
    user_command(site.host, "remove", "gone")
    yield "removed."


def lock(site):
    site.host.add_user("shut")
    yield "shut", "shut", {}
    user_command(site.host, "lock", "shut")
    yield "Your account has been locked."


def new_password(site):
    site.host.add_user("typist")
    yield "typist", "typist", {"key": None, "password": PASSWORD}
    user_command(site.host, "passwd", "typist", "--password-stdin", input="another")
    yield "Your password has been changed."


def key_removal(site):
    site.host.add_user("keyed")
    yield "keyed", "keyed", {}
    user_command(site.host, "remove-key", "keyed")
    yield "The key that you logged in with has been removed"


def users(site):
    site.host.add_user("former")
    yield "former", "former", {}
    reload(site.host, apps=dict.fromkeys(APPS, APP | {"users": ["ada"]}))
    yield "no longer"


def authority(site):
    user_command(site.host, "add", "staff", "--no-password")
    key = certify(make_key(site.host.folder / "staff"), site.host.folder / "ca", "-n", "staff")
    yield "staff", "staff", {"key": key}
    reload(site.host, auth=AUTH | {"user_ca": "id_ed25519.pub"})
    yield "no longer trusted"


def guests_off(site):
    yield guest_with_key(public(site.host.key)), "guest", {}
    reload(site.host, auth=AUTH | {"guests": False})
    yield "Guests are no longer admitted."


def new_code(site):
    yield "guest-x", site.with_codes(lambda codes: codes.issue("guest-x")), {"key": None}
    site.with_codes(lambda codes: codes.replace("guest-x", make_code()))
    yield "Your resume code has been replaced."


def listeners_user(site):
    yield "kiosk", "anyone", {"port": site.host.ports[1], "key": None}
    ordinary, open_one = site.usual["listen"]
    reload(site.host, listen=[ordinary, open_one | {"user": "other"}])
    yield "The login for this port has changed."


WAYS = [
    *(removal, lock, new_password, key_removal, users),
    *(authority, guests_off, new_code, listeners_user),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("where", ["lone", "cluster"])
def test_a_call_ends_wherever_it_is(request, where, way):
    site = request.getfixturevalue(where)
    request.addfinalizer(site.restore)
    steps = way(site)
    identity, name, how = next(steps)
    bystander = site.dial("ada", "here")
    app_of(bystander, "ada")
    calls, apps = site.call_everywhere(identity, name, **how)

    told = next(steps)
    for place, caller in calls.items():
        assert caller.exit_status() == 1, place
        assert told.encode() in caller.received, place
    assert is_still_playing(bystander)
    if way is removal:
        until(lambda: not any(map(is_running, apps)), "the sessions to end")
    else:
        assert all(map(is_running, apps))


def test_a_worker_that_was_down_ends_a_removed_users_session(cluster):
    far, _ = cluster.homes["relayed"]
    cluster.host.add_user("late")
    cluster.start("late", "relayed")
    app = app_of(cluster.dial("late", "relayed"), "late")
    far.stop(signal.SIGKILL)
    assert "is out of reach" in user_command(cluster.host, "remove", "late")

    heir = cluster.host.add_user("late").ssh("late", "relayed")
    assert app_of(heir, "late") != app
    assert is_running(app)
    far.start().await_event("session-end", user="late", cause="its account was removed")
    until(lambda: not is_running(app), "the app to end")
    assert is_still_playing(heir)


def test_a_call_ends_though_the_worker_that_it_was_handed_to_is_stuck(cluster):
    cluster.host.add_user("stuck")
    cluster.start("stuck", "handed")
    caller = cluster.dial("stuck", "handed").expect("stuck:")
    with frozen(worker_pids(cluster.host)[1]):
        user_command(cluster.host, "lock", "stuck")
        caller.expect("Your account has been locked.").until_closed()


def test_an_outage_ends_no_call_and_access_is_still_taken_away(cluster, postgres):
    host = cluster.host.add_user("calm", "listed")
    calm, listed = (cluster.dial(name, "here").expect(f"{name}:") for name in ("calm", "listed"))
    until(lambda: query(postgres.url, "SELECT 1 FROM sessions WHERE owner = 'listed' AND attached"))
    postgres.stop()
    stopped = time.monotonic()
    reload(host, apps=APPS | {"here": APP | {"users": ["calm"]}})
    listed.expect("You may no longer use here.").until_closed()
    calm.until(lambda: time.monotonic() > stopped + 2 * POLL_SECONDS, "polls to fail")
    assert is_still_playing(calm)

    postgres.start()
    user_command(host, "lock", "calm")
    calm.expect("Your account has been locked.").until_closed()
    cluster.restore()
