"""Several workers behind one set of listeners: their deaths, and the server's own."""

import os
import signal

from termhost.store.directory import worker_of
from tests.support.clusters import shell_pid, status_of, through, worker_pids
from tests.support.hosts import SHELL
from tests.support.waiting import is_running, until


def test_a_killed_worker_is_replaced_and_callers_of_other_workers_carry_on(serve):
    host = serve(workers=2)
    ada = through(host, 0, host.ssh)
    adas_shell = shell_pid(ada)
    bob = through(host, 0, lambda: host.ssh("bob"))
    bobs_shell = shell_pid(bob)
    assert [worker_of(each["id"], 2) for each in host.sessions()] == [0, 0]
    ada = through(host, 1, host.ssh)
    assert shell_pid(ada) == adas_shell

    os.kill(worker_pids(host)[0], signal.SIGKILL)
    bob.until_closed()
    host.await_event("session-unreachable", user="ada")
    ada.type("echo typed mean$((1))while\r")
    # The replacement has been given its settings, and is not yet listening for new ones.
    host.await_event("worker-started", count=2, worker=0)
    host.configure(apps={"sh": {**SHELL, "watch": True}})
    host.process.send_signal(signal.SIGHUP)

    ada.expect(f"={adas_shell}.", "typed mean1while")
    assert shell_pid(ada) == adas_shell
    assert shell_pid(host.ssh("bob")) == bobs_shell
    assert host.await_event("worker-died")["status"] == -signal.SIGKILL
    host.await_event("reloaded")
    host.ssh("bob", "watch", "ada").expect("typed mean1while")

    workers = worker_pids(host)
    host.run("stop")
    assert "the server was stopped" in ada.until_closed().text
    assert not any(map(is_running, [adas_shell, bobs_shell, *workers]))


def test_sessions_outlast_a_stop_a_kill_and_a_change_in_the_number_of_workers(serve):
    host = serve(workers=2)
    shells = {
        user: shell_pid(through(host, worker, lambda user=user: host.ssh(user)))
        for worker, user in enumerate(["ada", "bob"])
    }
    callers = [through(host, 1, lambda user=user: host.ssh(user)) for user in shells]
    callers[0].type("printf '\\033[?1000h'\r")
    callers[0].until(lambda: callers[0].screen.mouse)
    callers[1].expect("ready>")
    workers = worker_pids(host)

    assert "2 sessions are still running" in host.stop()
    assert not any(map(is_running, workers))
    for caller in callers:
        assert "The server is stopping" in caller.until_closed().text
        assert not (caller.screen.alternate_screen or caller.screen.mouse)

    for count in (3, 1):
        host.configure(workers=count)
        host.start()
        assert {user: shell_pid(host.ssh(user)) for user in shells} == shells
        assert sum(status_of(host, index)["gauges"]["sessions"] for index in range(count)) == 2
        if count > 1:
            workers = worker_pids(host)
            host.stop(signal.SIGKILL)
            until(lambda pids=workers: not any(map(is_running, pids)), "the workers to end")
    assert host.events("worker-died") == []
