"""Two nodes of two workers, on PostgreSQL and behind HAProxy, while nothing is broken."""

import asyncio
import base64
import contextlib
import hashlib
import subprocess
import termios

import pytest

from curterm.screen.dump.file import decode_dump
from termhost.cluster.relay import Relay
from termhost.cluster.secret import ClusterSecret
from termhost.config import Endpoint
from termhost.ipc.messages import Dump, Start, Unreachable
from termhost.store.nodes import Node
from termhost.store.state_dir import StateDir
from tests.support.apps import key_logger
from tests.support.callers import RawCaller
from tests.support.clusters import ask, clear, form_cluster, join, query, shell_pid, through
from tests.support.haproxy import HAProxy, behind_proxy
from tests.support.hosts import PASSWORD, SHELL, Host, free_port
from tests.support.postgres import Postgres
from tests.support.programs import require
from tests.support.telnet import TelnetCaller
from tests.support.waiting import is_running, until

APPS = {"sh": {**SHELL, "watch": True}, "keys": key_logger("café ")}
SERIAL, LOBBY, SLOW_TO_ANSWER = 1, 2, 3
LISTENERS = [
    {"protocol": "ssh"},
    {"protocol": "raw", "user": "ada", "app": "keys", "term": "vt100"}
    | {"charset": "cp437", "baud": 115200},
    {"protocol": "raw", "user": "ada", "term": "xterm"},
    {"protocol": "telnet", "user": "ada", "app": "keys", "term": "vt100"},
    behind_proxy("ssh"),
    behind_proxy("telnet"),
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with contextlib.ExitStack() as stack:
        postgres = stack.enter_context(Postgres())
        hosts = []
        for name in "ab":
            metrics = {"address": f"127.0.0.1:{free_port()}"}
            host = Host(folder / name, workers=2, apps=APPS, listen=LISTENERS, metrics=metrics)
            hosts.append(stack.enter_context(contextlib.closing(host)))
        form_cluster(hosts, postgres.url)
        yield *hosts, stack.enter_context(HAProxy(folder, hosts))


@pytest.fixture
def nodes(cluster):
    yield cluster[:2]
    clear(cluster[:2])


def start_in_worker_0(host, app):
    start = Start(owner="ada", app=app, size=(24, 80), ends_with_call=False)
    session = ask(host, start)["record"][0]
    until(lambda: query(host.config["database"], "SELECT 1 FROM sessions WHERE pid > 0"))
    return session


def logins(host):
    return len(host.events("login"))


def node_of(host):
    address = Endpoint("127.0.0.1", int(host.config["cluster"]["address"].split(":")[1]))
    return Node(StateDir(host.state).known_node_id(), address, True, False)


@pytest.fixture(params=["hand-over", "relay", "relay and hand-over"])
def call(request, nodes):
    """Makes a call that reaches worker 0 of the first node by the given way."""
    a, b = nodes
    frontend = a if request.param == "hand-over" else b
    worker = 0 if request.param == "relay" else 1
    return lambda dial: through(a, worker, lambda: dial(frontend))


def test_ten_calls_through_haproxy_alternate_between_nodes_and_resume_one_session(nodes, cluster):
    a, b = nodes
    shells = set()
    for turn in range(10):
        # One known_hosts file for all, so the nodes have to show one host key.
        caller = a.ssh("ada", "sh", port=cluster[2].ssh_port)
        shells.add(shell_pid(caller))
        if turn == 0:
            first, second = (a, b) if until(lambda: logins(a) - logins(b)) > 0 else (b, a)
        [first, second][turn % 2].await_event("login", count=turn // 2 + 1)
        caller.type("\x1cd")
        assert caller.exit_status() == 0, turn
    assert (logins(a), logins(b)) == (5, 5)
    assert shells == {each["pid"] for each in b.sessions()}
    assert len(shells) == 1


def test_a_callers_own_address_comes_through_haproxy_and_a_relay(nodes, cluster):
    start_in_worker_0(nodes[0], "sh")
    for turn in (1, 2):
        caller = nodes[0].keep(RawCaller(cluster[2].telnet_port, source=f"127.0.0.{turn}0"))
        caller.until(lambda caller=caller: b"login:" in caller.received)
        caller.type(f"ada\r{PASSWORD}\r1\r1\r")
        nodes[0].await_event("attach", address=f"127.0.0.{turn}0")
    assert list(map(logins, nodes)) == [1, 1]


def test_every_node_shows_the_same_host_keys(nodes):
    def keys(host):
        command = [require("ssh-keyscan", "openssh-client"), "-t", "ed25519,rsa"]
        lines = subprocess.check_output([*command, "-p", str(host.ports[0]), "127.0.0.1"])
        return {line.split()[-1] for line in lines.splitlines() if not line.startswith(b"#")}

    assert keys(nodes[0]) == keys(nodes[1])
    assert len(keys(nodes[0])) == 2


def test_calls_made_at_once_start_one_session(nodes):
    callers = [host.raw(host.ports[SERIAL], term="vt100") for host in nodes * 6]
    until(lambda: [caller.read() for caller in callers] and sum(c.closed for c in callers) == 11)
    assert sum(len(host.events("session-start")) for host in nodes) == 1
    assert sum(b"Another call has taken" in caller.received for caller in callers) == 11


def test_type_and_size_go_with_a_call_and_a_resize_undoes_no_choice(nodes, call):
    start_in_worker_0(nodes[0], "sh")
    caller = call(lambda frontend: frontend.ssh("ada", "sh", term="vt52", size=(20, 60))).expect(
        "ready>"
    )
    caller.type("set +m; trap 'stty size' WINCH; stty size; while :; do sleep .05; done\r")
    caller.expect("20 60").type("\x1cs57600\r\x1cs")
    caller.expect("(now 57600)").type("\r")
    termios.tcsetwinsize(caller.fd, (19, 59))
    caller.expect("19 59").type("\x1cs")
    caller.expect("(now 57600)")
    assert b"\x1b[" not in caller.received


def test_speed_charset_and_typed_ahead_keys_go_with_a_call(nodes, call):
    session = start_in_worker_0(nodes[0], "keys")
    until(lambda: "typed:" in screen_of(nodes[0], session))

    def dial(frontend):
        caller = frontend.raw(frontend.ports[SERIAL], term="vt100")
        caller.type(b"a\x1bOP\x82z")
        return caller

    caller = call(dial).expect(r"typed:a^[OP\xc3\xa9z")
    assert "café".encode("cp437") in caller.received
    caller.type("\x1cs")
    caller.expect("(now 115200)")


def screen_of(host, session):
    return decode_dump(base64.b64decode(ask(host, Dump(session=session))["dump"]))[0].text


def test_a_late_answer_from_the_terminal_follows_the_call(nodes, call):
    start_in_worker_0(nodes[0], "keys")
    habits = {"term": "vt100", "charset": "UTF-8", "mute": True}
    caller = call(
        lambda frontend: frontend.keep(TelnetCaller(frontend.ports[SLOW_TO_ANSWER], **habits))
    )
    caller.expect("cafe typed:").speak_up()
    caller.until(lambda: "café".encode() in caller.received)


def test_the_line_comes_back_to_the_lobby_with_its_new_type_and_unused_keys(nodes, call):
    start_in_worker_0(nodes[0], "sh")

    def dial(frontend):
        caller = frontend.raw(frontend.ports[LOBBY])
        caller.expect("Welcome, ada", "session waiting").type("1\r")
        return caller

    caller = call(dial).expect("ready>")
    caller.type("\x1ctvt52\r")
    caller.until(lambda: b"\x1bH" in caller.received)
    mark = len(caller.received)
    caller.type("\x1cle")
    caller.until(lambda: b"End which" in caller.received[mark:])
    assert b"\x1b[" not in caller.received[caller.received.index(b"\x1bH") :]


def test_a_long_paste_the_last_output_and_the_exit_status_get_through(nodes, call):
    start_in_worker_0(nodes[0], "sh")
    caller = call(lambda frontend: frontend.ssh("ada", "sh")).expect("ready>")
    paste = b"".join(b"%d " % number for number in range(15_000))
    caller.type(f"stty -icanon -echo; echo go$?; head -c {len(paste)} | md5sum; exit 7\r")
    caller.expect("go0").type(paste)
    assert caller.exit_status() == 7
    assert hashlib.md5(paste).hexdigest() in caller.text


def test_sessions_dump_kill_and_watching_span_the_cluster(nodes):
    a, b = nodes
    ada, bob = a.ssh("ada", "sh"), b.ssh("bob", "sh")
    shells = shell_pid(ada), shell_pid(bob)
    listed = {each["user"]: each for each in b.sessions()}
    assert [(listed[user]["pid"], listed[user]["node"]) for user in ("ada", "bob")] == [
        (shell, host.config["cluster"]["address"])
        for shell, host in zip(shells, nodes, strict=True)
    ]
    assert f"={shells[0]}." in b.run("dump", listed["ada"]["id"], "--format", "text").stdout

    lobby = b.ssh("bob", "lobby").expect("session in use")
    lobby.type("w")
    lobby.expect("Watch a session", "ada ", "bob ")
    watcher = b.ssh("bob", "watch", "ada").expect(f"={shells[0]}.")
    ada.expect("1 watching").type("echo li$((1))ve\r")
    watcher.expect("li1ve")

    b.run("kill", listed["ada"]["id"])
    assert "the operator ended it" in ada.until_closed().text
    assert "The session has ended" in watcher.until_closed().text
    until(lambda: not is_running(shells[0]))
    assert is_running(shells[1])


def test_a_draining_node_keeps_its_sessions_and_has_new_ones_started_elsewhere(nodes, cluster):
    (a, b), proxy = nodes, cluster[2]
    ada = a.ssh("ada", "sh")
    shell = shell_pid(ada)
    try:
        assert "Sessions left: 1" in a.run("drain").stdout
        a.ssh("bob", "sh").expect("ready>")
        assert [event["user"] for event in b.events("session-start")] == ["bob"]
        assert shell_pid(a.ssh("ada", "sh")) == shell

        # The database hears of it only at the next heartbeat.
        StateDir(b.state).draining.touch()
        refused = a.ssh("bob", "keys")
        assert refused.exit_status() == 1
        assert "not starting new sessions" in refused.text
        StateDir(b.state).draining.unlink()

        proxy.await_state("node1", "DOWN")
        proxy.await_state("node2", "UP")
        before = logins(a)
        assert {shell_pid(a.ssh("ada", "sh", port=proxy.ssh_port)) for _ in range(2)} == {shell}
        assert logins(a) == before
    finally:
        a.run("drain", "--off")
    proxy.await_state("node1", "UP")
    a.ssh("bob", "keys").expect("typed:")
    assert [event["user"] for event in a.events("session-start")] == ["ada", "bob"]


def test_both_ends_of_a_relay_need_the_secret_and_it_reaches_only_the_node_meant(nodes, tmp_path):
    a, b = nodes
    request = Dump(session=start_in_worker_0(a, "sh"))
    (tmp_path / "wrong").write_text("not the secret of this cluster")
    right, wrong = ClusterSecret(a.folder / "cluster.secret"), ClusterSecret(tmp_path / "wrong")

    def relay(secret, node):
        return asyncio.run(Relay(secret, 15).ask(node, request))

    assert "dump" in relay(right, node_of(a))
    with pytest.raises(Unreachable, match="Host key is not trusted"):
        relay(wrong, node_of(a))
    wrong.host_key = right.host_key
    with pytest.raises(Unreachable, match="Permission denied"):
        relay(wrong, node_of(a))
    a.await_event("relay-refused")
    with pytest.raises(Unreachable, match="Permission denied"):
        relay(right, node_of(a)._replace(address=node_of(b).address))


def test_a_node_with_another_secret_does_not_start(nodes, make_host):
    stranger = join(make_host(), nodes[0].config["database"], "not the secret of this cluster")
    result = stranger.run("serve", check=False)
    assert result.returncode != 0
    assert "is not the secret that the other nodes use" in result.stderr
