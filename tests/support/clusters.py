"""Hosts that are nodes of one cluster, and the means to choose which worker takes a call."""

import asyncio
import contextlib
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import psycopg

from termhost.errors import TermhostError
from termhost.ipc import control
from termhost.ipc.messages import Kill, Status, Unreachable
from termhost.store.state_dir import StateDir
from termhost.util.files import write_private
from tests.support.hosts import Host, free_port
from tests.support.waiting import until

SECRET = "a secret that the nodes share"


def join(host, database, secret=SECRET, lease_seconds=15):
    """Configure `host`, not yet started, as a node of the cluster on `database`."""
    write_private(host.folder / "cluster.secret", secret.encode())
    cluster = {
        "address": f"127.0.0.1:{free_port()}",
        "secret_file": "cluster.secret",
        "lease_seconds": lease_seconds,
    }
    host.configure(database=database, cluster=cluster)
    return host


def form_cluster(hosts, database, lease_seconds=15):
    """Start `hosts` as one cluster, whose users ada and bob can call any node."""
    first, *others = (join(host, database, lease_seconds=lease_seconds) for host in hosts)
    first.add_user("ada", "bob")
    for host in others:
        shutil.copy(first.key, host.key)
        shutil.copy(first.key.with_suffix(".pub"), host.key.with_suffix(".pub"))
    with ThreadPoolExecutor() as pool:
        return list(pool.map(Host.start, hosts))


def query(url, statement):
    with psycopg.connect(url, client_encoding="utf8") as connection:
        return connection.execute(statement).fetchall()


def worker_pids(host):
    """By index."""
    latest = {event["worker"]: event["pid"] for event in host.events("worker-started")}
    return [latest[index] for index in range(host.config.get("workers", 1))]


def ask(host, request, worker=0):
    return asyncio.run(control.ask(StateDir(host.state).worker_socket(worker), request))


def status_of(host, worker):
    """None while the worker is down."""
    with contextlib.suppress(Unreachable):
        return ask(host, Status(), worker)


def clear(hosts):
    """Leave running hosts with no calls, no sessions and empty logs, for the next test."""

    def is_quiet(host):
        gauges = [status_of(host, worker)["gauges"] for worker in range(len(worker_pids(host)))]
        return not any(each["connections"] or each["relays"] for each in gauges)

    for host in hosts:
        for caller in host.callers:
            caller.hang_up()
        for folder in list(StateDir(host.state).sessions.iterdir()):
            with contextlib.suppress(TermhostError):
                ask(host, Kill(session=folder.name, cause="the test is over"))
    until(lambda: all(map(is_quiet, hosts)), "the calls to end")
    for host in hosts:
        assert "Traceback" not in host.log, host.log.replace("\\n", "\n")
        kept = (line for line in host.log.splitlines(keepends=True) if "worker-started" in line)
        host.log_file.write_text("".join(kept))


@contextlib.contextmanager
def frozen(*pids):
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def through(host, worker, dial):
    """The result of `dial`, whose connection to `host` is taken by `worker` and no other."""

    def arrivals():
        status = status_of(host, worker)
        return status["events"].get("connect", 0) + status["gauges"]["relays"]

    others = [pid for index, pid in enumerate(worker_pids(host)) if index != worker]
    until(lambda: status_of(host, worker), f"worker {worker}")
    with frozen(*others):
        before = arrivals()
        caller = dial()
        caller.until(lambda: arrivals() > before, "the connection")
    return caller


def shell_pid(caller):
    """Ask the shell that `caller` has come to for its process id."""
    mark = os.urandom(3).hex()
    caller.expect("ready>").type(f"echo {mark}=$$.\r")
    return int(caller.find(rf"{mark}=(\d+)\.")[1])
