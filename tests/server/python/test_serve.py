"""`termhost.serve` as a guest in another program's process."""

import asyncio
import faulthandler
import gc
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import termhost
from termhost import Password, PublicKey, TermhostError
from termhost.calls.terminal import CallerTerminal
from termhost.cli.running import ask_server
from termhost.config.file import load_config
from termhost.emulator import Emulator
from termhost.ipc.messages import Reload
from termhost.sessions.python import watchdog
from tests.server.python.test_sessions import probe, raw
from tests.support.embedded import embedded
from tests.support.hosts import SHELL, make_key
from tests.support.waiting import children_of, until


def test_importing_termhost_loads_nothing_but_the_standard_library():
    program = "import sys; old = set(sys.modules); import termhost; print(*set(sys.modules) - old)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert [name for name in loaded if name.split(".")[0] not in sys.stdlib_module_names] == [
        "termhost"
    ]
    assert all(getattr(termhost, name) for name in termhost.__all__)


def process_settings():
    return (
        [signal.getsignal(number) for number in signal.valid_signals()],
        (logging.root.level, logging.root.handlers.copy(), logging.getLogger("asyncssh").level),
        (gc.isenabled(), gc.get_threshold(), gc.callbacks.copy(), gc.get_freeze_count()),
        (sys.getswitchinterval(), sys.path.copy(), faulthandler.is_enabled()),
        asyncio.get_running_loop().get_exception_handler(),
        children_of(os.getpid()),
    )


def test_it_starts_and_stops_in_one_loop_and_leaves_the_process_as_it_was(make_host, logged):
    host = make_host()
    config = {
        "state_dir": host.state,
        "listen": [raw("ada", address="127.0.0.1:0")],
        "apps": {"probe": {"record": True}},
    }

    async def run_once():
        before = process_settings()
        async with termhost.serve(config, apps={"probe": probe}) as running:
            reader, writer = await asyncio.open_connection(*running.addresses[0])
            await reader.readuntil(b"Attach")
            assert process_settings() == before
            with pytest.raises(TermhostError, match="another termhost is already serving"):
                await termhost.serve(config, apps={"probe": probe}).__aenter__()
        await reader.read()
        writer.close()
        await writer.wait_closed()
        assert process_settings() == before
        with pytest.raises(TermhostError, match="has stopped"):
            await running.sessions()
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(*running.addresses[0])
        return len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    async def story():
        # An earlier test may have frozen objects, whose count falls as they are freed.
        gc.unfreeze()
        gc.collect()
        return [await run_once() for _ in range(3)]

    first, *later = asyncio.run(story())
    assert max(later) <= first
    assert len(logged("session-start")) == 1


def test_a_host_that_cancels_all_of_its_tasks_loses_no_session(make_host, logged):
    host = make_host(apps={}, listen=[raw("ada")])

    async def serve(started):
        async with termhost.serve(host.config_file, apps={"probe": probe}) as running:
            started.set()
            await running.serve_forever()

    async def main():
        serving = asyncio.create_task(serve(started := asyncio.Event()))
        await started.wait()
        caller = host.raw()
        caller.type("42")
        await asyncio.to_thread(caller.expect, "[42]")
        return serving

    asyncio.run(main())
    with embedded(host.config_file, apps={"probe": probe}):
        host.raw().expect("[42]", "run 2")


@pytest.mark.parametrize("app", ["sh", "probe"])
def test_a_detached_session_does_not_keep_its_call_in_memory(make_host, logged, app):
    def calls():
        gc.collect()
        return weakref.WeakSet(each for each in gc.get_objects() if type(each) is CallerTerminal)

    host = make_host(apps={"sh": SHELL}, listen=[raw("ada") | {"app": app}])
    with embedded(host.config_file, apps={"probe": probe}):
        earlier, caller = calls(), host.raw()
        until(lambda: logged("attach"))
        call = calls() - earlier
        assert len(call) == 1
        caller.hang_up()
        until(lambda: call.isdisjoint(calls()), "the call to be freed")
        assert not logged("session-end")


def test_two_servers_run_at_once_and_one_may_have_commands(make_host, logged):
    first, second = (make_host(apps=apps, listen=[raw("ada")]) for apps in ({"sh": SHELL}, {}))
    with embedded(second.config_file, apps={"probe": probe}):
        caller = second.raw().expect("ada typed []")
        with embedded(first.config_file):
            first.raw().expect("ready>").type("kept=$((6 * 7)); echo $kept\r")
            first.callers[-1].expect("42")
        caller.type("1")
        caller.expect("[1]")
    with embedded(first.config_file):
        first.raw().expect("42").type("echo $kept$kept\r")
        first.callers[-1].expect("4242")


def test_the_commands_reload_and_stop_it(make_host, logged):
    host = make_host(apps={"probe": {"python": "given:to_serve"}}, listen=[raw("ada")])
    with embedded(host.config_file, apps={"probe": probe}) as server:
        caller = host.raw().expect("ada typed")
        host.configure(apps={"probe": {"python": "given:to_serve", "users": ["bob"]}})
        ask_server(load_config(host.config_file), Reload())
        caller.expect("You may no longer use probe.")
        assert "Sessions ended: 1." in host.run("stop").stdout
        server.ask(server.running.serve_forever())


def test_the_host_decides_who_gets_in_and_can_take_it_back(make_host, logged):
    host = make_host(apps={}, limits={"password_attempts": 5}).add_user("ada")
    key, asked = PublicKey(host.key.with_suffix(".pub").read_text() + " a comment"), []

    async def authenticate(user, credential):
        asked.append((user, credential))
        if user == "fault":
            raise OSError("the directory is down")
        return (user, credential) in [("zoe", Password("sesame")), ("kim", key)]

    with embedded(host.config_file, apps={"probe": probe}, authenticate=authenticate) as server:
        zoe = host.telnet()
        for user, password in [("zoe", "wrong"), ("ada", "correct horse"), ("../x", "sesame")]:
            zoe.log_in(user, password)
        zoe.log_in("ZOE", "sesame").expect("zoe typed []").type("7")
        assert [user for user, _ in asked] == ["zoe", "ada", "zoe"]
        assert asked[0][1].address == "127.0.0.1"
        assert "sesame" not in repr(asked)
        assert len(logged("login-failed")) == 3

        kim = host.ssh("kim").expect("kim typed []")
        stranger = make_key(host.folder / "stranger")
        host.ssh("kim", key=stranger, options=["BatchMode=yes"]).expect("Permission denied")
        host.telnet().log_in("fault", "x").expect("Logins cannot be checked")

        zoe.expect("[7]")
        server.ask(server.running.revoke("zoe"))
        zoe.expect("Your login has been revoked.").until_closed()
        kim.type("8")
        kim.expect("[8]")
        host.telnet().log_in("zoe", "sesame").expect("zoe typed [7]")


def test_a_password_equals_only_the_same_password():
    assert Password("é", "10.0.0.1") == Password("é")
    assert Password("a") not in (Password("b"), Password(None), PublicKey("a"), "a")


def not_one_argument():
    pass


@pytest.mark.parametrize(
    ("config", "arguments", "message"),
    [
        ({}, {}, "there are no apps"),
        ({"workers": 2}, {"apps": {"a": probe}}, "has one worker"),
        ({"stat_dir": "x"}, {"apps": {"a": probe}}, "did you mean 'state_dir'"),
        ({}, {"apps": {"lobby": probe}}, "cannot name an app"),
        ({}, {"apps": {"a": "chat:main"}}, "not an async function"),
        ({}, {"apps": {"a": not_one_argument}}, "must take one argument"),
        ({"apps": {"a": {"command": ["sh"]}}}, {"apps": {"a": probe}}, "cannot have command"),
        ({"apps": {"a": {"python": "os:x", "sandbox": True}}}, {}, "cannot have sandbox"),
        ({"apps": {"a": {"python": "os:x", "transfers": True}}}, {}, "cannot have transfers"),
        ({"apps": {"a": {"python": "chat.py"}}}, {}, 'such as "chat:main"'),
        ({"apps": {"a": {"python": "no_such:main"}}}, {}, "No module named 'no_such'"),
        ({"apps": {"a": {"python": "os:nothing"}}}, {}, "has no attribute 'nothing'"),
        ({"apps": {"a": {"python": "os:sep"}}}, {}, "os:sep is not an async function"),
        (
            {"auth": {"registration": True}},
            {"apps": {"a": probe}, "authenticate": lambda *_: True},
            "auth.registration cannot go with authenticate",
        ),
    ],
)
def test_a_mistake_is_named(tmp_path, config, arguments, message):
    with pytest.raises(TermhostError, match=message):
        asyncio.run(termhost.serve({"state_dir": tmp_path, **config}, **arguments).__aenter__())


def test_a_start_that_fails_gives_back_the_lock_and_the_ports(make_host, logged):
    host = make_host(apps={}, listen=[raw("ada"), raw("bob")])
    with (
        socket.create_server(("127.0.0.1", host.ports[1])),
        pytest.raises(TermhostError, match="cannot listen"),
    ):
        embedded(host.config_file, apps={"probe": probe}).__enter__()
    with embedded(host.config_file, apps={"probe": probe}):
        host.raw().expect("ada typed")


def test_a_step_that_does_not_end_is_logged_and_marked_meanwhile(tmp_path, monkeypatch, logged):
    monkeypatch.setattr(watchdog, "CHECK_SECONDS", 0.03)
    dog, mark = watchdog.Watchdog(), tmp_path / "blocked"

    async def stuck():
        until(mark.exists)
        return logged("app-blocking")

    async def story():
        return await dog.timed(stuck(), watchdog.Subject("app", "id", mark), lambda: None)

    (meanwhile,) = asyncio.run(story())
    dog.close()
    assert (meanwhile["app"], meanwhile["session"]) == ("app", "id")
    assert ".py:" in meanwhile["at"]
    until(lambda: not mark.exists())


def test_emulators_on_two_threads_do_not_share_what_they_are_working_on():
    ready = threading.Barrier(2)

    def draw(number):
        emulator = Emulator(10 + number, 40)
        mode = b"\x1b[?25l\x1b[?2004h" if number else b""
        ready.wait()
        for turn in range(2000):
            text = f"{number}:{turn}"
            output = b"%s\x1b[%dH\x1b[3%dm%s\x1b[6n" % (mode, number + 1, number, text.encode())
            assert emulator.feed(output).replies == b"\x1b[%d;%dR" % (number + 1, len(text) + 1)
            window = emulator.window()
            assert (window.text.strip(), window.cursor) == (text, (number, len(text)))
            assert window.modes.bracketed_paste == bool(number)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(draw, range(2)))
