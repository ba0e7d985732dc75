"""Each limit's refusal. Loopback has many addresses, so each test can call from its own."""

import asyncio
import contextlib
import itertools
import signal
import socket
import time
from unittest.mock import Mock

import pytest

from termhost.config import Config, Settings
from termhost.frontends.connection import MAX_UNSENT_BYTES, READ_BYTES, Connection
from termhost.frontends.sockets import tune
from tests.support.apps import script
from tests.support.hosts import PASSWORD, SHELL, Host
from tests.support.ssh_clients import run_ssh
from tests.support.telnet import IAC, SB, TTYPE
from tests.support.waiting import PATIENCE, is_running, until

_addresses = (f"127.0.9.{number}" for number in itertools.count(1))
WAIT = script("echo waiting $$.; read line")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("limits"),
        listen=[
            {"protocol": "ssh"},
            {"protocol": "telnet", "term": "xterm"},
            {"protocol": "raw", "term": "xterm", "allow_from": ["127.0.8.0/24"]},
        ],
    )
    with contextlib.closing(host):
        yield host.add_user("ada", "bob").start()


@pytest.fixture
def limited(running):
    """The module's server, with these limits and no others changed."""

    def limit(apps=None, **limits):
        reloads = len(running.events("reloaded"))
        auth = {"guests": True, "registration": True}
        limits = {"exempt": [], "grace_seconds": 1, **limits}
        running.configure(limits=limits, apps=apps or {"sh": SHELL}, auth=auth)
        running.process.send_signal(signal.SIGHUP)
        running.await_event("reloaded", reloads + 1)
        return running

    def settled(opening, closing):
        return len(running.events(opening)) == len(running.events(closing))

    yield limit
    while running.callers:
        running.callers.pop().hang_up()
    limit(detached_seconds=0.05)
    until(lambda: settled("connect", "disconnect") and settled("session-start", "session-end"))


@pytest.fixture
def address():
    return next(_addresses)


def call(host, address):
    return host.raw(host.port("telnet"), source=address)


def test_connections_in_all(limited):
    host = limited(connections=2, exempt=["127.0.0.0/8"])
    first, _ = [call(host, next(_addresses)).expect("login:") for _ in range(2)]
    host.telnet().expect("The server is full.").until_closed()
    for _ in range(5):
        assert "The server is full." in run_ssh(host, "ada").stderr
    host.await_event("refused", limit="connections")
    closed = len(host.events("disconnect"))
    first.hang_up()
    host.await_event("disconnect", closed + 1)
    host.ssh().expect("ready>")


def test_connections_from_one_address(limited, address):
    host = limited(connections_per_address=2)
    first, _ = [call(host, address).expect("login:") for _ in range(2)]
    call(host, address).expect("Too many connections from your address.").until_closed()
    host.await_event("refused", limit="connections_per_address", address=address)
    call(host, next(_addresses)).expect("login:")
    first.hang_up()
    host.await_event("disconnect", address=address)
    call(host, address).expect("login:")


def test_calls_from_one_address(limited, address):
    host = limited(calls_per_address=2)
    for _ in range(2):
        call(host, address).expect("login:").hang_up()
    call(host, address).expect("Too many calls from your address.").until_closed()
    host.await_event("refused", limit="calls_per_address", address=address)


def test_a_listener_for_some_addresses_only(limited, address):
    host = limited()
    host.raw(source=address).expect("no calls from your address").until_closed()
    host.raw(source="127.0.8.1").expect("login:")


def test_time_before_login(limited, address):
    host = limited(login_seconds=2)

    def log_in_in_time():
        """On a busy machine that can take several calls."""
        user = call(host, address)
        user.type(f"ada\r{PASSWORD}\r")
        user.until(lambda: "ready>" in user.text or user.closed)
        return not user.closed and user

    user = until(log_in_in_time)
    earlier = sum(each["address"] == address for each in host.events("refused"))
    idle = host.ssh(options=["SessionType=none"])
    silent = host.raw(host.port("ssh"), source=address)
    call(host, address).expect("Timed out before login.").until_closed()
    silent.until_closed()
    assert idle.exit_status() == 255
    host.await_event("refused", earlier + 2, limit="login_seconds", address=address)
    user.type("echo still$?\r")
    user.expect("still0")


def test_bytes_before_login(limited, address):
    host = limited(login_bytes=500)
    caller = call(host, address).expect("login:")
    caller.type("x" * 501)
    caller.expect("Too much was sent before login.").until_closed()
    user = call(host, address).log_in("ada", PASSWORD).expect("ready>")
    user.type(f": {'x' * 600}; echo done$?\r")
    user.expect("done0")


def test_password_attempts_on_one_connection(limited, address):
    host = limited(password_attempts=2)
    caller = call(host, address).log_in("ada", "first").log_in("ada", "second")
    caller.expect("Too many failed logins.").until_closed()
    caller = host.ssh(key=None)
    caller.answer("password:", "first")
    caller.answer("password:", "second")
    caller.expect("Too many failed logins.").until_closed()


def test_failures_from_one_address(limited, address):
    host = limited(failures_per_address=2)
    for _ in range(3):
        call(host, address).log_in("ada", PASSWORD).expect("ready>")
    call(host, address).log_in("ada", "wrong").expect("Login incorrect")
    guess = call(host, address)
    guess.answer("login:", "2222-2222-2222-2222")
    guess.expect("Login incorrect")
    call(host, address).log_in("ada", PASSWORD).expect("failed logins from your address")
    host.await_event("refused", limit="failures_per_address", address=address)
    call(host, next(_addresses)).log_in("ada", PASSWORD).expect("ready>")


def test_new_users_from_one_address(limited, address):
    host = limited(new_users_per_address=1)
    caller = call(host, address)
    caller.answer("login:", "guest")
    caller.answer("earlier code:", caller.find(r"\w{4}(-\w{4}){3}")[0])
    caller.expect("ready>")
    for name in ("guest", "new"):
        caller = call(host, address)
        caller.answer("login:", name)
        caller.expect("Too many new users from your address.")


def test_sessions_for_each_user_and_in_all(limited):
    host = limited(dict.fromkeys("abc", WAIT), sessions_per_user=2, sessions=3)
    mark = host.ssh("ada", "a").find(r"waiting \d+\.")[0]
    host.ssh("ada", "b").expect("waiting")
    assert host.ssh("ada", "c").expect("limit of 2 sessions per user").exit_status() == 1
    host.ssh("bob", "a").expect("waiting")
    assert host.ssh("bob", "b").expect("its limit of 3 sessions").exit_status() == 1
    host.ssh("ada", "a").expect(mark)


def test_watchers_of_one_session(limited):
    host = limited({"a": WAIT | {"watch": True}}, watchers_per_session=1)
    host.ssh().expect("waiting")
    host.ssh("bob", "watch", "ada").expect("waiting")
    host.ssh("bob", "watch", "ada").expect("its limit of 1 watchers")


def test_time_detached_and_grace(limited):
    stubborn = script("trap '' HUP; echo waiting $$.; exec sleep 600")
    host = limited({"a": stubborn}, detached_seconds=0.2, grace_seconds=0.2)
    caller = host.ssh()
    pid = int(caller.find(r"waiting (\d+)\.")[1])
    caller.hang_up()
    until(lambda: not is_running(pid), "the app to be killed")


def test_screen_size(limited):
    host = limited({"a": script("stty size; read line")}, columns=100, lines=30)
    host.ssh(size=(60, 300)).expect("30 100")


def test_subnegotiation_size(limited, address):
    host = limited(subnegotiation_bytes=100)
    caller = call(host, address).expect("login:")
    caller.type(IAC + SB + TTYPE + b"x" * 101)
    caller.expect("subnegotiation was too long").until_closed()
    host.await_event("refused", limit="subnegotiation_bytes", address=address)


def test_rate_of_input(limited, address):
    host = limited({"a": script("stty raw -echo; echo begun; head -c 200; echo over; sleep 600")})
    caller = call(host, address).log_in("ada", PASSWORD).expect("begun")
    limited(input_bytes_per_second=1)
    # Commands that do nothing use up the burst, so what follows them has a long wait.
    caller.type((IAC + b"\xf1") * 8192 + b"x" * 200)
    host.ssh("bob", "nothing").until_closed()
    caller.read(0.2)
    assert "over" not in caller.text
    host.run("kill", host.events("session-start")[-1]["session"])


def test_input_that_the_app_is_not_reading(limited, address):
    host = limited({"a": script("stty raw -echo; echo deaf; sleep 600")}, unread_input_bytes=1000)
    caller = call(host, address).log_in("ada", PASSWORD).expect("deaf")
    caller.type("x" * 40_000)
    caller.expect("The program is not reading.").type("\x1cd")
    caller.expect("Detached.")


def test_a_caller_who_provokes_answers_and_reads_none_is_cut_off():
    async def flood():
        frontend = Mock(data_received=lambda data: connection.write(bytes(MAX_UNSENT_BYTES // 4)))
        settings = Settings(config=Config())
        connection = Connection(settings, "192.0.2.1", time.monotonic(), lambda _: frontend)
        near, far = socket.socketpair()
        await asyncio.get_running_loop().connect_accepted_socket(lambda: connection, near)
        with far:
            far.sendall(bytes(8 * READ_BYTES))
            await asyncio.wait_for(connection.closed.wait(), PATIENCE)

    asyncio.run(flood())


def test_a_handshake_is_acknowledged_at_once():
    async def is_quick():
        heard = asyncio.Event()
        frontend, settings = Mock(data_received=lambda data: heard.set()), Settings(config=Config())
        connection = Connection(settings, "192.0.2.1", time.monotonic(), lambda _: frontend)
        with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as far:
            far.connect(server.getsockname())
            near, _ = server.accept()
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 0)
            await asyncio.get_running_loop().connect_accepted_socket(lambda: connection, near)
            far.send(b"hello")
            await asyncio.wait_for(heard.wait(), PATIENCE)
            with contextlib.closing(connection.transport):
                return near.getsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK)

    assert asyncio.run(is_quick())


def test_a_dead_link_is_left_to_tcp():
    with socket.socket() as connection:
        tune(connection, 40)
        options = socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT
        idle, interval, probes = (connection.getsockopt(socket.IPPROTO_TCP, o) for o in options)
        assert idle + interval * probes == 40
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 40_000
        assert connection.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
