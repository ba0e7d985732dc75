"""A worker that aborts, hangs or cannot start."""

import os
import resource
import signal
import socket
import subprocess
import sys

from termhost.daemon.pool import MAX_FAILED_STARTS
from tests.support import hosts
from tests.support.clusters import shell_pid, status_of, through, worker_pids
from tests.support.hosts import PASSWORD, SHELL
from tests.support.metrics import get, metrics_table, samples
from tests.support.waiting import is_running, until


def test_a_lone_worker_that_aborts_is_replaced_and_none_outlives_serve(serve):
    host = serve(metrics=metrics_table())
    shell = shell_pid(host.ssh())
    port = int(host.config["metrics"]["address"].partition(":")[2])
    with socket.create_connection(("127.0.0.1", port)) as scraper:
        for round in (1, 2, 3):
            (worker,) = worker_pids(host)
            resource.prlimit(worker, resource.RLIMIT_CORE, (0, 0))
            os.kill(worker, signal.SIGABRT)
            host.await_event("worker-died", round, status=-signal.SIGABRT)
            # The listeners stay open, so a call made before the successor is ready is served.
            assert shell_pid(host.telnet().log_in("ada", PASSWORD)) == shell
        # The successors were forked while this was open, and must not keep it so.
        scraper.settimeout(hosts.PATIENCE)
        assert scraper.recv(1) == b""
    assert samples(host)["worker-died"] == 3

    (worker,) = worker_pids(host)
    os.kill(worker, signal.SIGSTOP)
    host.process.kill()
    until(lambda: not is_running(worker), "the stopped worker to be killed")
    assert shell_pid(host.start().ssh()) == shell


def test_a_hung_worker_is_shown_and_replaced_while_others_carry_on(serve):
    host = serve(workers=2, metrics=metrics_table(), apps={"sh": SHELL | {"watch": True}})
    adas_shell = shell_pid(through(host, 0, host.ssh))
    bob = through(host, 1, lambda: host.ssh("bob"))
    bobs_shell = shell_pid(bob)
    hung, healthy = worker_pids(host)

    os.kill(hung, signal.SIGSTOP)
    assert get(host, "/healthz") == (200, "ok\nworker 0 does not answer\n")
    assert [samples(host, worker)["termhost_worker_up"] for worker in (0, 1)] == [0, 1]
    ada, watcher = host.ssh(), host.ssh("ada", "watch", "bob")
    ada.expect("Waiting for your session to answer")
    watcher.expect(f"={bobs_shell}.")
    assert shell_pid(bob) == bobs_shell
    assert not host.events("worker-hung"), "all that came before the replacement"

    assert host.await_event("worker-hung", worker=0)["pid"] == hung
    assert shell_pid(ada) == adas_shell
    until(lambda: status_of(host, 0))
    assert get(host, "/healthz") == (200, "ok\n")
    assert worker_pids(host)[1] == healthy
    assert shell_pid(bob) == bobs_shell


def test_serve_gives_up_on_a_worker_that_cannot_start(make_host):
    host = make_host(keeper_socket="absent.sock")
    result = host.run("serve", check=False)
    assert result.returncode == 1
    assert result.stderr.endswith("absent.sock: it is not running\n")

    dying = (
        "import os; from termhost.daemon import pool, worker; from termhost.cli import main; "
        "pool.FIRST_PAUSE_SECONDS = 0; worker.Worker.run = lambda *_: os.kill(os.getpid(), 9); "
        "main()"
    )
    command = [sys.executable, "-c", dying, "serve", "--config", host.config_file]
    result = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert f"termhost: a worker died {MAX_FAILED_STARTS} times while starting\n" in result.stderr
    assert result.stderr.count("worker-started") == MAX_FAILED_STARTS
