"""ZMODEM between lrzsz in an app and lrzsz behind a real ssh or telnet."""

import contextlib
import random

import pytest

from termhost.util import zmodem
from tests.support.clusters import clear, form_cluster, through
from tests.support.hosts import SHELL, Host
from tests.support.postgres import Postgres
from tests.support.programs import require
from tests.support.waiting import until
from tests.support.zmodem import HEADER, await_header, run_lrzsz

SECRET = b"a line of the file\r\n\r\0\xff\xff\x1c"
MEGABYTE = random.Random(0).randbytes(1 << 20)
SMALL = SECRET * 2000 + MEGABYTE[:20_000]
LISTENERS = [{"protocol": "ssh"}, {"protocol": "telnet", "user": "ada", "app": "files"}]


def settings(folder, **more):
    require("sz", "lrzsz")
    (folder / "board").mkdir()
    (folder / "board/small").write_bytes(SMALL)
    (folder / "board/large").write_bytes(MEGABYTE)
    plain = {**SHELL, "cwd": folder / "board"}
    apps = {"files": {**plain, "transfers": True, "watch": True, "record": True}, "plain": plain}
    limits = {"input_bytes_per_second": 1 << 24}
    return {"apps": apps, "listen": LISTENERS, "limits": limits, **more}


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    folder = tmp_path_factory.mktemp("transfers")
    with contextlib.closing(Host(folder / "host", **settings(folder, workers=2))) as host:
        yield host.add_user("ada", "bob").start()


@pytest.fixture
def host(board):
    yield board
    clear([board])


def move_both_ways(caller, board, folder, name):
    content = (board / name).read_bytes()
    caller.expect("ready>").type(f"clear; sz -q {name}; echo sent $?\r")
    assert run_lrzsz(caller, folder, "rz", "--overwrite") == 0
    assert (folder / name).read_bytes() == content
    (folder / name).rename(folder / "back")
    caller.expect("sent 0").type("rz -qy; echo got $?\r")
    assert run_lrzsz(caller, folder, "sz", "back") == 0
    caller.expect("sent 0", "got 0")
    assert (board / "back").read_bytes() == content
    (board / "back").unlink()
    # CR LF is one Enter again.
    caller.type("read a; echo [$a]\r" + "\n" * ("telnet" in caller.process.args[2]) + "keys\r")
    caller.expect("[keys]")


@pytest.mark.parametrize("protocol", ["ssh", "telnet"])
def test_a_megabyte_each_way(host, tmp_path, protocol):
    caller = host.ssh("ada", "files") if protocol == "ssh" else host.telnet()
    move_both_ways(caller, host.folder.parent / "board", tmp_path, "large")
    assert [event["cause"] for event in host.events("transfer-end")] == ["finished"] * 2


def test_through_either_worker_and_unseen_by_watchers_journal_and_recording(host, tmp_path):
    for worker in (0, 1):
        caller = through(host, worker, host.telnet).expect("ready>")
        watcher = host.ssh("bob", "watch", "ada").expect("ready>")
        move_both_ways(caller, host.folder.parent / "board", tmp_path, "small")
        watcher.expect("got 0", "[keys]")
        stored = [*host.state.glob("sessions/*/[js]*"), *host.state.glob("recordings/*")]
        seen = bytes(watcher.received)
        for path in stored:
            with contextlib.suppress(FileNotFoundError):
                seen += path.read_bytes()
        assert b"a line of the file" not in seen
        assert b"B0000000" not in seen
        caller.type("clear; echo cleared $?\r")
        caller.expect("cleared 0")


def test_relayed_to_another_node(tmp_path):
    config = settings(tmp_path)
    with contextlib.ExitStack() as stack:
        postgres = stack.enter_context(Postgres())
        hosts = [
            stack.enter_context(contextlib.closing(Host(tmp_path / n, **config))) for n in "ab"
        ]
        near, far = form_cluster(hosts, postgres.new_database())
        far.telnet().expect("ready>").hang_up()
        move_both_ways(near.telnet(), tmp_path / "board", tmp_path, "small")
        assert len(far.events("transfer-end")) == 2


def test_the_caller_cancels_or_hangs_up(host):
    caller = host.ssh("ada", "files").expect("ready>")
    caller.type("sz -q small; echo over $((1+1))\r")
    await_header(caller)
    caller.type("\x18" * 5)
    host.await_event("transfer-end", cause="cancelled by the caller")
    caller.expect("over 2").type("\x15rz -q; echo over $((1+2))\r")
    await_header(caller)
    caller.hang_up()
    host.await_event("transfer-end", cause="the player left")
    assert "B0" not in host.ssh("ada", "files").expect("over 2", "over 3").text


def test_the_rest_of_an_upload_that_the_app_cancels_is_not_typed(host, tmp_path):
    (tmp_path / "upload").write_bytes(b"echo typed $((2+2))\r" * 10_000)
    abort = r"printf '\030\030\030\030\030\030\030\030\030\030'"
    caller = host.telnet().expect("ready>")
    wait = f"while [ -e {host.state}/sessions/*/transfer ]; do sleep 0.1; done"
    caller.type(
        f"stty -echo; (ulimit -f 20; rz -q); {abort}; {wait}; stty sane; echo over $((1+1))\r"
    )
    run_lrzsz(caller, tmp_path, "sz", "upload")
    host.await_event("transfer-end", cause="cancelled by the app")
    caller.expect("over 2").type("echo still $((1+2))\r")
    assert "typed 4" not in caller.expect("still 3").text


def test_an_app_without_the_key_cannot_start_one(host):
    caller = host.ssh("ada", "plain").expect("ready>")
    caller.type("sz -q small\r")
    assert HEADER not in caller.expect("B00000000000000").received


def test_a_restart_cancels_it(serve, tmp_path):
    host = serve(**settings(tmp_path))
    caller = host.ssh("ada", "files").expect("ready>")
    caller.type("sz -q small; echo over $((1+1))\r")
    await_header(caller)
    until(lambda: list(host.state.glob("sessions/*/transfer")))
    host.restart().ssh("ada", "files").expect("over 2")
    host.await_event("transfer-end", cause="the server restarted")


def test_a_frontend_follows_a_transfer_wherever_its_output_is_cut():
    watch, states = zmodem.TransferWatch(), []
    for piece in (b"** B0", HEADER, zmodem.ABORT, zmodem.RESUME, b"\x18"):
        for byte in piece:
            watch.sent(bytes([byte]))
        states.append(watch.is_transfer(b"\r\n"))
    assert states == [False, True, True, False, False]
