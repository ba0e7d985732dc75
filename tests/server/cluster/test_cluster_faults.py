"""Two nodes, when one of them or their database is lost, and when it comes back."""

import contextlib
import os
import signal
import subprocess

import pytest

from curterm.screen.dump.file import decode_dump
from termhost.store.database import DatabaseUnavailable
from tests.support.apps import script
from tests.support.clusters import clear, form_cluster, frozen, query, shell_pid
from tests.support.haproxy import HAProxy, behind_proxy
from tests.support.hosts import PASSWORD, SHELL, Host, free_port
from tests.support.postgres import PASSWORD as DATABASE_PASSWORD
from tests.support.postgres import Postgres
from tests.support.programs import require
from tests.support.waiting import is_running, until

LOST = "The server with this session is lost."
LISTENERS = [{"protocol": "ssh"}, {"protocol": "telnet"}, *map(behind_proxy, ["ssh", "telnet"])]
# Slow to save, so that being killed at once would leave no file.
EDITOR = script(
    'trap "sleep .3; echo >saved-$$; exit" HUP; echo "draft of $TERMHOST_USER, pid $$."; '
    "while :; do sleep .1; done"
)


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture(scope="module")
def drafts(tmp_path_factory):
    return tmp_path_factory.mktemp("drafts")


@pytest.fixture(scope="module")
def cluster(postgres, drafts, tmp_path_factory):
    def make():
        return Host(
            tmp_path_factory.mktemp("node"),
            apps={"sh": SHELL, "editor": {**EDITOR, "cwd": drafts}},
            listen=LISTENERS,
            metrics={"address": f"127.0.0.1:{free_port()}"},
            limits={"grace_seconds": 20},
        )

    with contextlib.closing(make()) as a, contextlib.closing(make()) as b:
        yield form_cluster([a, b], postgres.url, lease_seconds=1.5)


@pytest.fixture
def nodes(cluster, postgres):
    yield cluster
    postgres.start()
    clear([host if host.process.poll() is None else host.start() for host in cluster])


def editor_pid(caller):
    caller.until(lambda: LOST not in caller.text and "pid " in caller.text, "a live editor")
    return int(caller.find(r"pid (\d+)\.")[1])


def await_saved_screens(host, text, count):
    def saved():
        dumps = query(host.config["database"], "SELECT dump FROM screens")
        return sum(text in decode_dump(dump)[0].text for (dump,) in dumps)

    until(lambda: saved() == count, "the screens to reach the database")


def start_afresh(caller, old_pid):
    caller.expect(LOST, f"pid {old_pid}.").type("\r")
    caller.until(lambda: editor_pid(caller) != old_pid, "a new editor")
    return editor_pid(caller)


def test_a_killed_nodes_users_are_told_and_what_they_give_up_ends_later(nodes, drafts, tmp_path):
    a, b = nodes
    adas, bobs = (editor_pid(a.ssh(user, "editor")) for user in ("ada", "bob"))
    shell = shell_pid(a.ssh("ada", "sh"))
    relayed = b.ssh("ada", "editor").expect("draft of ada")
    await_saved_screens(a, "draft of", 2)
    await_saved_screens(a, f"={shell}.", 1)

    with HAProxy(tmp_path, nodes) as proxy:
        a.stop(signal.SIGKILL)
        newer = start_afresh(relayed, adas)
        # HAProxy may not know yet, and must then try the other node.
        leaving, patient = (
            b.ssh(user, app, port=proxy.ssh_port)
            for user, app in [("bob", "editor"), ("ada", "sh")]
        )
        leaving.expect(LOST, "draft of bob").type("q")
        assert leaving.exit_status() == 1
        patient.expect(LOST, f"={shell}.")
        proxy.await_state("node1", "DOWN")

        [left] = (each for each in b.sessions() if each["user"] == "bob")
        assert (left["pid"], left["attached"]) == (bobs, False)
        assert "draft of bob" in b.run("dump", left["id"], "--format", "text").stdout
        b.run("kill", left["id"])
        assert all(map(is_running, [adas, bobs]))

        a.start()
        until(lambda: not any(map(is_running, [adas, bobs])), "the displaced apps to end")
        assert all((drafts / f"saved-{pid}").exists() for pid in (adas, bobs))
        patient.type("\r")
        patient.until(lambda: LOST not in patient.text)
        assert shell_pid(patient) == shell
        assert {each["pid"] for each in a.sessions()} == {newer, shell}
        proxy.await_state("node1", "UP")


def test_a_frozen_node_that_returns_hangs_up_on_the_session_that_was_replaced(nodes, drafts):
    a, b = nodes
    direct = a.ssh("ada", "editor")
    older = editor_pid(direct)
    shell = shell_pid(a.ssh("bob", "sh"))
    relayed = b.ssh("bob", "sh").expect("ready>")
    await_saved_screens(a, "draft of", 1)

    with frozen(a.process.pid, *a.worker_pids()):
        newer = start_afresh(b.ssh("ada", "editor"), older)
        relayed.expect(LOST).type("q")
        assert relayed.exit_status() == 1
        assert not relayed.screen.alternate_screen

    assert "it was started afresh" in direct.until_closed().text
    until(lambda: not is_running(older))
    assert (drafts / f"saved-{older}").exists()
    assert editor_pid(a.ssh("ada", "editor")) == newer
    assert shell_pid(b.ssh("bob", "sh")) == shell
    assert {each["pid"] for each in a.sessions()} == {newer, shell}


def test_sessions_go_on_without_the_database_and_all_recovers_by_itself(nodes, postgres):
    a, b = nodes
    direct, ending = b.ssh("bob", "sh"), b.ssh("bob", "editor")
    shells = {"ada": shell_pid(a.ssh("ada", "sh")), "bob": shell_pid(direct)}
    editor = editor_pid(ending)
    relayed = b.ssh("ada", "sh").expect("ready>")
    a.ssh("ada", "editor").expect("draft")
    impatient = b.ssh("ada", "editor").expect("draft")

    postgres.stop()
    for host in nodes:
        host.await_event("database-unavailable")
    assert {"ada": shell_pid(relayed), "bob": shell_pid(direct)} == shells
    apology = DatabaseUnavailable.APOLOGY.split(".")[0]
    for caller in (a.ssh("ada", "sh"), b.telnet().log_in("ada", PASSWORD)):
        assert apology in caller.until_closed().text.replace("\n", "")
    os.kill(editor, signal.SIGKILL)
    ending.until_closed()

    a.stop()
    relayed.expect("Waiting for your session")
    impatient.expect("Ctrl-C gives up").type("\x03")
    assert impatient.exit_status() == 1
    a.start()
    assert shell_pid(relayed) == shells["ada"]

    postgres.start()
    for host in nodes:
        host.await_event("database-available")
    listed = {(each["user"], each["app"]): each["attached"] for each in a.sessions()}
    assert listed == {("ada", "sh"): True, ("bob", "sh"): True, ("ada", "editor"): False}
    assert shell_pid(a.ssh("bob", "sh")) == shells["bob"]
    assert DATABASE_PASSWORD not in a.log + b.log


def test_a_call_that_was_cut_off_neither_takes_its_session_back_nor_starts_another(nodes):
    a, b = nodes
    shells = {user: shell_pid(a.ssh(user, "sh")) for user in ("ada", "bob")}
    stale = {user: b.ssh(user, "sh").expect("ready>") for user in shells}

    with frozen(b.process.pid, *b.worker_pids()):
        a.restart()
        later = a.ssh("ada", "sh").expect("ready>")
        finishing = a.ssh("bob", "sh").expect("ready>")
        finishing.type("exit\r")
        finishing.until_closed()

    assert "Another call has taken this session" in stale["ada"].until_closed().text
    assert "Your session has ended" in stale["bob"].until_closed().text
    assert shell_pid(later) == shells["ada"]
    assert b.events("session-start") == []

    # A type that only the node taking the call knows gets its nearest relative on the other.
    tic = [require("tic", "ncurses-bin"), "-o", b.folder / ".terminfo", "-"]
    subprocess.run(tic, input=b"vt100-ours|a local variant,\n\tuse=vt100,\n", check=True)
    assert shell_pid(b.ssh("ada", "sh", term="vt100", env={"TERM": "vt100-ours"})) == shells["ada"]
    assert a.await_event("terminal-type-missing", term="vt100-ours")["using"] == "vt100"


def test_relays_have_a_limit_of_their_own_and_leave_callers_their_places(nodes):
    a, b = nodes

    def reload_with(limits):
        done = len(a.events("reloaded"))
        a.configure(limits=limits)
        a.process.send_signal(signal.SIGHUP)
        a.await_event("reloaded", count=done + 1)

    shell = shell_pid(a.ssh("ada", "sh"))
    relayed = b.ssh("ada", "sh").expect("ready>")
    a.await_event("disconnect")
    usual = a.config["limits"]
    reload_with({**usual, "connections": 1})
    try:
        a.ssh("bob", "sh").expect("ready>")
        waiting = b.ssh("bob", "sh").expect("Waiting for your session")
        a.await_event("refused", limit="relays")
        assert shell_pid(relayed) == shell
        relayed.hang_up()
        waiting.expect("ready>")
    finally:
        reload_with(usual)
